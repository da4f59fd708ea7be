//! Keeping the entry's credentials from a caller who does not have the config.

use tooljig_mcp_client::ToolResult;

use crate::remote::Remote;

/// Blanks them out where the server has echoed them. Its errors have lost them already.
pub(super) fn result(result: &mut ToolResult, remote: &Remote) {
    remote.connection.conceal(result.as_json_mut());
}

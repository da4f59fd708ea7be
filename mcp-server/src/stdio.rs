//! The process's stdin and stdout, kept for the protocol alone.

use rmcp::{RoleServer, Service};
use tooljig_argparse::Problem;

pub(crate) async fn serve(service: impl Service<RoleServer>) -> Result<(), Problem> {
    let (input, output) = rmcp::transport::stdio_pipes();
    crate::lines::serve(service, input, output).await
}

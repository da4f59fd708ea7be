//! Another server's tool, in the form in which the gateway lists it.

use serde_json::{Value, json};
use tooljig_argparse::Object;
use tooljig_mcp_server::Tool;
use tooljig_runtime::PreparedTool;

/// What is passed on of a definition as it is. An `outputSchema` is not, since a result that was
/// saved does not fit it.
const PASSED_ON: [&str; 3] = ["title", "annotations", "icons"];

pub(crate) fn served(tool: &PreparedTool) -> Tool {
    let fields = PASSED_ON.map(|key| (key.to_owned(), tool.tool().as_json()[key].clone()));
    Tool::new(tool.command().clone())
        .with_fields(Object::from_iter(fields.into_iter().filter(is_valid)))
}

/// One field of the wrong type would have a host refuse the whole list.
fn is_valid((key, value): &(String, Value)) -> bool {
    let probe = json!({"name": "", "inputSchema": {}, key: value});
    let has_gaps = value.as_object().is_some_and(|fields| fields.values().any(Value::is_null));
    !value.is_null() && !has_gaps && serde_json::from_value::<rmcp::model::Tool>(probe).is_ok()
}

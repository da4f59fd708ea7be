//! A call on its way through the gateway.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::model::ContentBlock;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Context, Object, Problem};
use tooljig_mcp_client::{Error, Host, Started, ToolResult};
use tooljig_mcp_server::Downstream;
use tooljig_schema_core::text;

use super::{
    Desk,
    listing::Listed,
    log::{Event, Pending},
    spill,
    upstream::Upstream,
};
use crate::{
    liaison::{self, Liaison},
    remote::Remote,
};

impl Desk {
    /// Calls a tool with lax arguments, and gives the protocol's result.
    pub(super) async fn call(
        &self,
        server: &str,
        tool: &str,
        arguments: Object,
        context: &Context,
    ) -> Result<Value, Problem> {
        let mut record = self.log.begin(Event::Call, context);
        let result = self.carry(server, tool, arguments, &mut record, context).await;
        record.end(match &result {
            Ok(result) => (result["isError"] == true).then_some(Code::ToolFailed),
            Err(problem) => Some(problem.code),
        });
        result
    }

    /// The tool, if the client may use it.
    pub(super) async fn allowed(
        &self,
        upstream: &Arc<Upstream>,
        tool: &str,
        record: &mut Pending<'_>,
    ) -> Result<Listed, Problem> {
        record.entry.server = Some(upstream.name.clone());
        record.entry.tool = Some(text::shorten(tool, 100).into_owned());
        let listed = upstream.tool(tool).await?;
        let name = listed.tool().name();
        record.entry.tool = Some(name.to_owned());
        if self.is_read_only && !listed.is_read_only() {
            return Err(Problem::new(Code::NotFound, format!("the tool `{name}` is not served"))
                .because("this gateway is read-only, and the tool does not say that it only reads")
                .with_hint("tell the user, if no other tool will do"));
        }
        Ok(listed)
    }

    async fn carry(
        &self,
        server: &str,
        tool: &str,
        arguments: Object,
        record: &mut Pending<'_>,
        context: &Context,
    ) -> Result<Value, Problem> {
        let upstream = self.upstream(server)?;
        record.entry.server = Some(upstream.name.clone());
        let visit = upstream.visit().await?;
        let listed = self.allowed(upstream, tool, record).await?;
        let (remote, tool) = (&visit.remote, listed.tool());
        let arguments = listed.served().accept(arguments, context).map_err(|mut problem| {
            // It may quote the schema.
            for said in [&mut problem.why, &mut problem.hint].into_iter().flatten() {
                *said = remote.connection.redact(said);
            }
            problem
        })?;

        let escort = Downstream::of(context).map(|client| Escort::new(client, upstream, remote));
        let connection =
            escort.into_iter().fold(remote.connection.clone(), |connection, escort| {
                connection.with_host(Arc::new(escort))
            });
        let called = async {
            match connection.start(tool, arguments, false).await? {
                Started::Done(result) => Ok(result),
                Started::Task(task) => connection.see_through(&task).await,
            }
        };
        let called = called.await;
        if matches!(
            called,
            Ok(_) | Err(Error::Refused(_) | Error::Timeout { during_call: true, .. })
        ) {
            visit.found_it_running();
        }
        let result = called.and_then(|result| repaired(result, tool.name(), remote));
        let result = result.map_err(|error| problem(remote, error))?;

        let bytes = *record.entry.bytes.insert(result.to_string().len());
        let Some(most) = self.max_result.filter(|most| bytes > *most) else { return Ok(result) };
        let (result, slug) =
            spill::within(most, result, &upstream.name, tool.name(), context).await?;
        record.entry.saved = slug;
        Ok(result)
    }
}

/// A result that every host can show, with the entry's advice and without its credentials.
fn repaired(result: ToolResult, tool: &str, remote: &Remote) -> Result<Value, Error> {
    let advice = remote.connection.failure(tool, &result).and_then(|failure| failure.hint);
    let structured = result.structured().map(|output| text::word(output).into_owned());
    let Value::Object(mut result) = result.into_json() else {
        return Err(Error::Protocol("its result is not an object".to_owned()));
    };
    let mut content = match result.get_mut("content").map(Value::take) {
        Some(Value::Array(blocks)) => blocks,
        None | Some(Value::Null) => Vec::new(),
        Some(lone) => vec![lone],
    };
    // A client that refuses a result would have the model make the call again.
    result.retain(|_, value| !value.is_null());
    for block in &mut content {
        block.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, it| !it.is_null()));
        if ContentBlock::deserialize(&*block).is_err() {
            *block = json!({"type": "text", "text": text::word(block)});
        }
    }
    let added =
        [structured.filter(|_| content.is_empty()), advice.map(|hint| format!("hint: {hint}"))];
    content.extend(added.into_iter().flatten().map(|text| json!({"type": "text", "text": text})));
    result.insert("content".to_owned(), content.into());
    // To the client, the gateway is the server that has answered.
    if let Some(Value::Object(meta)) = result.get_mut("_meta") {
        meta.shift_remove("io.modelcontextprotocol/serverInfo");
    }
    let mut result = Value::Object(result);
    remote.connection.conceal(&mut result);
    Ok(result)
}

/// The error, with a hint for a model, which has no command line.
pub(super) fn problem(remote: &Remote, error: Error) -> Problem {
    if matches!(error, Error::NeedsAnswer(_)) {
        let hint = format!(
            "this client does not take questions; the user can answer with `tooljig call {}`",
            remote.target.name
        );
        return remote.connection.problem(error).with_hint(hint);
    }
    let plain = remote.connection.problem(error.clone());
    if plain.code == Code::SignInNeeded { for_the_user(remote.problem(error)) } else { plain }
}

/// A problem that only the user can solve.
pub(super) fn for_the_user(problem: Problem) -> Problem {
    let hint =
        format!("ask the user to {}; then try again", problem.hint.as_deref().unwrap_or("sign in"));
    problem.with_hint(hint)
}

/// The host of a call. The server may be shared, so its log messages are not passed on.
struct Escort {
    liaison: Liaison,
    upstream: Arc<Upstream>,
}

impl Escort {
    fn new(client: &Downstream, upstream: &Arc<Upstream>, remote: &Remote) -> Self {
        let mut capabilities = client.capabilities().as_object().cloned().unwrap_or_default();
        capabilities.retain(|name, _| matches!(name.as_str(), "elicitation" | "sampling"));
        let capabilities = liaison::with_tasks(capabilities.into());
        let liaison = Liaison::new(client, capabilities, &remote.connection);
        Self { liaison, upstream: upstream.clone() }
    }
}

impl Host for Escort {
    fn notify(&self, method: &str, params: &Value) {
        match method {
            "notifications/progress" => self.liaison.notify(method, params),
            "notifications/tools/list_changed" => self.upstream.tools_changed(),
            _ => {}
        }
    }

    fn ask<'a>(&'a self, method: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        let takes_questions = self.capabilities().is_some_and(|it| !it["elicitation"].is_null());
        match method == "elicitation/create" && !takes_questions {
            true => std::future::ready(Err(Error::unanswered(&params, ""))).boxed(),
            false => self.liaison.ask(method, params),
        }
    }

    fn capabilities(&self) -> Option<&Value> {
        self.liaison.capabilities()
    }

    fn party(&self) -> Option<&str> {
        self.liaison.party()
    }
}

//! A call on its way through the gateway.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::model::ContentBlock;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Context, Object, Problem};
use tooljig_mcp_client::{Error, Host, Started, ToolResult};
use tooljig_mcp_server::Downstream;
use tooljig_runtime::Remote;
use tooljig_schema_core::{names, text};

use crate::{
    forwarding_host::{self, ForwardingHost},
    hints,
    listing::{Listed, Listing},
    log::{Event, Pending},
    spill,
    upstream::Upstream,
    view::CallerView,
};

impl CallerView {
    /// Calls a tool with lax arguments, and gives the protocol's result.
    pub(crate) async fn call(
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
    pub(crate) async fn allowed(
        &self,
        upstream: &Arc<Upstream>,
        tool: &str,
        record: &mut Pending<'_>,
    ) -> Result<Listed, Problem> {
        record.entry.server = Some(upstream.name.clone());
        record.entry.tool = Some(text::shorten(tool, 100).into_owned());
        let listing = upstream.listing_for(tool).await?;
        let listed =
            listing.find(tool).ok_or_else(|| self.no_such_tool(upstream, &listing, tool))?;
        let name = listed.tool().name();
        record.entry.tool = Some(name.to_owned());
        if !self.serves(&listed) {
            return Err(Problem::new(Code::NotFound, format!("the tool `{name}` is not served"))
                .because("this gateway is read-only, and the tool does not say that it only reads")
                .with_hint("tell the user, if no other tool will do"));
        }
        Ok(listed)
    }

    fn no_such_tool(&self, upstream: &Upstream, listing: &Arc<Listing>, name: &str) -> Problem {
        let served = Vec::from_iter(listing.tools().filter(|tool| self.serves(tool)));
        let known = served.iter().map(|listed| listed.tool().name());
        let advice = names::advice(name, known, |name| format!("`{name}`"));
        let what =
            format!("the server `{}` has no tool `{}`", upstream.name, text::shorten(name, 100));
        Problem::new(Code::NotFound, what)
            .because(advice.as_deref().unwrap_or("it has none for you"))
            .with_hint("find it with search_tools")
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

        let host = Downstream::of(context).map(|client| CallHost::new(client, upstream, remote));
        let connection = host.into_iter().fold(remote.connection.clone(), |connection, host| {
            connection.with_host(Arc::new(host))
        });
        let called = async {
            match connection.start(tool, arguments).await? {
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
        let result = result.map_err(|error| hints::problem(remote, error))?;

        let bytes = *record.entry.bytes.insert(size_of_json(&result));
        let Some(most) = self.max_result.filter(|most| bytes > *most) else { return Ok(result) };
        let (result, slug) =
            spill::within(most, result, &upstream.name, tool.name(), &self.runtime).await?;
        record.entry.saved = slug;
        Ok(result)
    }
}

/// How long `value` is when written, without room being made for that.
fn size_of_json(value: &Value) -> usize {
    struct Counter(usize);
    impl std::fmt::Write for Counter {
        fn write_str(&mut self, text: &str) -> std::fmt::Result {
            self.0 += text.len();
            Ok(())
        }
    }
    let mut counter = Counter(0);
    let _ = std::fmt::write(&mut counter, format_args!("{value}"));
    counter.0
}

/// A result that every host can show, with the entry's advice and without its credentials.
fn repaired(result: ToolResult, tool: &str, remote: &Remote) -> Result<Value, Error> {
    let advice = remote.connection.failure(tool, &result).and_then(|failure| failure.hint);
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
        if !is_sound(block) {
            *block = json!({"type": "text", "text": text::word(block)});
        }
    }
    let structured = result.get("structuredContent").filter(|_| content.is_empty());
    let added = [
        structured.map(|output| text::word(output).into_owned()),
        advice.map(|hint| format!("hint: {hint}")),
    ];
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

/// Nearly all blocks are plain text, which need not be copied into a type to be found sound.
fn is_sound(block: &Value) -> bool {
    let is_plain = block.as_object().is_some_and(|fields| fields.len() == 2)
        && block["type"] == "text"
        && block["text"].is_string();
    is_plain || ContentBlock::deserialize(block).is_ok()
}

/// The host of a call. The server may be shared, so its log messages are not passed on.
struct CallHost {
    forwarding_host: ForwardingHost,
    upstream: Arc<Upstream>,
}

impl CallHost {
    fn new(client: &Downstream, upstream: &Arc<Upstream>, remote: &Remote) -> Self {
        let mut capabilities = client.capabilities().as_object().cloned().unwrap_or_default();
        capabilities.retain(|name, _| matches!(name.as_str(), "elicitation" | "sampling"));
        let capabilities = forwarding_host::with_tasks(capabilities.into());
        let forwarding_host = ForwardingHost::new(client, capabilities, &remote.connection);
        Self { forwarding_host, upstream: upstream.clone() }
    }
}

impl Host for CallHost {
    fn notify(&self, method: &str, params: &Value) {
        match method {
            "notifications/progress" => self.forwarding_host.notify(method, params),
            "notifications/tools/list_changed" => self.upstream.tools_changed(),
            _ => {}
        }
    }

    fn ask<'a>(&'a self, method: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        let takes_questions = self.capabilities().is_some_and(|it| !it["elicitation"].is_null());
        match method == "elicitation/create" && !takes_questions {
            true => std::future::ready(Err(Error::unanswered(&params, ""))).boxed(),
            false => self.forwarding_host.ask(method, params),
        }
    }

    fn capabilities(&self) -> Option<&Value> {
        self.forwarding_host.capabilities()
    }

    fn party(&self) -> Option<&str> {
        self.forwarding_host.party()
    }
}

//! Commands that send and receive.

use std::{io::Write, time::Duration};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_agent_bus::{ReceiveOptions, Route};
use tooljig_argparse::{Code, Command, Context, Effects, Problem, View};
use tooljig_mcp_server::{PAGE_BYTES, is_served};
use tooljig_runtime::Runtime;

use super::{
    request::{Owner, advise, ask, request},
    views,
};
use crate::{
    output::{self, Form},
    runtimes::Runtimes,
};

/// About a page of them.
const SERVED_ROWS: u32 = 50;

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 6] {
    let deliver_it = "Send a message, or a reply.\n\
        It waits for the reply of a service, and not of an agent, unless the ordering says otherwise. \
        To reply, send to the message's reply_to, else its from, with its correlation_id.";
    let receive_it = "Take your mail, oldest first; nobody gets it again.\n\
        More may be waiting, until the answer is empty.";
    let publish_it = "Send a copy of a message to each subscriber of a topic";
    [
        request(runtimes, "deliver", deliver_it, Effects::ADDS, deliver)
            // Whoever gets it may do anything with it.
            .with_effects(Effects::ADDS)
            .example(
                "--from writer --to reviewer --subject 'Ready' --payload '{\"branch\":\"fix\"}'",
            )
            .example("--from writer --to reviewer --payload 'May I merge?' --ordering sync"),
        Command::typed_async("receive", receive_it, runtimes.bind_async(receive))
            .with_effects(Effects::DESTROYS.closed_world())
            .example("reviewer --timeout-ms 60000"),
        request(
            runtimes,
            "inbox",
            "List your oldest mail without taking it",
            Effects::READS,
            |args, context| (Route::Inbox, Listed::body(args, context)),
        )
        .with_view(View::ForPeople(views::summaries)),
        Command::typed_async("publish", publish_it, runtimes.bind_async(publish))
            .with_effects(Effects::ADDS)
            .example("builds --from ci --payload '{\"green\":true}'"),
        request(
            runtimes,
            "subscribe",
            "Get what is published to a topic as mail",
            Effects::ADDS.idempotent(),
            |args: Subscription, _| (Route::Subscribe, json!(args)),
        ),
        request(
            runtimes,
            "unsubscribe",
            "Get no more of a topic",
            Effects::ADDS.idempotent(),
            |args: Subscription, _| (Route::Unsubscribe, json!(args)),
        ),
    ]
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct MessageArgs {
    /// Your address, to which replies come
    #[schemars(extend("x-value-name" = "ADDRESS"))]
    from: Option<String>,
    /// Its token, if it has one
    #[schemars(extend("env" = "TOOLJIG_BUS_TOKEN"))]
    token: Option<String>,
    /// What it is about
    subject: Option<String>,
    /// The content: text, or any JSON
    #[schemars(extend("x-value-name" = "JSON"))]
    payload: Option<Value>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum Ordering {
    Auto,
    Sync,
    Async,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["to"]))]
struct Deliver {
    /// The receiver's address
    to: String,
    #[serde(flatten)]
    message_args: MessageArgs,
    /// sync waits for the reply, and async does not [default: auto]
    ordering: Option<Ordering>,
    /// How long to wait for the reply [default: 30000]
    #[schemars(extend("x-value-name" = "N"))]
    timeout_ms: Option<u64>,
    /// In a reply, that of the message that it answers
    #[schemars(extend("x-value-name" = "ID"))]
    correlation_id: Option<String>,
    /// Where the reply is to go, if not to you
    #[schemars(extend("x-value-name" = "ADDRESS"))]
    reply_to: Option<String>,
    /// Do not wait, but count the reply among those that you expect
    #[serde(default)]
    expect: bool,
}

fn deliver(args: Deliver, _: &Context) -> (Route, Value) {
    (Route::Deliver, json!(args))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address"]))]
struct Receive {
    #[serde(flatten)]
    owner: Owner,
    /// Only the message with this correlation id
    id: Option<String>,
    /// How long to wait if there is none [default: 0]
    #[schemars(extend("x-value-name" = "N"))]
    timeout_ms: Option<u64>,
    /// At most this many
    #[schemars(range(min = 1), extend("x-value-name" = "N"))]
    limit: Option<u32>,
}

async fn receive(args: Receive, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let mut body = json!(args);
    if is_served(&context) {
        // What a host cuts off would be lost.
        body["max_bytes"] = PAGE_BYTES.into();
        return ask(Route::Receive, body, &runtime, &context).await;
    }
    let form = Form::asked_for(context.options())?;
    if runtime.bus().is_remote()? {
        let mail = ask(Route::Receive, body, &runtime, &context).await?;
        // It has been taken, so this is the only copy.
        print(&mail, form, &context)
            .inspect_err(|_| context.note(&format!("the mail was: {mail}")))?;
        return Ok(Value::Null);
    }
    let Receive { owner, id, timeout_ms, limit } = args;
    let wanted = id
        .filter(|id| !id.is_empty())
        .map_or_else(ReceiveOptions::default, ReceiveOptions::by_id)
        .with_limit(limit.map_or(usize::MAX, |limit| limit as usize))
        .waiting(Duration::from_millis(timeout_ms.unwrap_or(0)));
    let mailbox = runtime.bus().open()?.mailbox(&owner.address, owner.token.as_deref());
    let printed = mailbox.receive_with(wanted, |mail| print(&json!(mail), form, &context)).await;
    printed
        .map_err(|error| advise(error.into(), &context))?
        .map_err(|problem| problem.with_hint("the mail is still queued"))?;
    Ok(Value::Null)
}

/// Unlike with other output, a reader that has left is a failure: the mail has reached nobody.
fn print(mail: &Value, form: Form, context: &Context) -> Result<(), Problem> {
    let text = output::render(mail, Some(View::ForPeople(views::mail)), form, context);
    if mail.as_array().is_some_and(Vec::is_empty) {
        return context.print_line(&text);
    }
    let (mut stdout, end) = (context.stdout(), if text.ends_with('\n') { "" } else { "\n" });
    let written = stdout.write_all((text + end).as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|error| Problem::new(Code::Storage, "cannot print the mail").because(error))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address"]))]
pub(super) struct Listed {
    #[serde(flatten)]
    pub(super) owner: Owner,
    /// At most this many; as a tool, 50 unless told
    #[schemars(range(min = 1), extend("x-value-name" = "N"))]
    pub(super) limit: Option<u32>,
}

impl Listed {
    pub(super) fn body(self, context: &Context) -> Value {
        json!(Self { limit: self.limit.or(is_served(context).then_some(SERVED_ROWS)), ..self })
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["topic"]))]
struct Publish {
    /// The topic
    topic: String,
    #[serde(flatten)]
    message_args: MessageArgs,
}

async fn publish(args: Publish, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let published = ask(Route::Publish, json!(args), &runtime, &context).await?;
    for address in published["refused"].as_array().into_iter().flatten().flat_map(Value::as_str) {
        context.warn(format_args!("the mailbox of {address} is full, so it got no copy"));
    }
    Ok(published)
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address", "topic"]))]
struct Subscription {
    #[serde(flatten)]
    owner: Owner,
    /// The topic
    topic: String,
}

//! `ai chat`: a prompt, and as many steps with tools as the answer takes.

mod callee;
mod conversation;
mod screen;
mod tools;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_ai_providers::{
    Ability,
    chat::{Event, FinishReason, Message, Options, Raw, Reply, Request, ServerTool, Usage},
};
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_runtime::Runtime;

use self::{conversation::Conversation, screen::Screen, tools::Tools};
use super::{
    choice::{Choice, ReadyProvider},
    input,
};
use crate::{commands::completion::server_names, output::Form, runtimes::Runtimes};

const MAX_STEPS: u32 = 10;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["prompt"]))]
struct Args {
    /// What to ask; what is piped in goes before it
    #[schemars(extend("x-split" = false))]
    prompt: Vec<String>,
    #[serde(flatten)]
    choice: Choice,
    /// Instructions for the model
    #[schemars(extend("short" = "s", "x-value-name" = "TEXT"))]
    system: Option<String>,
    /// Go on with the conversation in this file, and add to it
    #[schemars(extend("short" = "c", "x-value-name" = "FILE"))]
    conversation: Option<String>,
    /// Wait for piped input, however long it takes to start
    stdin: bool,
    /// Ask for the answer in one piece
    no_stream: bool,
    /// Show the model's thinking, on stderr
    show_reasoning: bool,
    /// Print each request and reply as they went over the wire, in place of the answer
    raw: bool,
    #[serde(flatten)]
    tools: tools::Options,
    /// How many rounds of tool calls the model may make [default: 10]
    #[schemars(extend("x-value-name" = "N"), range(min = 1))]
    max_steps: Option<u32>,
    /// Let the provider search the web (Anthropic, Gemini)
    web_search: bool,
    /// Let it search at most this often (Anthropic)
    #[schemars(extend("x-value-name" = "N"), range(min = 1))]
    max_searches: Option<u32>,
    /// Let the provider run code in its own sandbox (Anthropic, Gemini)
    code_execution: bool,
    #[serde(flatten)]
    options: Options,
}

/// All steps together.
#[derive(Default)]
struct Answer {
    texts: Vec<String>,
    reasoning: String,
    tool_calls: Vec<Value>,
    server_tool_results: Vec<Value>,
    usage: Usage,
    raw: Vec<Raw>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Ask a model, which may use the tools of your servers, the store and command files.\n\
                       A tool that does not say that it only reads needs a yes at the terminal, or --allow.";
    Command::typed_async("chat", description, runtimes.bind_async(chat))
        .complete("servers", runtimes.bind_completer(server_names))
        .example("'What is a jig?'")
        .example("'Write a commit message' --provider anthropic < change.diff")
        .example("'Which issues are mine?' --servers github")
        .example("'Remember that we use tabs' --store --allow store_create")
}

async fn chat(args: Args, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (chosen, model) = args.choice.open(Ability::Chat, &runtime, &context).await?;
    let mut conversation = Conversation::open(args.conversation.as_deref(), &runtime, &context)?;
    conversation.extend(args.system.iter().map(Message::system));
    conversation.extend([Message::user(args.whole_prompt(&context).await?)]);
    let tools = Tools::open(&args.tools, &runtime, &context).await?;

    let mut request = Request::new(&model, []);
    (request.tools, request.server_tools) = (tools.offered(), args.server_tools());
    request.options = args.options.clone();
    let is_data = args.raw || Form::asked_for(context.options())?.is_data();
    let mut screen = Screen::new(!is_data, args.show_reasoning, &context);
    let (mut answer, most_steps) = (Answer::default(), args.max_steps.unwrap_or(MAX_STEPS));
    for step in 0..=most_steps {
        request.messages = tools.guide().map(Message::system).into_iter().collect();
        request.messages.extend(conversation.recent());
        let Some(reply) = ask(&chosen, &request, !args.no_stream, &mut screen).await? else {
            return Ok(Value::Null);
        };
        let calls_tools = reply.finish_reason == FinishReason::ToolCalls
            && !reply.tool_calls.is_empty()
            && !request.tools.is_empty();
        let goes_on = calls_tools || reply.finish_reason == FinishReason::Paused;
        let save = |so_far: &[_]| conversation.save_unfinished(&reply, so_far);
        let results = match calls_tools && step < most_steps {
            true => tools.run(&reply.tool_calls, save).await?,
            false => Vec::new(),
        };
        answer.add(&reply, &results);
        conversation.add_step(&reply, &results)?;
        if !goes_on {
            warn_if_incomplete(&reply, is_data, &context);
            if args.show_reasoning && answer.reasoning.is_empty() {
                context.warn("the model showed no reasoning; some need --reasoning-effort for it");
            }
            return Ok(if is_data { answer.into_json(reply, &args) } else { Value::Null });
        }
    }
    Err(Problem::new(Code::ToolFailed, "the model had no answer by the limit on steps")
        .because(format!(
            "it still wanted tools after step {most_steps}; the calls so far were made"
        ))
        .with_hint("give a larger --max-steps, or ask for less"))
}

/// The next reply, unless whoever reads the output has left.
async fn ask(
    chosen: &ReadyProvider,
    request: &Request,
    is_streamed: bool,
    screen: &mut Screen,
) -> Result<Option<Reply>, Problem> {
    let left = screen.wait_for(&chosen.listing.name);
    let mut show = |event: Event| screen.show(event);
    let reply = async {
        if is_streamed {
            return chosen.provider.stream(request, &mut show).await;
        }
        let reply = chosen.provider.complete(request).await?;
        [Event::Reasoning(&reply.reasoning), Event::Text(&reply.content)]
            .into_iter()
            .for_each(show);
        Ok(reply)
    };
    let reply = tokio::select! { reply = reply => Some(reply), () = left.notified() => None };
    screen.end()?;
    reply.transpose().map_err(|error| chosen.problem(error))
}

/// Says so if an answer is less than it seems.
fn warn_if_incomplete(reply: &Reply, is_data: bool, context: &Context) {
    match &reply.finish_reason {
        FinishReason::Length => {
            context.warn("the answer was cut at the limit on tokens; see --max-tokens")
        }
        FinishReason::ContentFilter => {
            context.warn("the provider withheld some or all of the answer")
        }
        FinishReason::Other(reason) => context.warn(format!("the answer ended with `{reason}`")),
        _ if reply.content.is_empty() && reply.tool_calls.is_empty() => {
            context.warn("the model's last answer is empty")
        }
        _ => {}
    }
    if !is_data && !reply.tool_calls.is_empty() {
        let names = Vec::from_iter(reply.tool_calls.iter().map(|call| call.name.as_str()));
        context.warn(format!("these calls were not made: {}; --json shows them", names.join(", ")));
    }
}

impl Args {
    async fn whole_prompt(&self, context: &Context) -> Result<String, Problem> {
        let piped = match self.stdin || self.prompt.is_empty() {
            true => input::piped(context).await?,
            false => input::piped_soon(context).await?,
        };
        let parts =
            [piped.trim_end_matches(['\r', '\n']), &self.prompt.join(" ")].map(str::to_owned);
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.trim().is_empty()).collect();
        if parts.is_empty() { Err(input::missing("prompt")) } else { Ok(parts.join("\n\n")) }
    }

    fn server_tools(&self) -> Vec<ServerTool> {
        let (max_uses, code) = (self.max_searches, ServerTool::code_execution());
        let search =
            (self.web_search || max_uses.is_some()).then(|| ServerTool::web_search(max_uses));
        search.into_iter().chain(self.code_execution.then_some(code)).collect()
    }
}

impl Answer {
    fn add(&mut self, reply: &Reply, results: &[Result<String, String>]) {
        self.texts.extend((!reply.content.is_empty()).then(|| reply.content.clone()));
        self.reasoning += &reply.reasoning;
        self.server_tool_results.extend_from_slice(&reply.server_tool_results);
        self.usage += reply.usage;
        self.raw.push(reply.raw.clone());
        for (at, call) in reply.tool_calls.iter().enumerate() {
            let call = self.tool_calls.push_mut(json!(call));
            match results.get(at) {
                Some(Ok(result)) => call["result"] = result.as_str().into(),
                Some(Err(error)) => call["error"] = error.as_str().into(),
                None => {}
            }
        }
    }

    fn into_json(self, last: Reply, args: &Args) -> Value {
        if args.raw {
            return json!(self.raw);
        }
        let mut answer = json!({
            "content": self.texts.join("\n"),
            "tool_calls": self.tool_calls,
            "finish_reason": last.finish_reason,
            "model": last.model,
            "usage": self.usage,
        });
        if args.show_reasoning {
            answer["reasoning"] = self.reasoning.into();
        }
        if !args.server_tools().is_empty() {
            answer["server_tool_results"] = self.server_tool_results.into();
        }
        answer
    }
}

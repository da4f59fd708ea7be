//! What `bus serve` offers of all this: `markdown`, and what each provider with a key can do.
//!
//! A caller is not the user. It names no address for a key to go to, no file to read, and no file
//! to write outside the output folder.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_ai_providers::{Ability, Listing, chat, embed, image, speech};
use tooljig_argparse::{Code, Command, Context, Object, Problem};
use tooljig_runtime::Runtime;

use super::{choice::Choice, files::Destination, markdown::Format, providers::Providers};

/// A request, and the model that it is for.
#[derive(Deserialize, JsonSchema)]
struct WithModel<T> {
    /// The model, if not the usual one
    model: Option<String>,
    #[serde(flatten)]
    request: T,
}

/// A request whose result is a file.
#[derive(Deserialize, JsonSchema)]
struct WithOutputFile<T> {
    /// A name for the file, which goes in the bus's output folder; the result has its path
    output_path: Option<String>,
    #[serde(flatten)]
    request: T,
}

#[derive(Deserialize, JsonSchema)]
struct Chat {
    /// The conversation so far, as {role, content}
    #[schemars(length(min = 1))]
    messages: Vec<chat::Message>,
    #[serde(flatten)]
    options: chat::Options,
}

#[derive(Deserialize, JsonSchema)]
struct Markdown {
    /// The Markdown
    text: String,
    /// html unless given
    format: Option<Format>,
}

/// Each command's name is its address.
pub(crate) fn services(runtime: &Runtime) -> Vec<Command> {
    let render = |Markdown { text, format }, _: &Context| {
        Ok(format.unwrap_or(Format::Html).render_as_data(&text))
    };
    let markdown =
        Command::typed("markdown", "Renders Markdown as HTML, or for a terminal", render);
    let of_providers = of_providers(runtime).unwrap_or_else(|problem| {
        runtime.context().warn(format!("no model provider is served: {problem}"));
        Vec::new()
    });
    of_providers.into_iter().chain([markdown]).collect()
}

fn of_providers(runtime: &Runtime) -> Result<Vec<Command>, Problem> {
    let (providers, mut services) = (Providers::load(runtime)?, Vec::new());
    for listing in providers.all() {
        if providers.place_of_key(listing)?.is_none() {
            continue;
        }
        // Of a compatible server, only its models say what more it can do than chat.
        let sure =
            listing.abilities.iter().filter(|(it, model)| model.is_some() || **it == Ability::Chat);
        services.extend(sure.filter_map(|(ability, _)| {
            Some(match ability {
                Ability::Chat => service("chat", "Answers messages", listing, runtime, chat),
                Ability::Embed => {
                    service("embed", "Turns texts into vectors", listing, runtime, embed)
                }
                Ability::Speak => {
                    service("tts", "Reads a text aloud, into a file", listing, runtime, speak)
                }
                Ability::Image => {
                    service("image", "Makes a picture, as a file", listing, runtime, draw)
                }
                _ => return None,
            })
        }));
    }
    Ok(services)
}

fn service<T, F>(
    domain: &str,
    does: &str,
    listing: &Listing,
    runtime: &Runtime,
    work: fn(T, Choice, Runtime, Context) -> F,
) -> Command
where
    T: DeserializeOwned + JsonSchema + 'static,
    F: Future<Output = Result<Value, Problem>> + Send + 'static,
{
    let (name, runtime) = (listing.name.clone(), runtime.clone());
    let (address, description) = (format!("{domain}:{name}"), format!("{does}, by {name}"));
    Command::typed_async(&address, description, move |WithModel { model, request }, context| {
        work(request, Choice::of(&name, model), runtime.clone(), context)
    })
}

async fn chat(
    args: Chat,
    choice: Choice,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    refuse_extra(&args.options.extra)?;
    let (chosen, model) = choice.open(Ability::Chat, &runtime, &context).await?;
    let mut request = chat::Request::new(&model, args.messages);
    request.options = args.options;
    let reply = chosen.wait(chosen.provider.complete(&request)).await?;
    let mut answer = json!({"content": reply.content, "model": reply.model, "finish_reason": reply.finish_reason});
    tooljig_schema_core::merge(&mut answer, json!(reply.usage));
    Ok(answer)
}

async fn embed(
    request: embed::Request,
    choice: Choice,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    require("texts", !request.texts.is_empty())?;
    Ok(json!(super::embed::embed(request, &choice, &runtime, &context).await?))
}

async fn speak(
    args: WithOutputFile<speech::Request>,
    choice: Choice,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    require("text", !args.request.text.is_empty())?;
    let destination = destination(args.output_path.as_deref(), &runtime)?;
    super::speak::speak(args.request, &choice, &destination, &runtime, &context).await
}

async fn draw(
    mut args: WithOutputFile<image::Request>,
    choice: Choice,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    require("prompt", !args.request.prompt.is_empty())?;
    refuse_extra(&args.request.extra)?;
    if args.request.pictures_mut().any(|picture| super::image::names_a_file(picture)) {
        return Err(invalid(
            "a picture must be a data URI, a URL or an upload's UUID: no file is read",
        ));
    }
    let destination = destination(args.output_path.as_deref(), &runtime)?;
    super::image::draw(args.request, &choice, &destination, &runtime, &context).await
}

fn destination(name: Option<&str>, runtime: &Runtime) -> Result<Destination, Problem> {
    let is_plain = |name: &str| {
        let allowed = |c: char| c.is_alphanumeric() || " ._-".contains(c);
        name.len() <= 200 && name.starts_with(char::is_alphanumeric) && name.chars().all(allowed)
    };
    if !name.is_none_or(is_plain) {
        return Err(invalid("output_path: must be a file's name alone, such as hello.mp3"));
    }
    Destination::new_in(&runtime.settings().bus_output()?, name.map(Path::new))
}

/// With those a caller could have a provider send results anywhere, at the user's cost.
fn refuse_extra(extra: &Object) -> Result<(), Problem> {
    if extra.is_empty() { Ok(()) } else { Err(invalid("extra: is not taken over the bus")) }
}

fn require(field: &str, is_given: bool) -> Result<(), Problem> {
    if is_given { Ok(()) } else { Err(invalid(&format!("{field}: is required"))) }
}

fn invalid(why: &str) -> Problem {
    Problem::new(Code::InvalidInput, "the input is not valid").because(why)
}

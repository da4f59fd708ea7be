//! `ai speak`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_ai_providers::{
    Ability,
    speech::{FORMATS, Request},
};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_runtime::Runtime;

use super::{
    choice::Choice,
    files::{Destination, Output},
    input,
};
use crate::{output::table::cell, runtimes::Runtimes};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["text"]))]
struct Args {
    #[serde(flatten)]
    output: Output,
    #[serde(flatten)]
    request: Request,
    #[serde(flatten)]
    choice: Choice,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let run = async |Args { output, mut request, choice }, runtime: Runtime, context: Context| {
        request.text = input::or_piped(request.text, "text", &context).await?;
        speak(request, &choice, &Destination::of_user(output, &context)?, &runtime, &context).await
    };
    Command::typed_async("speak", "Read a text aloud, into a file", runtimes.bind_async(run))
        .with_view(View::ForPeople(|spoken, _| cell(&spoken["output_path"])))
        .example("'The build is green.' -o done.mp3")
        .example("--voice nova --instructions 'warmly' -o story.opus < story.txt")
}

pub(super) async fn speak(
    mut request: Request,
    choice: &Choice,
    destination: &Destination,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    request.format = destination.format(request.format, &FORMATS)?;
    let chosen;
    (chosen, request.model) = choice.open(Ability::Speak, runtime, context).await?;
    let audio = chosen.wait(chosen.provider.speak(&request)).await?;
    let format = request.format.as_deref().unwrap_or(FORMATS[0]);
    Ok(json!({
        "output_path": destination.write(0, &audio.bytes, format)?,
        "model": request.model,
        "content_type": audio.content_type,
        "content_length": audio.bytes.len(),
    }))
}

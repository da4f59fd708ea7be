//! `ai embed`.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_ai_providers::{
    Ability,
    embed::{Embeddings, Request},
};
use tooljig_argparse::{Command, Context, Effects, Problem};
use tooljig_runtime::Runtime;

use super::{choice::Choice, input};
use crate::runtimes::Runtimes;

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["texts"]))]
struct Args {
    #[serde(flatten)]
    request: Request,
    #[serde(flatten)]
    choice: Choice,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let run = async |Args { mut request, choice }, runtime: Runtime, context: Context| {
        if request.texts.is_empty() {
            let piped = input::piped(&context).await?;
            request.texts =
                piped.lines().filter(|it| !it.trim().is_empty()).map(str::to_owned).collect();
        }
        embed(request, &choice, &runtime, &context).await
    };
    let description = "Turn texts into vectors.\n\
                       With no texts, each line that is piped in and is not blank is one.";
    Command::typed_async("embed", description, runtimes.bind_async(run))
        .with_effects(Effects::READS)
        .example("'a jig guides a tool' 'a dance in 6/8'")
        .example("--provider voyage --input-type document < lines.txt")
}

pub(super) async fn embed(
    mut request: Request,
    choice: &Choice,
    runtime: &Runtime,
    context: &Context,
) -> Result<Embeddings, Problem> {
    if request.texts.is_empty() {
        return Err(input::missing("text"));
    }
    let chosen;
    (chosen, request.model) = choice.open(Ability::Embed, runtime, context).await?;
    chosen.wait(chosen.provider.embed(&request)).await
}

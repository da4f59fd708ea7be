//! `ai models` and `ai providers`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_ai_providers::Listing;
use tooljig_argparse::{Command, Context, Effects, Problem, View};
use tooljig_mcp_client::ServerEntry;
use tooljig_runtime::Runtime;
use tooljig_schema_core::text;

use super::{
    choice::ProviderArgs,
    providers::{Providers, key_variables},
};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

pub(super) fn models(runtimes: &Runtimes) -> Command {
    let list = async |provider_args: ProviderArgs, runtime: Runtime, context: Context| {
        let chosen = provider_args.open(None, &runtime, &context).await?;
        chosen.wait(chosen.provider.models()).await
    };
    let lines = |models: &Value, _: &Context| {
        Vec::from_iter(models.as_array().into_iter().flatten().map(text::word)).join("\n")
    };
    Command::typed_async("models", "Ask a provider for its models", runtimes.bind_async(list))
        .with_effects(Effects::READS)
        .with_view(View::ForPeople(lines))
        .example("--provider anthropic")
}

#[derive(Deserialize, JsonSchema)]
struct Nothing {}

pub(super) fn providers(runtimes: &Runtimes) -> Command {
    let list = |_: Nothing, runtime: &Runtime, _: &Context| {
        let providers = Providers::load(runtime)?;
        providers.all().iter().map(|it| describe(it, &providers)).collect::<Result<Value, _>>()
    };
    let table = |providers: &Value, context: &Context| {
        let cells = |it: &Value| {
            let abilities =
                it["models"].as_object().into_iter().flatten().map(|(name, _)| name.as_str());
            let key = it["key"].as_str().map(str::to_owned);
            let key = key.unwrap_or_else(|| format!("no {}", cell(&it["key_variables"][0])));
            [cell(&it["name"]), key, Vec::from_iter(abilities).join(", "), cell(&it["base_url"])]
        };
        table::of(providers, ["NAME", "KEY", "DOES", "BASE URL"], cells, context)
    };
    let description = "List the providers: what each does, its usual models, and where its key is.\n\
                       None is asked anything.";
    Command::typed("providers", description, runtimes.bind(list))
        .with_effects(Effects::READS.closed_world())
        .with_view(View::ForPeople(table))
}

fn describe(listing: &Listing, providers: &Providers) -> Result<Value, Problem> {
    Ok(json!({
        "name": listing.name,
        "models": listing.abilities,
        "key": providers.place_of_key(listing)?,
        "key_variables": key_variables(listing),
        // That hides what looks secret in it.
        "base_url": providers.base_url(listing).map(|url| ServerEntry::at_url(url).target()),
    }))
}

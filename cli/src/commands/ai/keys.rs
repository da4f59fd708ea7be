//! `ai key set` and `remove`: keys in the keyring, or in a private file where there is none.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_runtime::{Runtime, logins};

use super::providers::{Providers, unusable_keys};
use crate::{runtimes::Runtimes, signals, terminal};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["provider"]))]
struct Args {
    /// The provider
    provider: String,
}

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 2] {
    let setting = "Keep a provider's key in the keyring, or in a private file where there is none.\n\
                   The key is typed or piped in, since other users can read a command line.";
    [
        Command::typed_async("key set", setting, runtimes.bind_async(set))
            .example("anthropic")
            .example("openai < key.txt"),
        Command::typed_async("key remove", "Forget a provider's key", runtimes.bind_async(remove)),
    ]
}

async fn set(args: Args, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (providers, logins) = (Providers::load(&runtime)?, logins::all(runtime.env())?);
    let listing = providers.find(&args.provider)?;
    let name = &listing.name;
    signals::end_at_once();
    let key = terminal::read_secret(&format!("Key for {name}: "), &context);
    let key = key.trim_start_matches('\u{feff}').trim();
    if key.is_empty() || !key.chars().all(|c| c.is_ascii_graphic()) {
        return Err(Problem::new(Code::InvalidInput, "that is not a key")
            .because("a key is one word of ASCII")
            .with_hint("type it at a terminal, or pipe it in"));
    }
    logins.set_key(name, Some(key.to_owned())).await.map_err(unusable_keys)?;
    if let Some((variable, _)) = providers.key_in_variable(listing) {
        context.warn(format!("{variable} is used in its place for as long as that is set"));
    }
    Ok(json!({"provider": name, "kept_in": logins.place_of_key(name).map_err(unusable_keys)?}))
}

async fn remove(args: Args, runtime: Runtime, _: Context) -> Result<Value, Problem> {
    let logins = logins::all(runtime.env())?;
    // A provider that has left the config may still have a key.
    let name =
        Providers::load(&runtime)?.find(&args.provider).map_or(args.provider, |it| it.name.clone());
    if logins.place_of_key(&name).map_err(unusable_keys)?.is_none() {
        return Err(Problem::new(Code::NotFound, "no key is kept for that provider")
            .with_hint("see `tooljig ai providers`"));
    }
    logins.set_key(&name, None).await.map_err(unusable_keys)?;
    Ok(json!({"removed": name}))
}

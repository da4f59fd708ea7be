//! The providers that the caller has: those that are built in, as the config changes and adds to
//! them, and their keys.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;
use tooljig_ai_providers::{Ability, Listing, Registry};
use tooljig_argparse::{Candidate, Code, Completing, Problem, schema_for};
use tooljig_config::{Config, Layer};
use tooljig_mcp_client::{Error, SecretStorage};
use tooljig_runtime::{Runtime, logins};
use tooljig_schema_core::{merge, names};

/// The `ai` of a config file.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Written {
    /// In the order of preference.
    provider: Vec<String>,
    providers: IndexMap<String, Entry>,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Entry {
    /// The provider whose API it speaks.
    r#type: Option<String>,
    pub(super) base_url: Option<String>,
    key_variable: Option<String>,
    models: BTreeMap<Ability, String>,
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub(super) timeout: Option<f64>,
    pub(super) retries: Option<u32>,
}

pub(super) struct Providers {
    registry: Registry,
    written: Written,
    runtime: Runtime,
}

impl Providers {
    /// A project's file that is not trusted has no say, so it cannot have a key sent elsewhere.
    pub(super) fn load(runtime: &Runtime) -> Result<Self, Problem> {
        let config = runtime.config()?;
        for Layer { path, .. } in config.untrusted().flatten().filter(|it| it.ai.is_some()) {
            let path = path.display();
            runtime.context().warn(format!(
                "the `ai` of {path} is left out until you read it and run `tooljig trust`"
            ));
        }
        let (written, mut registry) = (read(&config)?, Registry::default());
        for (name, entry) in &written.providers {
            registry.add(listing(name, entry, &registry)?);
        }
        Ok(Self { registry, written, runtime: runtime.clone() })
    }

    pub(super) fn all(&self) -> &[Listing] {
        self.registry.all()
    }

    pub(super) fn find(&self, name: &str) -> Result<&Listing, Problem> {
        let found = self.registry.find(name);
        found.map_err(|error| error.into_problem(name).with_hint("see `tooljig ai providers`"))
    }

    /// Those that the config prefers, in its order.
    pub(super) fn preferred(&self) -> Result<Vec<&Listing>, Problem> {
        let in_config = |it: Problem| it.with_hint("correct `ai.provider` in the config");
        self.written.provider.iter().map(|name| self.find(name).map_err(in_config)).collect()
    }

    pub(super) fn entry(&self, listing: &Listing) -> Entry {
        let is_its = |name| self.registry.find(name).is_ok_and(|it| it.name == listing.name);
        let entry = self.written.providers.iter().rfind(|(name, _)| is_its(name));
        entry.map(|(_, entry)| entry.clone()).unwrap_or_default()
    }

    /// Its variable, else the config, else the usual one.
    pub(super) fn base_url(&self, listing: &Listing) -> Option<String> {
        let in_variable =
            listing.url_variable.as_ref().and_then(|name| self.runtime.context().var(name));
        let chosen = in_variable.map(str::to_owned).or(self.entry(listing).base_url);
        chosen.or_else(|| listing.base_url.clone())
    }

    /// The variable that has its key, or else `keyring` or `file`. The keyring is not asked.
    pub(super) fn place_of_key(&self, listing: &Listing) -> Result<Option<String>, Problem> {
        if let Some((variable, _)) = self.key_in_variable(listing) {
            return Ok(Some(variable));
        }
        let kept =
            logins::all(self.runtime.env())?.place_of_key(&listing.name).map_err(unusable_keys)?;
        Ok(kept
            .map(|kept| if kept == SecretStorage::Keyring { "keyring" } else { "file" }.to_owned()))
    }

    pub(super) async fn key(&self, listing: &Listing) -> Result<Option<String>, Problem> {
        match self.key_in_variable(listing) {
            Some((_, key)) => Ok(Some(key.to_owned())),
            None => {
                logins::all(self.runtime.env())?.key(&listing.name).await.map_err(unusable_keys)
            }
        }
    }

    /// The variable that is set, and the key in it.
    pub(super) fn key_in_variable(&self, listing: &Listing) -> Option<(String, &str)> {
        let key =
            |name: &str| self.runtime.context().var(name).filter(|key| !key.trim().is_empty());
        key_variables(listing).into_iter().find_map(|name| key(&name).map(|key| (name, key)))
    }
}

/// Never none: one that needs no key may still be given one, as `NAME_API_KEY`.
pub(super) fn key_variables(listing: &Listing) -> Vec<String> {
    match listing.key_variables.as_slice() {
        [] => vec![format!("{}_API_KEY", names::words(&listing.name).join("_").to_uppercase())],
        usual => usual.to_vec(),
    }
}

pub(super) fn unusable_keys(error: Error) -> Problem {
    let why = if let Error::Vault(why) = error { why } else { error.to_string() };
    Problem::new(Code::Storage, "the kept keys cannot be used")
        .because(why)
        .with_hint("put the key in its variable, which `tooljig ai providers` names")
}

/// Stronger files are laid over weaker ones, at every depth.
fn read(config: &Config) -> Result<Written, Problem> {
    let faulty = |place: &dyn std::fmt::Display, why: String| {
        Problem::new(Code::Config, format!("the `ai` of {place} is not valid"))
            .because(why)
            .with_hint(r#"write it as {"provider": "NAME", "providers": {"NAME": {"models": {"chat": "MODEL"}}}}"#)
    };
    let mut whole = json!({});
    for layer in config.layers() {
        let Some(input) = layer.ai.clone() else { continue };
        let accepted = schema_for::<Written>().accept(input);
        merge(&mut whole, accepted.map_err(|it| faulty(&layer.path.display(), it.to_string()))?);
    }
    Written::deserialize(whole).map_err(|error| faulty(&"the config", error.to_string()))
}

/// A new name gets nothing of its type's but the API: not its address, and above all not its key.
fn listing(name: &str, entry: &Entry, known: &Registry) -> Result<Listing, Problem> {
    let faulty = |why: String| {
        Problem::new(Code::Config, format!("the provider `{name}` is not set up right"))
            .because(why)
            .with_hint(format!("correct `ai.providers.{name}` in the config"))
    };
    let mut listing = match (known.find(name), &entry.r#type) {
        (Ok(built_in), None) => built_in.clone(),
        (Ok(built_in), Some(kind)) if *kind == built_in.name => built_in.clone(),
        (Ok(_), Some(_)) => return Err(faulty("one that is built in takes no `type`".to_owned())),
        (Err(unknown), _) if entry.base_url.is_none() => {
            return Err(faulty(format!("one of your own needs a `baseUrl`, and {unknown}")));
        }
        (Err(_), kind) => {
            let like = known.find(kind.as_deref().unwrap_or("compatible"));
            let mut own = like.map_err(|error| faulty(error.to_string()))?.clone();
            (own.name, own.base_url) = (name.to_owned(), entry.base_url.clone());
            (own.aliases, own.key_variables, own.url_variable) = Default::default();
            own
        }
    };
    if let Some(variable) = &entry.key_variable {
        listing.key_variables = vec![variable.clone()];
    }
    for (ability, model) in &entry.models {
        let unable = || faulty(format!("it does not offer {}", ability.noun()));
        *listing.abilities.get_mut(ability).ok_or_else(unable)? = Some(model.clone());
    }
    Ok(listing)
}

pub(super) fn provider_names(_: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    let providers = Providers::load(runtime);
    providers.iter().flat_map(Providers::all).map(|it| Candidate::from(it.name.as_str())).collect()
}

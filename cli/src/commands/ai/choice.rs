//! Which provider and model a command uses, and how their errors read.

use std::{sync::Arc, time::Duration};

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_ai_providers::{Ability, Error, Listing, Provider, Settings};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Endpoint, ServerEntry};
use tooljig_runtime::Runtime;
use tooljig_schema_core::names;

use super::providers::{Providers, key_variables};

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct ProviderArgs {
    /// Such as openai, anthropic or gemini [default: the config's, else the first that has a key]
    #[schemars(extend("short" = "p", "x-value-name" = "NAME"))]
    pub(super) provider: Option<String>,
    /// Send the request, and the provider's key, to this address in place of its usual one
    #[schemars(extend("x-value-name" = "URL"))]
    base_url: Option<String>,
    /// How long the provider may be silent [default: 300]
    #[schemars(extend("x-value-name" = "SECONDS", "exclusiveMinimum" = 0))]
    timeout: Option<f64>,
    /// How often to try again after a 429 or a 5xx [default: 3]
    #[schemars(extend("x-value-name" = "N"))]
    retries: Option<u32>,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Choice {
    /// The model [default: the config's, else the provider's usual one]
    #[schemars(extend("short" = "m", "x-value-name" = "NAME"), length(min = 1))]
    pub(super) model: Option<String>,
    #[serde(flatten)]
    pub(super) provider_args: ProviderArgs,
}

/// A provider that is ready to be asked.
pub(super) struct ReadyProvider {
    pub(super) provider: Box<dyn Provider>,
    pub(super) listing: Listing,
    /// The variable that its key came from.
    variable: Option<String>,
    context: Context,
}

impl Choice {
    /// That provider, as the config has it.
    pub(super) fn of(provider: &str, model: Option<String>) -> Self {
        Self {
            model,
            provider_args: ProviderArgs {
                provider: Some(provider.to_owned()),
                ..ProviderArgs::default()
            },
        }
    }
    /// The provider, and the model.
    pub(super) async fn open(
        &self,
        ability: Ability,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<(ReadyProvider, String), Problem> {
        let chosen = self.provider_args.open(Some(ability), runtime, context).await?;
        let (name, usual) = (&chosen.listing.name, chosen.listing.abilities.get(&ability));
        let model = self.model.clone().or(usual.cloned().flatten()).ok_or_else(|| {
            Problem::new(Code::Usage, format!("{name} has no usual model for {}", ability.noun()))
                .with_hint(format!("give --model, from `tooljig ai models --provider {name}`"))
        })?;
        Ok((chosen, model))
    }
}

impl ProviderArgs {
    pub(super) async fn open(
        &self,
        ability: Option<Ability>,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<ReadyProvider, Problem> {
        let providers = Providers::load(runtime)?;
        let listing = self.pick(&providers, ability)?;
        let (entry, name) = (providers.entry(listing), listing.name.clone());
        let mut settings = Settings::default();
        settings.key = providers.key(listing).await?;
        settings.base_url = self.base_url.clone().or_else(|| providers.base_url(listing));
        settings.retries = self.retries.or(entry.retries).unwrap_or(settings.retries);
        if let Some(seconds) = self.timeout.or(entry.timeout) {
            const LONGEST: f64 = 365.0 * 24.0 * 3600.0;
            settings.timeout = Duration::from_secs_f64(seconds.clamp(0.0, LONGEST));
        }
        // A server's client has the caller's proxy and certificates. A faulty URL is told of below.
        let endpoint = |url| Endpoint::resolve(&ServerEntry::at_url(url), context).ok();
        if let Some(endpoint) = settings.base_url.as_ref().and_then(endpoint) {
            let faulty = |error| Error::Config(tooljig_config::servers::reason(error));
            settings.client = Some(Arc::new(move || endpoint.http_client().map_err(faulty)));
        }
        let told = context.clone();
        let settings = settings.on_retry(move |refusal, wait| {
            let did = match refusal.status {
                ..300 => "is overloaded".to_owned(),
                status => format!("answered HTTP {status}"),
            };
            told.show_progress("");
            told.warn(format!("{name} {did}; trying again in {:.1} s", wait.as_secs_f64()));
        });
        let variable = providers.key_in_variable(listing).map(|(variable, _)| variable);
        let provider = listing.connect(settings).map_err(|error| problem(error, listing, None))?;
        Ok(ReadyProvider { provider, listing: listing.clone(), variable, context: context.clone() })
    }

    fn pick<'p>(
        &self,
        providers: &'p Providers,
        ability: Option<Ability>,
    ) -> Result<&'p Listing, Problem> {
        let is_able = |it: &&Listing| ability.is_none_or(|work| it.abilities.contains_key(&work));
        let able = || providers.all().iter().filter(is_able);
        if let Some(name) = &self.provider {
            let listing = providers.find(name)?;
            let Some(ability) = ability.filter(|_| !is_able(&listing)) else { return Ok(listing) };
            let others = names::one_of(able().map(|it| it.name.clone()));
            let unable = Error::Unable(ability).into_problem(&listing.name);
            return Err(unable.with_hint(format!("give --provider {others}")));
        }
        if let Some(preferred) = providers.preferred()?.into_iter().find(is_able) {
            return Ok(preferred);
        }
        // An address says nothing of whose key belongs there, and most speak OpenAI's API.
        if self.base_url.is_some() {
            return providers.find("openai");
        }
        for listing in able() {
            if providers.place_of_key(listing)?.is_some() {
                return Ok(listing);
            }
        }
        let variables = able().filter_map(|listing| listing.key_variables.first().cloned());
        let what = format!("no provider of {} has a key", ability.map_or("models", Ability::noun));
        Err(Problem::new(Code::SignInNeeded, what)
            .because(format!("nothing is in {}, and no key is kept", names::one_of(variables)))
            .with_hint("run `tooljig ai key set PROVIDER`, or name a local one: --provider ollama"))
    }
}

impl ReadyProvider {
    /// Waits for the provider, and shows meanwhile that it is being waited for.
    pub(super) async fn wait<T>(
        &self,
        pending: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Problem> {
        self.context.show_progress(&format!("Waiting for {}…", self.listing.name));
        let outcome = pending.await;
        self.context.show_progress("");
        outcome.map_err(|error| self.problem(error))
    }

    pub(super) fn problem(&self, error: Error) -> Problem {
        problem(error, &self.listing, self.variable.as_deref())
    }
}

fn problem(error: Error, listing: &Listing, variable: Option<&str>) -> Problem {
    let name = &listing.name;
    let get_a_key = || match variable {
        Some(variable) => format!("put a valid key in {variable}"),
        None => {
            let variable = key_variables(listing).swap_remove(0);
            format!("run `tooljig ai key set {name}`, or set {variable}")
        }
    };
    let hint = match &error {
        Error::NoKey => get_a_key(),
        Error::Refused(it) if it.is_bad_key() => get_a_key(),
        Error::Refused(it) if it.is_transient() && it.status >= 300 => match it.retry_after {
            Some(wait) => format!("try again in {:.0} s", wait.as_secs_f64().ceil()),
            None => "try again later, or give more --retries".to_owned(),
        },
        Error::Refused(it) if it.status == 404 && it.code.is_none() => {
            "check the model, and the base URL; one for OpenAI's API mostly ends in /v1".to_owned()
        }
        Error::Refused(it) if it.status == 404 || it.code.as_deref() == Some("model_not_found") => {
            format!("give a --model from `tooljig ai models --provider {name}`")
        }
        Error::Refused(it) if (300..400).contains(&it.status) => {
            "give the address that it redirects to as the base URL".to_owned()
        }
        Error::Refused(it) if it.is_out_of_credit() => {
            format!("add credit to your account with {name}, or give another --provider")
        }
        Error::Refused(it) if it.status == 403 => {
            format!("check what the key may use; see `tooljig ai models --provider {name}`")
        }
        Error::Refused(it)
            if it.status == 413 || it.code.as_deref() == Some("context_length_exceeded") =>
        {
            "send less, or give a --model that takes more".to_owned()
        }
        Error::Refused(it) if it.status < 300 => {
            "any part of the answer that came is incomplete; try again".to_owned()
        }
        Error::Refused(_) => "change what its message names, or give another --model".to_owned(),
        Error::Unsupported(option) if option == "server_tools" => {
            "leave out --web-search and --code-execution, or use anthropic or gemini".to_owned()
        }
        Error::Unsupported(option) => {
            format!("leave out --{}, or use another provider or model", option.replace('_', "-"))
        }
        Error::Timeout(_) => "try again, or give a longer --timeout".to_owned(),
        Error::BrokenOff(_) => "what came is incomplete; try again".to_owned(),
        Error::Config(_) | Error::Unreachable(_) | Error::Malformed(_) => {
            "check --base-url, or the settings that `tooljig ai providers` shows".to_owned()
        }
        _ => return error.into_problem(name),
    };
    error.into_problem(name).with_hint(hint)
}

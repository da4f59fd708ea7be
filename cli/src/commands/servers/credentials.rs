//! What becomes of a server's credentials when its entry changes.

use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_config::edit::Destination;
use tooljig_mcp_client::LoginStatus;
use tooljig_runtime::{Runtime, Target};
use url::Url;

use crate::terminal;

const OF_ONE_ORIGIN: [&str; 3] = ["headers", "headersHelper", "oauth"];

pub(super) struct Credentials<'d> {
    name: &'d str,
    destination: &'d Destination,
    former: Option<Target>,
    client_secret: Option<String>,
}

impl<'d> Credentials<'d> {
    /// Notes what the entry is now, and asks for a secret before anything is changed.
    pub(super) fn before(
        name: &'d str,
        destination: &'d Destination,
        asks_for_secret: bool,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Self, Problem> {
        let former =
            destination.layer(runtime.env()).and_then(|layer| Target::in_layer(&layer, name)).ok();
        let client_secret =
            asks_for_secret.then(|| terminal::read_client_secret(context)).transpose()?;
        Ok(Self { name, destination, former, client_secret })
    }

    /// Brings the logins in line with the changed entry.
    pub(super) async fn apply(self, runtime: &Runtime, context: &Context) -> Result<(), Problem> {
        let current = Target::in_layer(&self.destination.layer(runtime.env())?, self.name);
        if let Some(former) = self.former {
            let moved = log_out_of_old_url(former, current.as_ref().ok(), runtime, context).await;
            moved.unwrap_or_else(|problem| context.warn(problem));
        }
        let Some(secret) = self.client_secret else { return Ok(()) };
        let target = current?;
        let kept = runtime.account(&target)?.set_client_secret(&secret).await;
        kept.map_err(|error| target.problem(error))
    }
}

/// Ends the logins at a URL that an entry has left, unless another entry has it. Those of a removed
/// entry stay, since another project may have the same server.
async fn log_out_of_old_url(
    mut former: Target,
    current: Option<&Target>,
    runtime: &Runtime,
    context: &Context,
) -> Result<(), Problem> {
    if let Some(Target { entry, .. }) = current
        && entry.url.as_deref().map(origin) != former.entry.url.as_deref().map(origin)
        && entry.headers.iter().any(|(name, value)| former.entry.headers.get(name) == Some(value))
    {
        context.warn("headers that it had now go to another origin");
    }
    let profiles = |target: &Target| runtime.account(target).ok()?.profiles().ok();
    let (logins, config) = (profiles(&former).unwrap_or_default(), runtime.load_config()?);
    if config.names().any(|name| {
        Target::in_config(&config, name).is_ok_and(|it| profiles(&it).as_ref() == Some(&logins))
    }) {
        return Ok(());
    }
    for LoginStatus { url, profile, kept_in, .. } in logins {
        former.entry.profile = Some(profile.clone());
        if current.is_some() {
            runtime.account(&former)?.erase().await.map_err(|it| former.problem(it))?;
        }
        match (kept_in, current) {
            (None, _) => {}
            (_, Some(_)) => context.note(&format!("The login `{profile}` for {url} is forgotten.")),
            (_, None) => context.note(&format!(
                "Its login stays until `tooljig logout '{url}' --profile {profile}`."
            )),
        }
    }
    Ok(())
}

fn origin(url: &str) -> String {
    Url::parse(url).map_or(url.to_owned(), |it| it.origin().ascii_serialization())
}

/// Takes out of an entry what must not follow it to the origin of `url`.
pub(super) fn remove_credentials(entry: &mut Value, url: &str, context: &Context) {
    let is_moving = entry["url"].as_str().is_some_and(|old| origin(old) != origin(url));
    for key in OF_ONE_ORIGIN.into_iter().filter(|_| is_moving) {
        if entry.as_object_mut().and_then(|entry| entry.shift_remove(key)).is_some() {
            context.warn(format!("its old `{key}` does not follow it to another origin"));
        }
    }
}

//! What becomes of a server's credentials when its entry changes.

use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use url::Url;

use crate::{config::edit::Destination, logins, target::Target};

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
        context: &Context,
    ) -> Result<Self, Problem> {
        let former = destination.layer(context).and_then(|layer| layer.target(name)).ok();
        let client_secret =
            asks_for_secret.then(|| logins::read_client_secret(context)).transpose()?;
        Ok(Self { name, destination, former, client_secret })
    }

    /// Brings the logins in line with the changed entry.
    pub(super) async fn follow(self, context: &Context) -> Result<(), Problem> {
        if let Some(former) = self.former {
            logins::forget_if_unused(former, context).await.unwrap_or_else(|it| context.warn(it));
        }
        let Some(secret) = self.client_secret else { return Ok(()) };
        let target = self.destination.layer(context)?.target(self.name)?;
        let kept = logins::account(&target, context)?.set_client_secret(&secret).await;
        kept.map_err(|error| target.problem(error))
    }
}

/// Takes out of an entry what must not follow it to the origin of `url`.
pub(super) fn leave_behind(entry: &mut Value, url: &str, context: &Context) {
    let origin =
        |url: &str| Url::parse(url).map_or(url.to_owned(), |it| it.origin().ascii_serialization());
    let is_moving = entry["url"].as_str().is_some_and(|old| origin(old) != origin(url));
    for key in OF_ONE_ORIGIN.into_iter().filter(|_| is_moving) {
        if entry.as_object_mut().and_then(|entry| entry.shift_remove(key)).is_some() {
            context.warn(format!("its old `{key}` does not follow it to another origin"));
        }
    }
}

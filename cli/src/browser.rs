//! Opening a login's page: by `$BROWSER`, or else as the system does. No shell sees the URL.

use std::{process::Stdio, sync::Arc};

use futures::{FutureExt, future::BoxFuture};
use tokio::process::Command;
use tooljig_argparse::Context;
use tooljig_mcp_client::{Browser, Error};
use tooljig_runtime::{Target, target};

use crate::terminal;

const SYSTEM_OPENER: &str = if cfg!(windows) {
    "rundll32 url.dll,FileProtocolHandler"
} else if cfg!(target_os = "macos") {
    "open"
} else {
    "xdg-open"
};

/// The user's browser, for signing in to the server of this name.
pub(crate) struct UsersBrowser {
    pub(crate) server: String,
    pub(crate) context: Context,
}

/// The browser that a server may open by itself, which it may only if a person is there.
pub(crate) fn if_interactive(target: &Target, context: &Context) -> Option<Arc<dyn Browser>> {
    let browser = || UsersBrowser { server: target.name.clone(), context: context.clone() };
    (target.entry.url.is_some() && terminal::is_interactive()).then(|| Arc::new(browser()) as _)
}

impl UsersBrowser {
    /// `$BROWSER` is a command, or several between colons, in which `%s` may stand for the URL.
    async fn launch(&self, url: &str) -> bool {
        let chosen = self.context.var("BROWSER").unwrap_or(SYSTEM_OPENER);
        let separator = if cfg!(windows) { ';' } else { ':' };
        for line in chosen.split(separator) {
            let mut words = match std::path::Path::new(line).is_file() {
                true => vec![line.to_owned()],
                false => target::split_words(line).unwrap_or_default(),
            };
            if !words.iter().any(|word| word.contains("%s")) {
                words.push("%s".to_owned());
            }
            let [program, args @ ..] = words.as_slice() else { continue };
            let mut command = Command::new(program);
            command.args(args.iter().map(|word| word.replace("%s", url)));
            // A browser that stays open must not hold the caller's pipes.
            command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
            if command.status().await.is_ok_and(|status| status.success()) {
                return true;
            }
        }
        false
    }
}

impl Browser for UsersBrowser {
    fn open<'a>(&'a self, url: &'a str) -> BoxFuture<'a, Result<(), Error>> {
        self.context.show_progress("");
        self.context.note(&format!("Sign in to `{}` in your browser, at\n{url}", self.server));
        async {
            match (self.launch(url).await, terminal::is_interactive()) {
                (true, _) => {}
                (false, true) => self.context.note(
                    "No browser could be started. Open that page on this machine, or log in with --manual.",
                ),
                (false, false) => return Err(Error::Login("no browser could be started".into())),
            }
            Ok(())
        }
        .boxed()
    }
}

//! `login`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_mcp_client::{Account, DeviceCode, Error, LoginStatus, OAuth};
use tooljig_runtime::{Runtime, lookup};

use super::status;
use crate::{browser::UsersBrowser, runtimes::Runtimes, terminal};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Login {
    /// A configured name, or a URL
    server: String,
    /// Print the page to open anywhere, and take the address that the browser ends up at
    #[serde(default)]
    manual: bool,
    /// Finish a manual login with that address; `-` reads it from stdin
    #[schemars(extend("x-value-name" = "URL"))]
    redirect: Option<String>,
    /// Sign in with a code on another device
    #[serde(default)]
    device: bool,
    /// Sign in as the client itself, with no person
    #[serde(default)]
    client_credentials: bool,
    /// Keep a token that you have, such as an API key; it is asked for, or read from stdin
    #[serde(default)]
    token: bool,
    /// Sign in anew, even if the last login can be refreshed
    #[serde(default)]
    force: bool,
    /// The scopes to ask for, in place of those that the server names
    #[schemars(extend("x-value-name" = "SCOPE", "x-aliases" = ["scope"]))]
    #[serde(default)]
    oauth_scope: Vec<String>,
    /// The id of a client that you have registered; it is remembered
    #[schemars(extend("x-value-name" = "ID"))]
    client_id: Option<String>,
    /// Take its secret from MCP_CLIENT_SECRET, or else ask for it or read it from stdin
    #[serde(default)]
    client_secret: bool,
    /// It is registered to redirect to http://localhost:PORT/callback
    #[schemars(range(min = 1), extend("x-value-name" = "PORT"))]
    callback_port: Option<u16>,
    /// Have the browser end up here; with --manual that may be another machine
    #[schemars(extend("x-value-name" = "URL"))]
    callback_url: Option<String>,
    /// The https URL of a document that describes the client
    #[schemars(extend("x-value-name" = "URL"))]
    client_metadata_url: Option<String>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Sign in to a server: by a refresh if that works, and else in the browser.\n\
                       Without a terminal --manual prints the page and ends, and --redirect finishes later.";
    let view = |result: &Value, _: &Context| match result["next"].as_str() {
        Some(next) => format!(
            "Open this page:\n{}\nThen run: {next}",
            result["page"].as_str().unwrap_or_default()
        ),
        None => status::sentence(result),
    };
    Command::typed_async("login", description, runtimes.bind_async(login))
        .with_view(View::ForPeople(view))
        .example("linear --profile work")
        .example("linear --manual")
        .example("crm --client-id 1234 --client-secret --callback-port 8765")
}

async fn login(args: Login, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let ways =
        [args.manual || args.redirect.is_some(), args.device, args.client_credentials, args.token];
    if ways.into_iter().filter(|is_given| *is_given).count() > 1 {
        return Err(Problem::new(
            Code::Usage,
            "--manual, --device, --client-credentials and --token exclude each other",
        )
        .with_hint("give one of them"));
    }
    let mut target = lookup::target(&args.server, &runtime)?;
    let as_configured = target.entry.oauth.clone();
    args.apply_to(&mut target.entry.oauth);
    let account = runtime.account(&target)?;
    let to_problem = |error| target.problem(error);
    if args.client_secret {
        account
            .set_client_secret(&terminal::read_client_secret(&context)?)
            .await
            .map_err(to_problem)?;
    }
    if args.force || !args.oauth_scope.is_empty() {
        account.forget_required_scopes().await.map_err(to_problem)?;
    }
    let is_same_login = target.entry.oauth == as_configured && !args.client_secret;
    let status = match args.redirect.as_deref() {
        Some("-") => account.finish_login(&terminal::piped_line(&context)).await,
        Some(redirect) => account.finish_login(redirect).await,
        None if args.token => {
            account.log_in_with_token(&terminal::read_secret("Token: ", &context)).await
        }
        None if is_same_login && !args.force && account.refresh().await.unwrap_or(false) => {
            account.status()
        }
        None if args.manual => {
            let page = account.begin_login().await.map_err(to_problem)?;
            if !terminal::is_interactive() {
                let next = format!("{} --redirect 'ADDRESS'", target.login_command());
                let note = "ADDRESS is where the browser ends up, though that page does not load";
                return Ok(
                    json!({"server": target.name, "page": page, "next": next, "note": note}),
                );
            }
            paste(&account, &page, &context).await
        }
        None if args.device => {
            let show = |device: &DeviceCode| {
                context.note(&format!("Open {} and enter the code {}", device.url, device.code));
            };
            account.log_in_on_device(show).await
        }
        None if target.entry.oauth.client_credentials
            || (account.is_clients_own() && !args.force) =>
        {
            account.log_in_as_client().await
        }
        None => {
            account
                .log_in(&UsersBrowser { server: target.name.clone(), context: context.clone() })
                .await
        }
    };
    Ok(status::row(Some(&target.name), &status.map_err(to_problem)?))
}

impl Login {
    fn apply_to(&self, oauth: &mut OAuth) {
        if self.client_id.is_some() && self.client_id != oauth.client_id {
            (oauth.client_id, oauth.client_secret) = (self.client_id.clone(), None);
        }
        if self.client_secret {
            oauth.client_secret = None;
        }
        if self.callback_port.is_some() || self.callback_url.is_some() {
            (oauth.callback_port, oauth.redirect_uri) =
                (self.callback_port, self.callback_url.clone());
        }
        if !self.oauth_scope.is_empty() {
            let scopes = self.oauth_scope.iter().flat_map(|it| it.split_whitespace());
            oauth.scopes = scopes.map(Into::into).collect();
        }
        oauth.client_metadata_url =
            self.client_metadata_url.clone().or(oauth.client_metadata_url.take());
        oauth.client_credentials |= self.client_credentials;
    }
}

async fn paste(account: &Account, page: &str, context: &Context) -> Result<LoginStatus, Error> {
    context.note(&format!(
        "Open this page in any browser:\n{page}\nThe page that it ends up at does not load. Paste that page's address."
    ));
    let mut outcome = Err(Error::Login("no address was given".to_owned()));
    while let Ok(Some(pasted)) =
        tokio::task::spawn_blocking(|| terminal::ask_at_length("Address: ")).await
    {
        outcome = account.finish_login(&pasted).await;
        let Err(Error::Login(why)) = &outcome else { break };
        context.note(&format!("That did not work: {why}. Paste again, or press Ctrl-D."));
    }
    outcome
}

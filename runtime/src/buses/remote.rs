//! The same requests, to a bus that is served on HTTP.

use std::{
    sync::OnceLock,
    time::{Duration, Instant},
};

use reqwest::{Client, StatusCode, header::CONTENT_TYPE, redirect};
use serde_json::{Value, json};
use tooljig_agent_bus::Route;
use tooljig_argparse::{Code, Object, Problem};
use url::Url;

use super::failure::Failure;
use crate::settings::Settings;

const BEARER: &str = "TOOLJIG_BUS_BEARER";

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Beyond the time that a request asks the bus to wait.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(65);
/// How long a server that went away during a receive gets to come back.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(100);

pub(super) struct RemoteBus {
    url: Url,
    bearer: Option<String>,
}

impl RemoteBus {
    /// The one that the caller has named, if any.
    pub(super) fn of(settings: &Settings) -> Result<Option<Self>, Problem> {
        let Some(text) = &settings.bus_url else { return Ok(None) };
        let is_plain = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.password().is_none()
        };
        let url = Url::parse(&format!("{}/", text.trim_end_matches('/'))).ok().filter(is_plain);
        url.map(|url| Some(Self { url, bearer: settings.env.var(BEARER) })).ok_or_else(|| {
            Problem::new(Code::Usage, "the bus's URL is not valid").with_hint(format!(
                "write it as http://HOST:PORT, and put any bearer token in {BEARER}"
            ))
        })
    }

    pub(super) async fn ask(
        &self,
        route: Route,
        mut body: Object,
        kept: &OnceLock<Client>,
    ) -> Result<Value, Failure> {
        let url = &self.url;
        let wait =
            Duration::from_millis(body.get("timeout_ms").and_then(Value::as_u64).unwrap_or(0));
        if route == Route::Receive {
            let receipt = getrandom::u64()
                .map_err(|error| Problem::new(Code::Internal, error.to_string()))?;
            body.insert("receipt".to_owned(), receipt.to_string().into());
        }
        let (client, began, mut lost) = (client(url, kept)?, Instant::now(), None);
        loop {
            let mut request = client.post(format!("{url}{}", route.name()));
            if let Some(token) = &self.bearer {
                request = request.bearer_auth(token);
            }
            let request =
                request.header(CONTENT_TYPE, "application/json").body(json!(body).to_string());
            let exchange = async {
                let response =
                    request.timeout(wait.saturating_add(RESPONSE_TIMEOUT)).send().await?;
                Ok::<_, reqwest::Error>((response.status(), response.bytes().await?))
            };
            let (asked, outcome) = (Instant::now(), exchange.await);
            let (failure, was_sent) = match outcome {
                Ok((status, bytes)) => match read(url, status, &bytes) {
                    Err(failure) if status == StatusCode::SERVICE_UNAVAILABLE => {
                        // A server that kept it waiting had come back.
                        lost.take_if(|_| asked.elapsed() > CONNECT_TIMEOUT);
                        (failure, true)
                    }
                    answer => return answer,
                },
                Err(error) => {
                    let was_sent = lost.is_some() || !(error.is_connect() || error.is_builder());
                    (unreachable(url, &error, was_sent && !route.only_reads()).into(), was_sent)
                }
            };
            // With its receipt, a receive gets the mail again that was in an answer that broke off.
            let may_repeat = route == Route::Receive && was_sent;
            if !may_repeat || lost.get_or_insert_with(Instant::now).elapsed() > RECONNECT_TIMEOUT {
                return Err(failure);
            }
            tokio::time::sleep(PAUSE).await;
            let left = wait.saturating_sub(began.elapsed()).as_millis();
            body.insert("timeout_ms".to_owned(), u64::try_from(left).unwrap_or(u64::MAX).into());
        }
    }
}

fn client(url: &Url, kept: &OnceLock<Client>) -> Result<Client, Problem> {
    if let Some(client) = kept.get() {
        return Ok(client.clone());
    }
    // A redirect would take the body, with its token, somewhere else.
    let mut builder =
        Client::builder().connect_timeout(CONNECT_TIMEOUT).redirect(redirect::Policy::none());
    if url.scheme() == "http" {
        // Loading certificates takes milliseconds, and a proxy would see the tokens.
        builder = builder.tls_certs_only([]).no_proxy();
    }
    let client = builder.build().map_err(|error| unreachable(url, &error, false))?;
    Ok(kept.get_or_init(|| client).clone())
}

fn read(url: &Url, status: StatusCode, bytes: &[u8]) -> Result<Value, Failure> {
    let answer: Value = serde_json::from_slice(bytes).unwrap_or_default();
    if status.is_success() && (answer.is_object() || answer.is_array()) {
        return Ok(answer);
    }
    let text = |name: &str| answer[name].as_str().map(str::to_owned);
    let Some(what) = text("error") else {
        let problem = Problem::new(Code::ServerFailed, format!("{url} does not answer as a bus"));
        return Err(problem
            .because(status)
            .with_hint("give the URL of a `tooljig bus serve`")
            .into());
    };
    let known = [Code::Conflict, Code::TooLarge, Code::Storage];
    let code = known.into_iter().find(|code| answer["code"] == code.as_str());
    let code = code.unwrap_or(match status {
        StatusCode::UNAUTHORIZED => Code::SignInNeeded,
        StatusCode::NOT_FOUND => Code::NotFound,
        StatusCode::GATEWAY_TIMEOUT => Code::Timeout,
        StatusCode::SERVICE_UNAVAILABLE => Code::NoConnection,
        _ if status.is_client_error() => Code::InvalidInput,
        _ => Code::ServerFailed,
    });
    let mut problem = Problem::new(code, what).because(text("why").unwrap_or_default());
    problem.hint = match code {
        Code::SignInNeeded => {
            Some(format!("set {BEARER} to a token from `tooljig token add` there"))
        }
        _ => text("hint"),
    };
    Err(Failure { problem, reason: text("reason").unwrap_or_default() })
}

fn unreachable(url: &Url, error: &reqwest::Error, may_have_acted: bool) -> Problem {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |it| it.source());
    let (what, hint) = match may_have_acted {
        true => ("no answer came from", "the outcome is unknown: look before you repeat it"),
        false => ("cannot reach", "start it with `tooljig bus serve`, or correct --bus-url"),
    };
    Problem::new(Code::NoConnection, format!("{what} the bus at {url}"))
        .because(causes.last().unwrap_or(error))
        .with_hint(hint)
}

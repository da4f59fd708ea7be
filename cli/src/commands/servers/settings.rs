//! The flags that `add` and `edit` share, and what they make of an entry.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::Object;
use tooljig_config::servers::reason;
use tooljig_mcp_client::{ServerEntry, Transport};
use tooljig_schema_core::{Input, merge};

const OF_A_PROGRAM: [&str; 6] = ["command", "args", "env", "envFile", "inheritEnv", "cwd"];
const OF_A_URL: [&str; 6] = ["url", "headers", "headersHelper", "oauth", "profile", "caFile"];

#[derive(Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Settings {
    /// How it is reached; by default the target tells
    #[schemars(extend("short" = "t"))]
    pub(super) transport: Option<Transport>,
    /// A variable for the program; ${VAR} is resolved on connecting
    #[schemars(extend("short" = "e", "x-split" = false, "x-value-name" = "NAME=VALUE"))]
    env: Vec<String>,
    /// The folder that the program starts in, if not the caller's
    #[schemars(extend("x-value-name" = "DIR"))]
    cwd: Option<String>,
    /// A header for each request; ${VAR} is resolved on connecting
    #[schemars(extend("short" = "H", "x-split" = false, "x-value-name" = "NAME: VALUE"))]
    header: Vec<String>,
    /// The variable that holds a token, to send as `Authorization: Bearer`
    #[schemars(extend("x-value-name" = "VAR"))]
    bearer_token_env_var: Option<String>,
    /// A shell command that prints more headers, as a JSON object
    #[schemars(extend("x-value-name" = "COMMAND"))]
    headers_helper: Option<String>,
    /// The id of an OAuth client that is registered already
    #[schemars(extend("x-value-name" = "ID"))]
    client_id: Option<String>,
    /// Keep its secret with your logins, from MCP_CLIENT_SECRET, a prompt or stdin
    pub(super) client_secret: bool,
    /// The port of that client's redirect URL
    #[schemars(range(min = 1), extend("x-value-name" = "PORT"))]
    callback_port: Option<u16>,
    /// An OAuth scope to ask for
    #[schemars(extend("x-value-name" = "SCOPE"))]
    oauth_scope: Vec<String>,
    /// Which of your accounts with it to use
    #[schemars(extend("x-value-name" = "NAME"))]
    profile: Option<String>,
    /// What it is for
    pub(super) description: Option<String>,
    /// The only tools that may be used
    #[schemars(extend("x-value-name" = "GLOB"))]
    allowed_tools: Option<Vec<String>>,
    /// Tools that may not be used, whatever is allowed
    #[schemars(extend("x-value-name" = "GLOB"))]
    disabled_tools: Option<Vec<String>>,
    /// Seconds to wait for an answer or for progress [default: 60]
    #[schemars(extend("exclusiveMinimum" = 0, "x-value-name" = "SECONDS"))]
    timeout: Option<f64>,
    /// Seconds to keep it after its last use [default: 300]
    #[schemars(range(min = 0), extend("x-value-name" = "SECONDS"))]
    idle_timeout: Option<f64>,
}

/// What an entry starts or reaches.
pub(super) enum Address {
    Url(String),
    Program(String, Vec<String>),
}

impl Settings {
    /// `claude mcp add` reads `-e A=1 B=2` and `-H 'A: 1' 'B: 2'` as two each, where this grammar
    /// takes the second for a positional. Gives the words that are neither.
    pub(super) fn take_extra_words(&mut self, mut words: Vec<String>) -> Vec<String> {
        let has_name_before = |mark: &str, word: &str| {
            word.split_once(mark).is_some_and(|(name, _)| {
                !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
            })
        };
        let variables = words.iter().take_while(|word| has_name_before("=", word)).count();
        self.env.extend(words.drain(..variables));
        if !self.header.is_empty() {
            self.header.extend(words.extract_if(.., |word| has_name_before(": ", word)));
        }
        words
    }
    /// Lays these over an entry as it is written. The error says why they cannot be, and shows no
    /// value, since any may be a secret.
    pub(super) fn apply(self, address: Option<Address>, entry: &mut Object) -> Result<(), String> {
        address.map_or(Ok(()), |address| address.apply(entry))?;
        let has_id = self.client_id.is_some()
            || entry.get("oauth").is_some_and(|it| it["clientId"].is_string());
        if self.client_secret && !has_id {
            return Err("--client-secret needs --client-id".into());
        }
        let changes = self.into_changes()?;
        let is_program = match changes.get("type").or(entry.get("type")) {
            Some(transport) => transport == "stdio",
            None => entry.contains_key("command"),
        };
        let gives_any = |keys: &[&str]| keys.iter().any(|key| changes.contains_key(*key));
        match is_program {
            true if gives_any(&OF_A_URL) => {
                return Err("a program takes no --header and no flags for sign-in".into());
            }
            false if gives_any(&OF_A_PROGRAM) => {
                return Err("a URL takes no --env and no --cwd".into());
            }
            _ => {}
        }
        // The names of headers have no case.
        if let Some(Value::Object(old)) = entry.get_mut("headers")
            && let Some(Value::Object(new)) = changes.get("headers")
        {
            let is_respelled =
                |old: &String| new.keys().any(|new| new != old && new.eq_ignore_ascii_case(old));
            old.retain(|name, _| !is_respelled(name));
        }
        for (key, value) in changes {
            merge(entry.entry(key).or_insert(Value::Null), value);
        }
        Ok(())
    }

    fn into_changes(self) -> Result<Object, String> {
        let env = pairs(&self.env, |text| text.split_once('=')).ok_or("--env takes NAME=VALUE")?;
        let mut headers = pairs(&self.header, |text| {
            let (name, value) = text.split_once(':')?;
            Some((name, value.trim())).filter(|(_, value)| !value.contains(char::is_control))
        })
        .ok_or("--header takes 'NAME: VALUE'")?;
        if let Some(name) = self.bearer_token_env_var {
            let is_name = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_';
            // Tokens too are often of letters, digits and `_`, but are long and of mixed case.
            let is_short = name.len() <= 24 && name.to_ascii_uppercase().chars().all(is_name);
            if name.is_empty() || !(is_short || name.chars().all(is_name)) {
                return Err("--bearer-token-env-var takes a variable's name, not its value".into());
            }
            if headers.keys().any(|header| header.eq_ignore_ascii_case("Authorization")) {
                return Err("--bearer-token-env-var is an Authorization header already".into());
            }
            headers.insert("Authorization".into(), format!("Bearer ${{{name}}}").into());
        }
        let scopes: Vec<_> = self.oauth_scope.iter().flat_map(|it| it.split_whitespace()).collect();
        let oauth = given([
            ("clientId", json!(self.client_id)),
            ("callbackPort", json!(self.callback_port)),
            ("scopes", json!(Some(scopes).filter(|scopes| !scopes.is_empty()))),
        ]);
        let mut times = ServerEntry::default();
        (times.timeout, times.idle_timeout) = (self.timeout, self.idle_timeout);
        let mut times = json!(times);
        Ok(given([
            ("type", json!(self.transport)),
            ("env", env.into()),
            ("cwd", json!(self.cwd)),
            ("headers", headers.into()),
            ("headersHelper", json!(self.headers_helper)),
            ("oauth", oauth.into()),
            ("profile", json!(self.profile)),
            ("description", json!(self.description)),
            ("allowedTools", json!(self.allowed_tools)),
            ("disabledTools", json!(self.disabled_tools)),
            ("timeout", times["timeout"].take()),
            ("idleTimeout", times["idleTimeout"].take()),
        ]))
    }
}

impl Address {
    /// What only the other kind of server has is dropped.
    fn apply(self, entry: &mut Object) -> Result<(), String> {
        let mut drop_all = |keys: &[&str]| entry.retain(|key, _| !keys.contains(&key.as_str()));
        match self {
            Self::Url(url) => {
                let starts = ["http://", "https://", "ws://", "wss://", "${"];
                if !starts.iter().any(|start| url.starts_with(start)) {
                    return Err("a URL must start with http://, https://, ws:// or wss://".into());
                }
                drop_all(&OF_A_PROGRAM);
                let transport = match entry.get("type") {
                    _ if url.starts_with("ws") => "ws",
                    Some(transport) if transport == "sse" => "sse",
                    _ => "http",
                };
                entry.extend(given([("type", transport.into()), ("url", url.into())]));
            }
            Self::Program(program, args) => {
                drop_all(&OF_A_URL);
                drop_all(if args.is_empty() { &["type", "args"] } else { &["type"] });
                let args = json!(Some(args).filter(|args| !args.is_empty()));
                entry.extend(given([("command", program.into()), ("args", args)]));
            }
        }
        Ok(())
    }
}

/// The entry that `written` is, or else why it is none.
pub(super) fn validate(written: &Value) -> Result<ServerEntry, String> {
    ServerEntry::read(Input::loose(written.clone())).map_err(reason)
}

fn pairs(texts: &[String], split: impl Fn(&str) -> Option<(&str, &str)>) -> Option<Object> {
    let pair = |text: &String| {
        let (name, value) = split(text)?;
        let is_name = !name.is_empty() && !name.contains(char::is_whitespace);
        is_name.then(|| (name.to_owned(), value.into()))
    };
    texts.iter().map(pair).collect()
}

/// The fields that have a value.
fn given<const N: usize>(fields: [(&str, Value); N]) -> Object {
    let fields = fields.into_iter().filter(|(_, value)| !value.is_null() && *value != json!({}));
    fields.map(|(key, value)| (key.to_owned(), value)).collect()
}

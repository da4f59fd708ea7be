//! A client's entry as one of tooljig's. No two clients give one key different meanings, so all
//! spellings are read for all of them.

use std::path::Path;

use indexmap::IndexMap;
use serde_json::{Value, json};
use tooljig_mcp_client::{Error, ServerEntry, Transport};
use tooljig_schema_core::{Input, Step, text};

use super::{
    quirks,
    references::{self, ESCAPE, Rewriter, Role},
    server::ClientServer,
};

/// Other clients' keys, and ours for them. Of several, the last that is there counts.
const SPELLINGS: &[(&str, &str)] = &[
    ("cmd", "command"),
    ("executable", "command"),
    ("environment", "env"),
    ("envs", "env"),
    ("uri", "url"),
    ("server_url", "url"),
    ("serverUrl", "url"),
    ("base_url", "url"),
    ("baseUrl", "url"),
    ("httpUrl", "url"),
    ("http_headers", "headers"),
    ("includeTools", "allowedTools"),
    ("enabled_tools", "allowedTools"),
    ("available_tools", "allowedTools"),
    ("allowed_tools", "allowedTools"),
    ("blocked_tools", "disabledTools"),
    ("blockedTools", "disabledTools"),
    ("excludeTools", "disabledTools"),
    ("disabled_tools", "disabledTools"),
    ("tool_timeout_sec", "timeout"),
    ("transportType", "type"),
    ("transport", "type"),
    ("auth", "oauth"),
    ("client_id", "oauth.clientId"),
    ("oauth_client_id", "oauth.clientId"),
    ("oauthClientId", "oauth.clientId"),
    ("oauth_client_secret", "oauth.clientSecret"),
    ("oauthClientSecret", "oauth.clientSecret"),
    ("oauth_redirect_url", "oauth.redirectUri"),
    ("oauthRedirectUrl", "oauth.redirectUri"),
    ("oauth_scope", "oauth.scopes"),
    ("oauthScope", "oauth.scopes"),
    ("scopes", "oauth.scopes"),
];

/// The same within `oauth`.
const OAUTH_SPELLINGS: [(&str, &str); 5] = [
    ("client_id", "clientId"),
    ("CLIENT_ID", "clientId"),
    ("CLIENT_SECRET", "clientSecret"),
    ("callback_port", "callbackPort"),
    ("scope", "scopes"),
];

const FOUND_BY_DISCOVERY: [&str; 4] =
    ["oauth_resource", "authServerMetadataUrl", "authorizationUrl", "tokenUrl"];

pub struct Translation {
    pub entry: ServerEntry,
    /// The variables that it needs, each with the text by which the client passes it on.
    pub needs: IndexMap<String, String>,
    /// What will not work as it did in the client.
    pub notes: Vec<String>,
}

impl ClientServer {
    pub fn translate(&self) -> Result<Translation, Error> {
        let (source, mut raw) = (self.source(), self.raw.clone());
        flatten(&mut raw);
        let given = raw.clone().into_json();
        refuse_what_is_the_clients(&given)?;
        respell(&mut raw, &given);
        let mut entry = ServerEntry::read(raw)?;
        quirks::apply(&mut entry, &given, source);
        entry.workspace.clone_from(&source.workspace);
        // A switch that cannot be read is off.
        let is_enabled = matches!(&*text::word(&given["enabled"]), "null" | "true");
        entry.disabled |= self.is_off || !is_enabled;
        entry.timeout = entry.timeout.map(|ticks| ticks / source.client.ticks_per_second);
        let scopes = entry.oauth.scopes.iter().flat_map(|scopes| scopes.split_whitespace());
        entry.oauth.scopes = scopes.map(str::to_owned).collect();

        let mut rewriter = Rewriter {
            syntax: source.client.references,
            file: &source.path,
            inputs: &self.list.inputs,
            env: entry.env.clone(),
            needs: IndexMap::new(),
        };
        for (role, text) in texts(&mut entry) {
            *text = rewriter.rewrite(text, role).map_err(|reference| {
                Error::Config(format!("only its client can resolve {reference}"))
            })?;
        }
        let mut needs = rewriter.needs;
        add_named_variables(&mut entry, &given, &mut needs);
        if entry.kind()? != Transport::Stdio {
            entry.env.clear();
        }
        Ok(Translation { notes: notes(&given, &needs), entry, needs })
    }
}

fn refuse_what_is_the_clients(given: &Value) -> Result<(), Error> {
    let url = ["url", "uri"].iter().find_map(|key| given[key].as_str()).unwrap_or_default();
    let has = |key| given.get(key).is_some();
    let why = match given["type"].as_str() {
        _ if !given.is_object() => "it is not an object",
        Some("builtin" | "platform" | "frontend" | "inline_python" | "sdk") => {
            "it is a part of its client"
        }
        _ if has("settings") && !has("command") && url.is_empty() => {
            "it is an extension of its client"
        }
        _ if url.starts_with("unix:")
            || url.starts_with("pipe:")
            || given["socket"].is_string() =>
        {
            "it is reached by a local socket, which tooljig does not do"
        }
        _ => return Ok(()),
    };
    Err(Error::Config(why.to_owned()))
}

/// Zed's older entries, Cline's command line and Goose's guide have the fields a level down.
fn flatten(raw: &mut Input) {
    for (key, tells) in [("command", "path"), ("transport", "type"), ("config", "type")] {
        let nested = raw.clone().remove(key).filter(|nested| nested.keys().contains(&tells));
        // Beside a program or a URL, it is a setting for the server.
        let is_whole = ["command", "url"].iter().any(|it| *it != key && raw.keys().contains(it));
        if let Some(mut nested) = nested.filter(|_| key == "transport" || !is_whole) {
            raw.remove(key);
            rename(&mut nested, &[("path", "command")]);
            nested
                .into_fields()
                .into_iter()
                .flatten()
                .for_each(|(key, value)| put(raw, &key, value));
        }
    }
}

/// `given` is `raw` as it was.
fn respell(raw: &mut Input, given: &Value) {
    // Empty values that stand for "none" or "all".
    raw.retain(|key| match (key, &given[key]) {
        (_, Value::Null) => false,
        ("oauth" | "auth", value) => value.is_object(),
        ("available_tools" | "includeTools", value) => value != &json!([]),
        ("timeout", value) => value != 0,
        _ => true,
    });
    rename(raw, SPELLINGS);
    // In VS Code a null keeps a variable from the server, which gets few here anyway.
    if let Some(mut env) = raw.remove("env") {
        env.retain(|name| given["env"].get(name) != Some(&Value::Null));
        put(raw, "env", env);
    }
    if let Some(mut oauth) = raw.remove("oauth") {
        rename(&mut oauth, &OAUTH_SPELLINGS);
        put(raw, "oauth", oauth);
    }
    if matches!(given["type"].as_str(), Some("local" | "remote")) {
        raw.remove("type");
    }
    // OpenCode has the program and its arguments in one list.
    if let Some(words) = given["command"].is_array().then(|| raw.remove("command")).flatten() {
        let mut words = words.into_items().into_iter();
        words.next().into_iter().for_each(|program| put(raw, "command", program));
        let more = raw.remove("args").map(Input::into_items).unwrap_or_default();
        put(raw, "args", Input::list(words.chain(more)));
    }
}

fn rename(raw: &mut Input, spellings: &[(&str, &str)]) {
    for (theirs, ours) in spellings {
        raw.remove(theirs).into_iter().for_each(|value| put(raw, ours, value));
    }
}

fn put(raw: &mut Input, dotted: &str, value: Input) {
    raw.remove(dotted);
    raw.set(&dotted.split('.').map(|key| Step::Key(key.to_owned())).collect::<Vec<_>>(), value);
}

/// Codex, Goose and mcporter have keys that name variables, in place of references.
fn add_named_variables(
    entry: &mut ServerEntry,
    given: &Value,
    needs: &mut IndexMap<String, String>,
) {
    let mut refer = |name: &str, is_required: bool| {
        needs.insert(name.to_owned(), references::to(name));
        if is_required { references::to(name) } else { references::to(&format!("{name}:-")) }
    };
    // Codex passes a variable on only if it is set.
    for (key, is_required) in [("env_vars", false), ("env_keys", true)] {
        let passed = given[key].as_array().into_iter().flatten();
        for name in passed.filter_map(|name| name.as_str().or(name["name"].as_str())) {
            entry.env.entry(name.to_owned()).or_insert_with(|| refer(name, is_required));
        }
    }
    for (header, name) in given["env_http_headers"].as_object().into_iter().flatten() {
        entry.headers.insert(header.clone(), refer(&text::word(name), false));
    }
    let first_of = |keys: [&str; 3]| keys.into_iter().find_map(|key| given[key].as_str());
    if let Some(name) = first_of(["bearer_token_env_var", "bearerTokenEnv", "bearer_token_env"]) {
        entry.headers.insert("Authorization".to_owned(), format!("Bearer {}", refer(name, true)));
    }
    let secret = ["client_secret_key", "oauthClientSecretEnv", "oauth_client_secret_env"];
    if let Some(name) = first_of(secret) {
        entry.oauth.client_secret = Some(refer(name, true));
    }
}

fn notes(given: &Value, needs: &IndexMap<String, String>) -> Vec<String> {
    let is_kept_by_the_client = |name: &&String| {
        let by_goose = given["env_keys"].as_array().is_some_and(|keys| keys.contains(&json!(name)));
        by_goose || given["client_secret_key"] == **name || name.starts_with(references::INPUT)
    };
    let variables = needs.keys().filter(is_kept_by_the_client);
    let variables = variables.map(|name| format!("set {name} to the value that its client keeps"));
    let sandbox = (given["sandboxEnabled"] == true).then(|| "it runs in no sandbox".to_owned());
    let helper = given.get("headersHelper").map(|_| "it runs a command for its headers".to_owned());
    let unused = FOUND_BY_DISCOVERY
        .into_iter()
        .filter(|key| given.get(key).or(given["oauth"].get(key)).is_some());
    let unused = unused.map(|key| format!("its `{key}` is left out: the server is asked for that"));
    variables.chain(sandbox).chain(helper).chain(unused).collect()
}

/// All that may hold references.
fn texts(entry: &mut ServerEntry) -> impl Iterator<Item = (Role, &mut String)> {
    let words = entry.command.iter_mut().chain(&mut entry.args);
    let settings = [
        &mut entry.url,
        &mut entry.cwd,
        &mut entry.env_file,
        &mut entry.oauth.client_id,
        &mut entry.oauth.client_secret,
    ];
    let settings = settings.into_iter().flatten().chain(entry.headers.values_mut());
    words
        .map(|text| (Role::Word, text))
        .chain(entry.env.values_mut().map(|text| (Role::Variable, text)))
        .chain(settings.map(|text| (Role::Setting, text)))
}

/// A project's entry, written so that it does the same from any folder.
pub(crate) fn with_absolute_paths(mut entry: ServerEntry) -> ServerEntry {
    let Some(workspace) = entry.workspace.take() else { return entry };
    let spell = |path: &Path| references::literal(&path.to_string_lossy());
    let basename = Path::new(workspace.file_name().unwrap_or_default());
    let fill = |text: &str| {
        text.replace("${workspaceFolder}", &spell(&workspace))
            .replace("${workspaceFolderBasename}", &spell(basename))
    };
    for (_, text) in texts(&mut entry) {
        *text = text.split(ESCAPE).map(fill).collect::<Vec<_>>().join(ESCAPE);
    }
    if entry.command.is_some() {
        entry.cwd.get_or_insert_default();
    }
    for path in [&mut entry.cwd, &mut entry.env_file].into_iter().flatten() {
        if !path.starts_with(['~', '$']) {
            let whole = Path::new(&spell(&workspace)).join(&*path);
            *path = whole.components().as_path().to_string_lossy().into_owned();
        }
    }
    entry
}

/// Whether two entries start or reach the same, whatever they say about its use.
pub fn is_same_server(one: &ServerEntry, other: &ServerEntry) -> bool {
    let essence = |it: ServerEntry| (it.command, it.args, it.env, it.cwd, it.url, it.headers);
    essence(one.clone()) == essence(other.clone())
        || essence(with_absolute_paths(one.clone())) == essence(with_absolute_paths(other.clone()))
}

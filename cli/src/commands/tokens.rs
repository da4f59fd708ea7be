//! `token add`, `list` and `remove`: who may use `--http`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Code, Command, Completing, Context, Problem, View};
use tooljig_config::servers::NAME_PATTERN;
use tooljig_gateway::{
    Tenant,
    tokens::{self, Token},
};
use tooljig_runtime::{Grant, Runtime};

use super::completion::server_names;
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 3] {
    let secret = |added: &Value, _: &Context| {
        format!("{}\nKeep it now: it cannot be shown again.", cell(&added["token"]))
    };
    let table = |tokens: &Value, context: &Context| {
        let cells = |token: &Value| {
            let access = if token["read_only"] == true { "read" } else { "read, write" };
            let servers = match token["servers"].as_array().map(Vec::len) {
                None => "(all)".to_owned(),
                Some(0) => "(none)".to_owned(),
                Some(_) => cell(&token["servers"]),
            };
            [cell(&token["name"]), cell(&token["tenant"]), access.to_owned(), servers]
        };
        table::of(tokens, ["NAME", "TENANT", "ACCESS", "SERVERS"], cells, context)
    };
    let names = |_: &Completing, runtime: &Runtime| {
        let tokens =
            tokens::all(runtime.home()).and_then(|tokens| tokens.read()).unwrap_or_default();
        tokens.iter().map(|token| Candidate::from(token.name.as_str())).collect()
    };
    let description = "Make a bearer token, and print it this once.\n\
        Without --tenant it has your own store, and every server that is served.";
    [
        Command::typed("token add", description, runtimes.bind(add))
            .complete("servers", runtimes.bind_completer(server_names))
            .with_view(View::ForPeople(secret))
            .example("laptop")
            .example("ann --tenant acme --read-only --servers github,linear"),
        Command::typed("token list", "List the tokens, without their secrets", runtimes.bind(list))
            .with_view(View::ForPeople(table)),
        Command::typed(
            "token remove",
            "Revoke a token at once; its tenant's store stays",
            runtimes.bind(remove),
        )
        .complete("name", runtimes.bind_completer(names)),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Add {
    /// What to call it, here and in the server's log
    #[schemars(regex(pattern = NAME_PATTERN))]
    name: String,
    /// Give it this tenant's store, and no servers but those in --servers
    #[schemars(extend("x-value-name" = "T"))]
    tenant: Option<String>,
    /// Allow only the tools that change nothing
    #[serde(default)]
    read_only: bool,
    /// Allow only these servers
    #[schemars(extend("x-value-name" = "NAME"))]
    servers: Option<Vec<String>>,
}

fn add(
    Add { name, tenant, read_only, servers }: Add,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    let tenant = tenant.map(Tenant::try_from).transpose()?;
    for server in servers.iter().flatten() {
        // It may be added later, or be in the config of the project that is served.
        if !runtime.load_config().is_ok_and(|config| config.names().any(|name| name == server)) {
            context.warn(format_args!("no server {server:?} is configured here"));
        }
    }
    let (token, secret) = Token::new(name, tenant, Grant { read_only, servers })?;
    let mut added = describe(&token);
    added["token"] = secret.into();
    tokens::all(runtime.home())?.change(|tokens| {
        let name = &token.name;
        if tokens.iter().any(|other| other.name == *name) {
            return Err(Problem::new(Code::Conflict, format!("there is already a token `{name}`"))
                .with_hint(format!("choose another name, or run `tooljig token remove {name}`")));
        }
        tokens.push(token);
        Ok(added)
    })
}

#[derive(Deserialize, JsonSchema)]
struct List {}

fn list(_: List, runtime: &Runtime, _: &Context) -> Result<Vec<Value>, Problem> {
    Ok(tokens::all(runtime.home())?.read()?.iter().map(describe).collect())
}

fn describe(token: &Token) -> Value {
    let Grant { read_only, servers } = token.grant();
    json!({"name": token.name, "tenant": token.tenant, "read_only": read_only, "servers": servers})
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Remove {
    /// The token's name
    name: String,
}

fn remove(Remove { name }: Remove, runtime: &Runtime, _: &Context) -> Result<Value, Problem> {
    tokens::all(runtime.home())?.change(|tokens| {
        // The word is not repeated, since it may be the secret, given by mistake.
        let unknown = || {
            Problem::new(Code::NotFound, "there is no token of that name")
                .with_hint("run `tooljig token list`")
        };
        tokens.extract_if(.., |token| token.name == name).next().ok_or_else(unknown)
    })?;
    Ok(json!({"removed": name}))
}

//! Which of a client's servers `--replace` moves behind the gateway.

use crate::{
    clients::{self, ClientServer, Translation},
    merged::Config,
    scope::Scope,
    servers::reason,
};

const ALL_SERVERS: &str = "--all-servers";

/// The name under which the gateway has a server, if that may move, and else why it stays. A
/// gateway does neither. `gateway_scope` is none if the caller has named the file.
pub(super) fn movable(
    server: &ClientServer,
    gateway_scope: Option<Scope>,
    config: &Config,
) -> Result<Option<(String, Translation)>, String> {
    let translation = server.translate().map_err(reason)?;
    let (theirs, from) = (&translation.entry, server.source().scope);
    if server.is_gateway(theirs) {
        return Ok(None);
    }
    // The gateway must be there wherever the server was, and for whomever.
    if gateway_scope.is_some_and(|to| from != to && (from, to) != (Scope::Local, Scope::User)) {
        return Err(format!("it is in the {0} scope; --scope {0} moves it", from.word()));
    }
    let names = server.own_names();
    let copy = names.iter().find_map(|name| {
        let ours = config.entry(name).ok()?.ok()?;
        clients::is_same_server(theirs, &ours).then_some((name, ours))
    });
    let Some((name, ours)) = copy else {
        return Err(match config.layer_of(&names[0]) {
            Ok(_) => "it differs from your server of that name; `tooljig import --force` copies it",
            Err(_) => "it is not imported; run `tooljig import` first",
        }
        .to_owned());
    };
    let to = config.layer_of(name).ok().and_then(|layer| layer.scope);
    match (from, to) {
        _ if ours.disabled && !theirs.disabled => Err("it is disabled in tooljig".to_owned()),
        (Scope::User, Some(Scope::Project | Scope::Local))
        | (Scope::Project, Some(Scope::User | Scope::Local)) => {
            Err(format!("others would lose it, unless you import it with --scope {}", from.word()))
        }
        _ => Ok(Some((name.clone(), translation))),
    }
}

/// Keeps the servers of the `former` flags, unless the new ones choose some: a client may have no
/// other way to them.
pub(super) fn keep_upstreams(args: &mut Vec<String>, former: &[String]) {
    if args.iter().any(|arg| arg.starts_with("--servers") || arg == ALL_SERVERS) {
        return;
    }
    let mut is_kept = false;
    for word in former {
        if word.starts_with('-') {
            is_kept = ["--servers", ALL_SERVERS, "--config", "--flat"]
                .iter()
                .any(|it| word.starts_with(it));
        }
        if is_kept && !(word == "--flat" && args.contains(word)) {
            args.push(word.clone());
        }
    }
}

/// Makes the gateway serve these servers: with all others, unless its flags choose some.
pub(super) fn serve_upstreams<'n>(args: &mut Vec<String>, names: impl Iterator<Item = &'n str>) {
    if args.iter().any(|arg| arg.starts_with("--servers")) {
        args.extend(names.map(|name| format!("--servers={name}")));
    } else if !args.iter().any(|arg| arg == ALL_SERVERS) {
        args.push(ALL_SERVERS.to_owned());
    }
}

//! What a `SERVER` argument means.

use tooljig_argparse::{Code, Problem};
use tooljig_config::{
    ConfigSources, Environment, Layer, home,
    servers::{SELF, valid_name},
};
use tooljig_mcp_client::ServerEntry;
use tooljig_schema_core::names;

use crate::{
    runtime::Runtime,
    sessions::{self, Session},
    target::{Target, one_off},
};

/// A [server], or else an open session.
pub fn target(name: &str, runtime: &Runtime) -> Result<Target, Problem> {
    let mut target = match server(name, runtime) {
        Err(unknown) if unknown.code == Code::NotFound => {
            let sessions = sessions::all(runtime.home())?.read()?;
            let open = sessions.iter().find(|session| session.name == name);
            return session(open.ok_or(unknown)?, runtime);
        }
        found => found?,
    };
    target.entry.profile = runtime.settings().profile.clone().or(target.entry.profile);
    Ok(target)
}

/// A configured name, a URL, `FILE:NAME` or `self`.
pub fn server(name: &str, runtime: &Runtime) -> Result<Target, Problem> {
    server_in(&runtime.settings().config_sources, name, runtime)
}

/// The server that a session has to itself.
pub fn session(session: &Session, runtime: &Runtime) -> Result<Target, Problem> {
    let mut target = Target::configured(&session.name, origin_of(session, runtime)?.entry);
    let cwd = &session.sources.cwd;
    target.entry.cwd.get_or_insert_with(|| cwd.to_string_lossy().into_owned());
    target.entry.workspace.get_or_insert_with(|| cwd.clone());
    target.entry.profile = session.profile.clone().or(target.entry.profile);
    target.session = Some(session.id.clone());
    Ok(target)
}

/// The server that a session was opened to.
pub fn origin_of(session: &Session, runtime: &Runtime) -> Result<Target, Problem> {
    match &session.stdio {
        Some(line) => Target::command_line(line),
        None => server_in(&session.sources, session.server.as_deref().unwrap_or_default(), runtime),
    }
}

/// The two parts of `SERVER/TOOL`. A URL is never split, and neither is a file's path.
pub fn split<'w>(word: &'w str, runtime: &Runtime) -> Option<(&'w str, &'w str)> {
    let is_file = |end: &usize| runtime.env().locate(&word[..*end]).is_file();
    let Some(colon) = word.match_indices(':').map(|(at, _)| at).find(is_file) else {
        let is_a_name = |start: &str| {
            !start.is_empty() && !start.ends_with(':') && !start.starts_with(['.', '~'])
        };
        return word.split_once('/').filter(|(start, _)| is_a_name(start));
    };
    // Other clients allow a slash in a name.
    let is_unknown = || server(word, runtime).is_err_and(|it| it.code == Code::NotFound);
    word.rsplit_once('/').filter(|(server, _)| server.len() > colon && is_unknown())
}

fn server_in(sources: &ConfigSources, name: &str, runtime: &Runtime) -> Result<Target, Problem> {
    if name.contains("://") {
        return Ok(Target::unnamed(ServerEntry::at_url(name)));
    }
    if name == SELF {
        let (program, store) = (home::program()?, runtime.settings().store_file()?);
        let mut entry =
            one_off(&program.to_string_lossy(), ["serve", "--db", &store.to_string_lossy()]);
        // This process records the call.
        entry.env.insert("TOOLJIG_NO_HISTORY".to_owned(), "1".to_owned());
        return Ok(Target::configured(SELF, entry));
    }
    let in_file = |problem| in_file(name, sources, runtime.env()).unwrap_or(Err(problem));
    let config = match runtime.config_from(sources) {
        Ok(config) => config,
        Err(problem) => return in_file(problem),
    };
    config.layer_of(name).map_or_else(in_file, |layer| {
        runtime.warn_of_untrusted(&config, Some(name));
        Target::in_layer(layer, name)
    })
}

/// The server of `FILE:NAME`, if that is what `word` is meant as. Both parts may have colons.
fn in_file(
    word: &str,
    sources: &ConfigSources,
    env: &Environment,
) -> Option<Result<Target, Problem>> {
    let mut splits = word.match_indices(':').map(|(at, _)| (&word[..at], &word[at + 1..]));
    let exists = |file: &str| sources.locate(file, env).is_file();
    let (file, name) = splits
        .clone()
        .find(|(file, _)| exists(file))
        .or_else(|| splits.next_back().filter(|(file, _)| file.contains(['/', '\\', '.'])))
        .or_else(|| (word.contains('.') && exists(word)).then_some((word, "")))?;
    let find = |layer: Layer| {
        let known = layer.names().find(|known| *known == name);
        let known = known.or_else(|| layer.names().find(|it| valid_name(it) == name));
        let unknown = || {
            let advice = names::advice(name, layer.names(), |it| format!("`{file}:{it}`"));
            Problem::new(Code::NotFound, format!("there is no server `{word}`"))
                .because(advice.unwrap_or_else(|| "that file has no servers".to_owned()))
                .with_hint(format!("run `tooljig servers --config {file}`"))
        };
        Ok(Target::configured(word, layer.valid_entry(known.ok_or_else(unknown)?)?))
    };
    Some(Layer::of_file(sources.locate(file, env), env).and_then(find))
}

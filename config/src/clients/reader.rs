//! Reading the servers in clients' files.

use std::{path::Path, sync::Arc};

use serde_json::Value;
use tooljig_schema_core::{Code, Input, Problem};

use super::{
    disabled,
    files::ParsedFiles,
    server::{ClientServer, List},
    source::Source,
    table::{CLIENTS, UNKNOWN},
};
use crate::{environment::Environment, servers::not_a_list, user_file::at};

pub struct Reader<'e> {
    env: &'e Environment,
    files: ParsedFiles,
}

impl<'e> Reader<'e> {
    pub fn new(env: &'e Environment) -> Self {
        Self { env, files: ParsedFiles::default() }
    }

    /// What a file holds. One that does not exist is empty.
    pub fn content(&mut self, path: &Path) -> Result<&Value, Problem> {
        self.files.read(path).map(|(_, value)| value)
    }

    pub fn servers(&mut self, source: &Source) -> Result<Vec<ClientServer>, Problem> {
        let (input, content) = self.files.read(&source.path)?;
        let keys = source.keys_in(content);
        if at(content, &keys).is_none_or(Value::is_null) {
            return Ok(Vec::new());
        }
        let servers = keys.iter().try_fold(input.clone(), |mut part, key| part.remove(key));
        let servers = servers
            .and_then(Input::into_fields)
            .ok_or_else(|| not_a_list(&source.path, &keys.join(".")))?;
        let beside = at(content, &keys[..keys.len() - 1]);
        let inputs = beside.map(|part| part["inputs"].clone()).unwrap_or_default();
        let is_off = disabled::check_for(source, &mut self.files, self.env);
        let list = Arc::new(List { source: source.clone(), keys, inputs });
        let server = |(name, raw): (String, _)| ClientServer {
            is_off: is_off(&name),
            name,
            list: list.clone(),
            raw,
        };
        Ok(servers.map(server).collect())
    }

    /// The servers in a file that the caller names, the weakest first. Its path tells whose it is,
    /// and failing that its keys do.
    pub(crate) fn servers_in(&mut self, path: &Path) -> Result<Vec<ClientServer>, Problem> {
        if let Err(error) = path.metadata() {
            let error = tooljig_schema_core::document::Error::from(error);
            return Err(error.into_problem(Code::Config, path.display()));
        }
        let env = self.env;
        let mut known: Vec<_> = CLIENTS.iter().flat_map(|client| client.sources(env)).collect();
        known.retain(|source| source.path == path);
        let of_a_project = CLIENTS.iter().flat_map(|client| {
            client.locations.iter().filter_map(move |location| {
                Some(client.source(
                    location,
                    path.to_owned(),
                    Some(location.project_of(path)?.into()),
                ))
            })
        });
        let by_keys = [&UNKNOWN].into_iter().chain(&CLIENTS).map(|it| it.source_at(path.into()));
        for guess in [known].into_iter().chain(of_a_project.chain(by_keys).map(|one| vec![one])) {
            let lists = guess.iter().map(|source| self.servers(source));
            let servers = lists.collect::<Result<Vec<_>, _>>()?.concat();
            if !servers.is_empty() {
                return Ok(servers);
            }
        }
        Ok(Vec::new())
    }
}

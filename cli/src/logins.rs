//! Where the user's logins are kept: the system's keyring, and a private folder.

use std::{fs, io, path::PathBuf, sync::Arc};

use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file::{self, Durability};
use tooljig_mcp_client::{Account, Client, Logins, Vault};

use crate::{app::NAME, home, target::Target, terminal};

const CHOICE: &str = "TOOLJIG_CREDENTIALS";

pub(crate) fn folder(context: &Context) -> Result<PathBuf, Problem> {
    Ok(home::environment(context).home().data("credentials")?)
}

pub(crate) fn all(context: &Context) -> Result<Logins, Problem> {
    let folder = folder(context)?;
    // Each home has its own items in the keyring.
    let home = context.var("TOOLJIG_HOME").map(|_| format!(" {}", folder.display()));
    let logins =
        Logins::new(&format!("{NAME}{}", home.unwrap_or_default()), Arc::new(Folder(folder)));
    match (context.var(CHOICE), context.var("TOOLJIG_HOME")) {
        (Some("file"), _) | (None, Some(_)) => Ok(logins),
        (Some("keyring") | None, _) => Ok(logins.with_keyring()),
        _ => Err(Problem::new(Code::Config, format!("{CHOICE} must be `keyring` or `file`"))
            .with_hint("correct it, or unset it")),
    }
}

pub(crate) fn account(target: &Target, context: &Context) -> Result<Account, Problem> {
    if target.entry.url.is_none() {
        return Err(Problem::new(Code::Usage, format!("`{}` has no login", target.name))
            .because("it is a program, which takes its credentials from its `env`")
            .with_hint(format!("run `tooljig edit {} --env NAME=VALUE`", target.word())));
    }
    Client::new(context.clone())
        .with_logins(all(context)?)
        .account(&target.entry)
        .map_err(|error| target.problem(error))
}

pub(crate) fn read_client_secret(context: &Context) -> Result<String, Problem> {
    let secret = context.var("MCP_CLIENT_SECRET").map(str::to_owned);
    Some(secret.unwrap_or_else(|| read_secret("Client secret: ", context)))
        .filter(|secret| !secret.is_empty())
        .ok_or_else(|| {
            Problem::new(Code::Usage, "--client-secret got no secret")
                .with_hint("set MCP_CLIENT_SECRET, or pipe the secret in")
        })
}

/// A secret that is typed or piped in. None is taken from the command line: other users can read
/// that.
pub(crate) fn read_secret(prompt: &str, context: &Context) -> String {
    match terminal::is_attended() {
        true => rpassword::prompt_password(prompt).unwrap_or_default(),
        false => terminal::piped_line(context),
    }
}

struct Folder(PathBuf);

impl Vault for Folder {
    fn get(&self, key: &str) -> io::Result<Option<Vec<u8>>> {
        unless_absent(fs::read(self.0.join(key)))
    }

    fn put(&self, key: &str, bytes: &[u8]) -> io::Result<()> {
        private_file::replace(&self.0.join(key), Durability::Synced, bytes).map_err(plain)
    }

    fn remove(&self, key: &str) -> io::Result<()> {
        unless_absent(fs::remove_file(self.0.join(key))).map(drop)
    }

    fn keys(&self) -> io::Result<Vec<String>> {
        let files = unless_absent(fs::read_dir(&self.0))?.into_iter().flatten();
        let names = files.filter_map(|file| file.ok()?.file_name().into_string().ok());
        Ok(names.filter(|name| name.ends_with(".json")).collect())
    }

    fn lock(&self, key: &str) -> io::Result<Box<dyn Send + Sync>> {
        Ok(Box::new(private_file::lock(&self.0.join(key)).map_err(plain)?))
    }
}

fn unless_absent<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn plain(problem: Problem) -> io::Error {
    io::Error::other(format!("{}: {}", problem.what, problem.why.unwrap_or_default()))
}

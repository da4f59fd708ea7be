//! Where the user's logins are kept: the system's keyring, and a private folder.

use std::{fs, io, path::PathBuf, sync::Arc};

use tooljig_argparse::{Code, Problem};
use tooljig_config::{
    Environment,
    home::NAME,
    private_file::{self, Durability},
};
use tooljig_mcp_client::{Logins, Vault};

const CHOICE: &str = "TOOLJIG_CREDENTIALS";

pub fn folder(env: &Environment) -> Result<PathBuf, Problem> {
    env.home().data("credentials")
}

pub fn all(env: &Environment) -> Result<Logins, Problem> {
    let folder = folder(env)?;
    // Each home has its own items in the keyring.
    let home = env.has_custom_home().then(|| format!(" {}", folder.display()));
    let logins =
        Logins::new(&format!("{NAME}{}", home.unwrap_or_default()), Arc::new(Folder(folder)));
    match (env.var(CHOICE).as_deref(), env.has_custom_home()) {
        (Some("file"), _) | (None, true) => Ok(logins),
        (Some("keyring") | None, _) => Ok(logins.with_keyring()),
        _ => Err(Problem::new(Code::Config, format!("{CHOICE} must be `keyring` or `file`"))
            .with_hint("correct it, or unset it")),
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

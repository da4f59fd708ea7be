//! A short list that tooljig keeps for itself, in a JSON file.

use std::{marker::PhantomData, path::PathBuf};

use serde::{Serialize, de::DeserializeOwned};
use tooljig_argparse::{Code, Problem};

use crate::private_file::{self, Worth};

pub(crate) struct Records<T> {
    path: PathBuf,
    of: PhantomData<fn() -> T>,
}

impl<T: Serialize + DeserializeOwned> Records<T> {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self { path, of: PhantomData }
    }

    pub(crate) fn read(&self) -> Result<Vec<T>, Problem> {
        self.parse(self.bytes()?.as_deref())
    }

    /// The file as it is, if there is one.
    pub(crate) fn bytes(&self) -> Result<Option<Vec<u8>>, Problem> {
        match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|error| self.cannot_read(error)),
        }
    }

    pub(crate) fn parse(&self, bytes: Option<&[u8]>) -> Result<Vec<T>, Problem> {
        serde_json::from_slice(bytes.unwrap_or(b"[]")).map_err(|error| self.cannot_read(error))
    }

    fn cannot_read(&self, error: impl std::fmt::Display) -> Problem {
        Problem::new(Code::Storage, format!("cannot read {}", self.path.display()))
            .because(error)
            .with_hint("move the file away")
    }

    /// Changes the list under its lock, unless `change` fails.
    pub(crate) fn change<R>(
        &self,
        change: impl FnOnce(&mut Vec<T>) -> Result<R, Problem>,
    ) -> Result<R, Problem> {
        let _alone = private_file::lock(&self.path)?;
        let mut records = self.read()?;
        let outcome = change(&mut records)?;
        let bytes = serde_json::to_vec(&records)
            .map_err(|error| private_file::cannot_write(&self.path, error.into()))?;
        private_file::replace(&self.path, Worth::Precious, &bytes).map(|()| outcome)
    }
}

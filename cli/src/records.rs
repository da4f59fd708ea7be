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
        match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Vec::new()),
            read => read.and_then(|bytes| Ok(serde_json::from_slice(&bytes)?)).map_err(|error| {
                Problem::new(Code::Storage, format!("cannot read {}", self.path.display()))
                    .because(error)
                    .with_hint("move the file away")
            }),
        }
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

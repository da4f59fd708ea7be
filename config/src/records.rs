//! A short list that tooljig keeps for itself, in a JSON file: `{"format": 1, "items": […]}`.

use std::{marker::PhantomData, path::PathBuf};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tooljig_schema_core::{Code, Problem};

use crate::private_file::{self, Durability};

/// Older versions pass over a field that they do not know, and drop it when they write. A field that
/// must last needs a new format, which they refuse.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct File<Items> {
    format: u32,
    items: Items,
}

/// All that is known of a file of any format.
#[derive(Deserialize)]
struct FormatHeader {
    format: u32,
}

pub struct RecordFile<T> {
    path: PathBuf,
    of: PhantomData<fn() -> T>,
}

impl<T: Serialize + DeserializeOwned> RecordFile<T> {
    pub fn at(path: PathBuf) -> Self {
        Self { path, of: PhantomData }
    }

    pub fn read(&self) -> Result<Vec<T>, Problem> {
        self.parse(self.bytes()?.as_deref())
    }

    /// The file as it is, if there is one.
    pub fn bytes(&self) -> Result<Option<Vec<u8>>, Problem> {
        match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|error| self.cannot_read(error)),
        }
    }

    pub fn parse(&self, bytes: Option<&[u8]>) -> Result<Vec<T>, Problem> {
        let Some(bytes) = bytes else { return Ok(Vec::new()) };
        match serde_json::from_slice(bytes) {
            Ok(File { format: FORMAT, items }) => Ok(items),
            Ok(File { format, .. }) => Err(self.of_another_format(format)),
            Err(error) => Err(match serde_json::from_slice(bytes) {
                Ok(FormatHeader { format }) if format != FORMAT => self.of_another_format(format),
                _ => self.cannot_read(error),
            }),
        }
    }

    fn of_another_format(&self, format: u32) -> Problem {
        self.cannot_read(format!("a newer tooljig wrote it, in format {format}"))
            .with_hint("upgrade tooljig")
    }

    fn cannot_read(&self, error: impl std::fmt::Display) -> Problem {
        Problem::new(Code::Storage, format!("cannot read {}", self.path.display()))
            .because(error)
            .with_hint("move the file away")
    }

    /// Changes the list under its lock, unless `change` fails.
    pub fn change<R>(
        &self,
        change: impl FnOnce(&mut Vec<T>) -> Result<R, Problem>,
    ) -> Result<R, Problem> {
        let _alone = private_file::lock(&self.path)?;
        let mut items = self.read()?;
        let outcome = change(&mut items)?;
        let bytes = serde_json::to_vec(&File { format: FORMAT, items })
            .map_err(|error| private_file::cannot_write(&self.path, error.into()))?;
        private_file::replace(&self.path, Durability::Synced, &bytes).map(|()| outcome)
    }
}

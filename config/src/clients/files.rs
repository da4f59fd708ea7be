//! Clients' files, each parsed only once: one may have megabytes, and several lists.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use serde_json::Value;
use tooljig_schema_core::{Input, Problem};

use crate::user_file::UserFile;

#[derive(Default)]
pub(super) struct ParsedFiles(HashMap<PathBuf, Result<(Input, Value), Problem>>);

impl ParsedFiles {
    /// What a file holds, as it is written and as JSON. One that does not exist is empty.
    pub(super) fn read(&mut self, path: &Path) -> Result<&(Input, Value), Problem> {
        let read = || {
            let content = UserFile::read(path.to_owned())?.content()?;
            Ok((content.clone(), content.into_json()))
        };
        self.0.entry(path.to_owned()).or_insert_with(read).as_ref().map_err(Problem::clone)
    }
}

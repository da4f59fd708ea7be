//! One server in a client's file.

use std::sync::Arc;

use serde_json::Value;
use tooljig_schema_core::Input;

use super::{source::Source, table::UNKNOWN};
use crate::servers::{SELF, valid_name};

/// A server as a client's file states it.
#[derive(Clone)]
pub struct ClientServer {
    pub name: String,
    pub list: Arc<List>,
    pub(super) raw: Input,
    /// Whether something outside its entry turns it off.
    pub(super) is_off: bool,
}

/// What the servers of one source share.
pub struct List {
    pub source: Source,
    /// Where they are in the file.
    pub keys: Vec<String>,
    /// What VS Code asks for, to fill `${input:…}`.
    pub(super) inputs: Value,
}

impl ClientServer {
    pub fn source(&self) -> &Source {
        &self.list.source
    }

    /// Whether it is written as in tooljig's own files.
    pub(crate) fn is_in_own_format(&self) -> bool {
        std::ptr::eq(self.source().client, &UNKNOWN)
    }

    /// What it is called among tooljig's servers, and what if that is taken.
    pub(crate) fn own_names(&self) -> [String; 2] {
        let other = valid_name(&format!("{}-{}", self.name, self.source().client.name));
        [if self.name == SELF { other.clone() } else { valid_name(&self.name) }, other]
    }
}

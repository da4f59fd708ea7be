//! One server, as a search sees it.

use super::{
    index::Index,
    terms::{self, Word},
};
use crate::ServerEntry;

/// The tools of one server, to be searched.
#[derive(Debug, Clone)]
pub struct Source {
    pub(super) server: String,
    /// The terms of its name and purpose, which count for each of its tools.
    pub(super) terms: Vec<String>,
    pub(super) index: Index,
    pub(super) is_hidden: Vec<bool>,
}

/// A tool, by the numbers of its source and of itself in that.
pub(super) type ToolId = (usize, usize);

impl Source {
    /// All tools of the server that is called `server`.
    pub fn new(server: &str, index: Index) -> Self {
        let is_hidden = vec![false; index.names().len()];
        Self { server: server.to_owned(), terms: Vec::new(), index, is_hidden }.described(server)
    }

    /// Only those that `entry` allows, to be found by its description too.
    #[must_use]
    pub fn configured_by(mut self, entry: &ServerEntry) -> Self {
        self.is_hidden = self.index.names().iter().map(|name| !entry.allows(name)).collect();
        self.described(entry.description.as_deref().unwrap_or_default())
    }

    /// How many tools its entry leaves out.
    #[doc(hidden)]
    pub fn hidden(&self) -> usize {
        self.is_hidden.iter().filter(|is_hidden| **is_hidden).count()
    }

    fn described(mut self, text: &str) -> Self {
        let words = terms::meaningful(text);
        self.terms.extend(words.iter().map(Word::term).chain(terms::pairs(&words)));
        self
    }
}

//! Documents that a client can list and read by URI.

use serde_json::Value;
use tooljig_argparse::{Context, Problem};

/// An entry in the list of resources, or the pattern of their URIs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resource {
    /// Its URI, or a URI template such as `notes://{id}`.
    pub uri: String,
    /// A short name.
    pub name: String,
    /// What it is.
    pub description: String,
}

impl Resource {
    /// A resource.
    pub fn new(
        uri: impl Into<String>,
        name: impl Into<String>,
        description: impl Into<String>,
    ) -> Self {
        Self { uri: uri.into(), name: name.into(), description: description.into() }
    }
}

/// A source of JSON resources. Its methods may block.
pub trait Resources: Send + Sync + 'static {
    /// The patterns of the URIs that can be read.
    fn templates(&self) -> Vec<Resource>;

    /// A page of resources, and the cursor of the next page if there is one.
    fn list(
        &self,
        cursor: Option<&str>,
        context: &Context,
    ) -> Result<(Vec<Resource>, Option<String>), Problem>;

    /// The content at `uri`.
    fn read(&self, uri: &str, context: &Context) -> Result<Value, Problem>;
}

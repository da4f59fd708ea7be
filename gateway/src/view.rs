//! The gateway as one caller has it.

use std::sync::Arc;

use tooljig_argparse::{Code, Problem};
use tooljig_runtime::Runtime;
use tooljig_schema_core::{names, text};

use crate::{listing::Listed, log::Log, upstream::Upstream};

pub(crate) struct CallerView {
    /// Only those that the client may use.
    pub(crate) upstreams: Vec<Arc<Upstream>>,
    pub(crate) is_read_only: bool,
    /// The size beyond which a result is saved, if there is a store to save it in.
    pub(crate) max_result: Option<usize>,
    pub(crate) log: Log,
    pub(crate) runtime: Runtime,
}

impl CallerView {
    /// The servers that are worth telling a model of.
    pub(crate) fn offered(&self) -> impl Iterator<Item = &Arc<Upstream>> {
        self.upstreams.iter().filter(|upstream| upstream.is_offered())
    }

    /// Whether the client may call this tool of one of its servers.
    pub(crate) fn serves(&self, tool: &Listed) -> bool {
        !self.is_read_only || tool.is_read_only()
    }

    /// A name is only ever looked up among the client's servers, whatever it looks like.
    pub(crate) fn upstream(&self, name: &str) -> Result<&Arc<Upstream>, Problem> {
        let found = names::find(name, self.upstreams.iter().map(|upstream| upstream.name.as_str()));
        self.upstreams.iter().find(|upstream| Some(upstream.name.as_str()) == found).ok_or_else(
            || {
                let known = self.offered().map(|upstream| upstream.name.as_str());
                let advice = names::advice(name, known, |name| format!("`{name}`"));
                Problem::new(
                    Code::NotFound,
                    format!("there is no server `{}`", text::shorten(name, 80)),
                )
                .because(advice.as_deref().unwrap_or("this gateway has none for you"))
                .with_hint("take the server's name from search_tools")
            },
        )
    }
}

//! Finding a server or a tool among those that a caller may use.

use std::{collections::HashMap, sync::Arc};

use tokio::sync::Semaphore;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::search::Hit;
use tooljig_schema_core::{names, text};

use super::upstream::Upstream;
use crate::{
    caller::Grant,
    remote::AT_ONCE,
    runtime::Runtime,
    search::{self, Found},
    target::Target,
    tools::PreparedTool,
};

/// How many hits are looked through for those that only read.
const CANDIDATES: usize = 300;

/// A server's name and its entry. One that is faulty is still a name, so that its callers are told
/// why it fails.
pub type NamedTarget = (String, Result<Target, Problem>);

/// Servers by name. What a grant leaves out does not exist for its caller.
pub struct ServerCatalog {
    upstreams: Vec<Arc<Upstream>>,
    runtime: Runtime,
}

impl ServerCatalog {
    /// A server whose instructions hold `marker` is a gateway over these same servers, and is left out.
    pub fn new(targets: &[NamedTarget], marker: &str, runtime: &Runtime) -> Self {
        let starts = Arc::new(Semaphore::new(AT_ONCE));
        let upstream = |(name, target): &NamedTarget| {
            Upstream::new(name, target.clone(), marker, starts.clone(), runtime)
        };
        Self { upstreams: targets.iter().map(upstream).collect(), runtime: runtime.clone() }
    }

    pub fn servers<'c>(&'c self, grant: &'c Grant) -> impl Iterator<Item = &'c Arc<Upstream>> {
        self.upstreams.iter().filter(|upstream| grant.includes(&upstream.name))
    }

    /// The servers that are worth telling a model of.
    pub fn offered<'c>(&'c self, grant: &'c Grant) -> impl Iterator<Item = &'c Arc<Upstream>> {
        self.servers(grant).filter(|upstream| upstream.is_offered())
    }

    /// A name is only ever looked up among these servers, whatever it looks like.
    pub fn server<'c>(
        &'c self,
        name: &str,
        grant: &'c Grant,
    ) -> Result<&'c Arc<Upstream>, Problem> {
        let found = names::find(name, self.servers(grant).map(|upstream| upstream.name.as_str()));
        self.servers(grant).find(|upstream| Some(upstream.name.as_str()) == found).ok_or_else(
            || {
                let known = self.offered(grant).map(|upstream| upstream.name.as_str());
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

    /// The tool of `upstream` that `name` means, if its filters and the grant allow it.
    pub async fn tool(
        upstream: &Arc<Upstream>,
        name: &str,
        grant: &Grant,
    ) -> Result<PreparedTool, Problem> {
        let listing = upstream.listing_for(name).await?;
        let Some(tool) = listing.find(name) else {
            let allowed = listing.tools().iter().filter(|tool| grant.allows(tool.only_reads()));
            let advice =
                names::advice(name, allowed.map(PreparedTool::name), |it| format!("`{it}`"));
            let what = format!(
                "the server `{}` has no tool `{}`",
                upstream.name,
                text::shorten(name, 100)
            );
            return Err(Problem::new(Code::NotFound, what)
                .because(advice.as_deref().unwrap_or("it has none for you"))
                .with_hint("find it with search_tools"));
        };
        grant.require(tool.name(), tool.only_reads())?;
        Ok(tool.clone())
    }

    /// The best `limit` tools for `query`.
    pub async fn search(&self, query: &str, limit: usize, grant: &Grant) -> Found {
        loop {
            let searched = self.servers(grant).filter(|upstream| !upstream.is_this_gateway());
            let (targets, faulty): (Vec<_>, Vec<_>) =
                searched.map(|upstream| upstream.target.clone()).partition(Result::is_ok);
            let (targets, most) = (
                targets.into_iter().flatten().collect(),
                if grant.read_only { CANDIDATES } else { limit },
            );
            let mut found = search::find(query, most, targets, &self.runtime).await;
            found.offline.extend(faulty.into_iter().filter_map(Result::err));

            let (mut listings, mut must_skip_more) = (HashMap::new(), false);
            for upstream in &self.upstreams {
                if found.hits.iter().any(|hit| hit.server == upstream.name) {
                    listings.insert(&upstream.name, upstream.last().await);
                    must_skip_more |= upstream.is_this_gateway();
                }
            }
            if must_skip_more {
                continue;
            }
            let only_reads = |hit: &Hit| {
                let listing = listings.get(&hit.server).into_iter().flatten();
                listing.flat_map(|listing| listing.find(&hit.name)).any(PreparedTool::only_reads)
            };
            if grant.read_only {
                found.hits.retain(only_reads);
                found.hits.truncate(limit);
                found
                    .partial
                    .push("only tools that say that they change nothing are served".to_owned());
            }
            return found;
        }
    }
}

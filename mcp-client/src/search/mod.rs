//! Finding tools by what they do, with no model and no network.
//!
//! ```
//! use serde_json::json;
//! use tooljig_mcp_client::{Tool, search::{self, Index, Source}};
//!
//! let tools = [
//!     json!({"name": "createDirectory", "inputSchema": {"properties": {"path": {"type": "string"}}, "required": ["path"]}}),
//!     json!({"name": "deleteDirectory"}),
//! ];
//! let index = Index::new(&tools.map(|tool| Tool::from_json(tool).unwrap()));
//! let hits = search::find("make a folder", &[Source::new("files", index)], 5);
//! assert_eq!(hits[0].usage, "createDirectory(path)");
//! ```
//!
//! Tools are read once, into an [`Index`] for each server. A query is then widened by synonyms and
//! likely spellings, and looked up in each index. The ranking may improve in any version.

mod action;
mod cached;
mod hit;
mod index;
mod query;
mod rank;
mod source;
mod spelling;
mod terms;
mod thesaurus;

use tooljig_schema_core::names;
use wildmatch::WildMatch;

use self::{query::Query, source::ToolId};

#[doc(hidden)]
pub use self::cached::Indexed;
pub use self::{hit::Hit, index::Index, source::Source};

/// At most `limit` tools that fit `query`, best first.
///
/// A single word with `*` or `?` is a glob for `TOOL`, or with a slash for `SERVER/TOOL`.
pub fn find(query: &str, sources: &[Source], limit: usize) -> Vec<Hit> {
    let query = query.trim();
    let is_one_word = !query.contains(char::is_whitespace);
    let places = if is_glob(query) {
        named(query, sources, |glob| {
            let glob = WildMatch::new(&glob);
            move |name: &str| glob.matches(name)
        })
    } else {
        let mut exact = match is_one_word {
            true => named(query, sources, |typed| move |name: &str| name == typed),
            false => Vec::new(),
        };
        let mut ranked = rank::rank(&Query::new(query, sources), sources);
        ranked.sort_by_key(|place| !exact.contains(place));
        exact.retain(|place| !ranked.contains(place));
        [exact, ranked].concat()
    };
    let hit = |(source, tool): ToolId| {
        let Source { server, index, .. } = &sources[source];
        Hit::new(server, &index.names()[tool], &index.tool_summary(tool))
    };
    let shown = places.into_iter().filter(|(source, tool)| !sources[*source].is_hidden[*tool]);
    shown.take(limit).map(hit).collect()
}

/// Whether `query` is matched against names, and not ranked.
#[doc(hidden)]
pub fn is_glob(query: &str) -> bool {
    query.contains(['*', '?']) && !query.trim().contains(char::is_whitespace)
}

/// The tools whose [folded](names::fold) name passes the test that `test_for` makes of `pattern`.
fn named<T: Fn(&str) -> bool>(
    pattern: &str,
    sources: &[Source],
    test_for: impl Fn(String) -> T,
) -> Vec<ToolId> {
    let whole = test_for(names::fold(pattern));
    let halves = pattern
        .split_once('/')
        .map(|(server, tool)| (test_for(names::fold(server)), test_for(names::fold(tool))));
    let fits = |server: &str, name: &str| {
        let name = names::fold(name);
        whole(&name) || halves.as_ref().is_some_and(|(a, b)| b(&name) && a(&names::fold(server)))
    };
    let places = sources.iter().enumerate().flat_map(|(at, source)| {
        let names = source.index.names().iter().enumerate();
        names.filter(|(_, name)| fits(&source.server, name)).map(move |(tool, _)| (at, tool))
    });
    places.collect()
}

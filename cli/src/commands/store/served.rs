//! What only MCP has of the store: instructions, and artifacts as resources.

use serde_json::Value;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_server::{Resource, ResourcePage, Resources};
use tooljig_registry_store::{Artifact, Paging, Query};
use tooljig_runtime::Runtime;
use tooljig_schema_core::text;

use super::{
    artifacts::{self, Get},
    operation::look_up,
};

const PREFIX: &str = "tooljig://store/";

pub(crate) fn instructions(is_read_only: bool) -> String {
    let reading = "The store is memory that lasts: typed artifacts, each known by a slug such as N42.\n\
        Recall with store_search (words) or store_list (kind, where, tag), then store_get; use store_read for part of a long text.\n\
        store_kind_list shows the kinds and their fields. A list with a `next` goes on: pass that as `after`.";
    let writing = "\nSearch before you write. store_create with kind \"note\" and data {title, body} always works; store_kind_add makes other kinds.\n\
        store_update makes a new version with a new slug, and tags and links follow it; store_history and store_restore go back.\n\
        Connect artifacts with store_link and store_tag. store_batch makes several changes as one.";
    format!("{reading}{}", if is_read_only { "" } else { writing })
}

pub(crate) struct Artifacts(pub(crate) Runtime);

impl Resources for Artifacts {
    fn templates(&self) -> Vec<Resource> {
        vec![Resource::new(
            format!("{PREFIX}{{slug}}"),
            "artifact",
            "An artifact with its tags and links",
        )]
    }

    fn list(&self, cursor: Option<&str>, context: &Context) -> Result<ResourcePage, Problem> {
        let newest_first = Query::default()
            .sort("-id")
            .paging(cursor.into_iter().fold(Paging::default(), Paging::after));
        let page = look_up(&self.0, context, |store| store.list(&newest_first))?;
        let resource = |artifact: &Artifact| {
            let title = text::shorten(artifact.title().unwrap_or(&artifact.kind), 80);
            Resource::new(format!("{PREFIX}{}", artifact.slug), &artifact.slug, title)
        };
        Ok(ResourcePage::new(page.items.iter().map(resource).collect(), page.next))
    }

    fn read(&self, uri: &str, context: &Context) -> Result<Value, Problem> {
        let slug = uri.strip_prefix(PREFIX).ok_or_else(|| {
            Problem::new(Code::NotFound, format!("an artifact's URI starts with {PREFIX}"))
        })?;
        let args = Get { r#ref: slug.to_owned(), latest: false, fields: Vec::new() };
        self.0.store()?.read(|store| {
            artifacts::get(store, args, context).map_err(|failure| failure.into_problem(context))
        })
    }
}

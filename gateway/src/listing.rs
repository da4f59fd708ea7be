//! A server's tools at one time, in the form in which they are served.

use std::{
    sync::{Arc, OnceLock},
    time::{Duration, SystemTime},
};

use tooljig_argparse::Object;
use tooljig_mcp_client::{Catalog, Tool};
use tooljig_mcp_server::Tool as Served;
use tooljig_schema_core::names;

/// Many servers say that their list holds for no time at all, and would be asked before each call.
const LEAST_LIFE: Duration = Duration::from_mins(5);

/// What is passed on of a definition as it is. An `outputSchema` is not, since a result that was
/// saved does not fit it.
const PASSED_ON: [&str; 3] = ["title", "annotations", "icons"];

pub(crate) struct Listing {
    pub(crate) catalog: Arc<Catalog>,
    /// One for each of the catalog's tools. Its portable schema and its validator are made once.
    served: Vec<OnceLock<Served>>,
    made: SystemTime,
}

#[derive(Clone)]
pub(crate) struct Listed {
    listing: Arc<Listing>,
    at: usize,
}

impl Listing {
    pub(crate) fn new(catalog: Arc<Catalog>) -> Arc<Self> {
        let served = vec![OnceLock::new(); catalog.tools().len()];
        Arc::new(Self { catalog, served, made: SystemTime::now() })
    }

    pub(crate) fn is_current(&self) -> bool {
        SystemTime::now() < self.catalog.expires().max(self.made + LEAST_LIFE)
    }

    /// Whether the cache on disk has a copy, which goes when the server says that it has changed.
    pub(crate) fn is_cached(&self) -> bool {
        self.catalog.expires() > self.made
    }

    pub(crate) fn has_the_tools_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|it| it.catalog.tools().iter().map(Tool::as_json));
        own.eq(others)
    }

    pub(crate) fn tools(self: &Arc<Self>) -> impl Iterator<Item = Listed> {
        (0..self.served.len()).map(|at| Listed { listing: self.clone(), at })
    }

    /// The tool that is called `name`, or folds alike.
    pub(crate) fn find(self: &Arc<Self>, name: &str) -> Option<Listed> {
        let known = || self.catalog.tools().iter().map(Tool::name);
        let found = names::find(name, known())?;
        Some(Listed { listing: self.clone(), at: known().position(|name| name == found)? })
    }
}

impl Listed {
    pub(crate) fn tool(&self) -> &Tool {
        &self.listing.catalog.tools()[self.at]
    }

    pub(crate) fn served(&self) -> &Served {
        self.listing.served[self.at].get_or_init(|| {
            let definition = self.tool().as_json();
            let fields = PASSED_ON.map(|key| (key.to_owned(), definition[key].clone()));
            // One field of the wrong type would have a host refuse the whole list.
            let is_sound = |(key, value): &(String, serde_json::Value)| {
                let probe = serde_json::json!({"name": "", "inputSchema": {}, key: value});
                let has_gaps = value.as_object().is_some_and(|it| it.values().any(|v| v.is_null()));
                !value.is_null()
                    && !has_gaps
                    && serde_json::from_value::<rmcp::model::Tool>(probe).is_ok()
            };
            Served::new(self.tool().command())
                .with_fields(Object::from_iter(fields.into_iter().filter(is_sound)))
        })
    }

    pub(crate) fn is_read_only(&self) -> bool {
        self.tool().as_json()["annotations"]["readOnlyHint"] == true
    }
}

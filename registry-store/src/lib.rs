//! A store of typed, versioned, linked artifacts in one SQLite file, which any number of
//! processes can share.
//!
//! A [`Kind`] is a name with a JSON Schema. An [`Artifact`] is a value of a kind, known by a slug
//! such as `E42`. An update makes a new version, and the artifact's tags and links follow it.
//!
//! ```
//! use serde_json::json;
//! use tooljig_registry_store::{NewKind, Query, Store, Update};
//!
//! let store = Store::in_memory()?;
//! let schema = json!({"properties": {"title": {"type": "string"}, "priority": {"type": "integer"}}});
//! store.add_kind(NewKind::new("event", schema).index("priority"))?;
//!
//! let draft = store.create("event", json!({"title": "Launch", "priority": 1}))?;
//! store.tag(&draft.slug, &["mvp"])?;
//! store.update(&draft.slug, Update::merge(json!({"priority": 4})))?;
//!
//! let urgent = store.list(&Query::kind("event").filter("priority>=3".parse()?).tagged("mvp"))?;
//! assert_eq!(urgent.items[0].slug, "E2");
//! # Ok::<(), tooljig_registry_store::Error>(())
//! ```

mod artifact;
mod check;
mod diff;
mod dump;
mod error;
mod exact;
mod excerpt;
mod export;
mod import;
mod kind;
mod link;
mod open;
mod page;
mod query;
mod search;
mod spelling;
mod sql;
mod store;
mod tag;
mod version;

pub use artifact::Artifact;
pub use check::Report;
pub use diff::Change;
pub use error::Error;
pub use excerpt::{Excerpt, Line, Window};
pub use export::ExportFormat;
pub use import::{DateOrder, DecimalMark, ImportFormat, ImportOptions};
pub use kind::{Kind, NewKind, Registered};
pub use link::{Direction, Link, LinkQuery, mermaid};
pub use page::{Page, Paging};
pub use query::{Filter, Query};
pub use search::Hit;
pub use store::Store;
pub use tag::TagUse;
pub use version::Update;

/// The result of an operation on a store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

//! The tools of many servers, as a long-running front looks them up.

mod servers;
mod upstream;

pub(crate) use self::upstream::ActiveCall;
pub use self::{
    servers::{NamedTarget, ServerCatalog},
    upstream::{PendingListing, Upstream},
};

//! Serving on HTTP, to the holders of tokens, each within its tenant and its grant.

mod address;
mod bus;
mod mcp;

pub use self::{
    bus::BusListener,
    mcp::{HttpOptions, serve},
};

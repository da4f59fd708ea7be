//! Other MCP clients' config files: finding them, and reading their servers as tooljig's.

mod disabled;
mod entry;
mod files;
mod gateway;
mod location;
mod quirks;
mod reader;
mod references;
mod server;
mod source;
mod table;

pub(crate) use self::entry::with_absolute_paths;
pub use self::{
    entry::{Translation, is_same_server},
    gateway::Launch,
    reader::Reader,
    server::ClientServer,
    source::Source,
    table::{CLIENTS, Client},
};

//! The calls that were made.

mod database;
mod entry;
mod mask;
mod writer;

pub(crate) use self::mask::Masker;
pub use self::{
    database::{Filter, is_time},
    entry::{Entry, milliseconds},
    writer::History,
};

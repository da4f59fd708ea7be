//! The calls that were made.

mod database;
mod entry;
mod mask;
mod writer;

pub use self::{
    database::{Filter, is_time},
    entry::{Entry, milliseconds},
    mask::masked,
    writer::History,
};

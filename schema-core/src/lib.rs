//! What a JSON Schema says about a value, for every front that takes one.
//!
//! A [`Schema`] turns an [`Input`] (words that someone typed, or JSON from a lax sender) into a
//! typed, complete and valid value, or into all of its [`Faults`]. Its [`Shape`] answers
//! questions about any part of it, with references and combinators already followed.
//!
//! ```
//! use serde_json::json;
//! use tooljig_schema_core::{Input, Schema};
//!
//! let schema = Schema::new(json!({
//!     "properties": {
//!         "zip": {"type": "string"},
//!         "floor": {"type": "integer", "minimum": 0},
//!         "lift": {"type": "boolean", "default": false}
//!     }
//! }))?;
//!
//! let value = schema.accept(Input::loose(json!({"zip": "007", "floor": "3"})))?;
//! assert_eq!(value, json!({"zip": "007", "floor": 3, "lift": false}));
//!
//! let faults = schema.validate(&json!({"floor": -1})).unwrap_err();
//! assert_eq!(faults.to_string(), "floor: must be at least 0, not -1");
//! # Ok::<(), tooljig_schema_core::Faults>(())
//! ```

mod coerce;
mod defaults;
pub mod document;
mod fault;
mod implied;
mod input;
pub mod limits;
mod merge;
pub mod names;
mod path;
mod portable;
mod problem;
mod rule;
mod schema;
mod shape;
pub mod text;
mod validate;
pub mod words;

pub use coerce::parse_boolean;
pub use fault::{Fault, Faults};
pub use input::Input;
pub use merge::merge;
pub use path::{FieldPath, Step};
pub use portable::Portable;
pub use problem::{Code, Problem};
pub use rule::Rule;
pub use schema::Schema;
pub use shape::{Located, Shape, Type, UnknownField};

/// A JSON object.
pub type Object = serde_json::Map<String, serde_json::Value>;

//! Who is on the bus.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Error, Result,
    limits::{check_name, nests_deeper},
};

const LISTING_BYTES: usize = 1 << 20;
const SCHEMA_NESTING: usize = 100;

/// What kind of participant has an address.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// It reads its mail when it likes, so senders do not wait for it.
    #[default]
    Agent,
    /// It answers at once, so senders wait for its reply.
    Service,
}

impl Kind {
    pub(crate) const ALL: [Self; 2] = [Self::Agent, Self::Service];

    fn suffix(self) -> &'static str {
        match self {
            Self::Agent => ":agent",
            Self::Service => ":service",
        }
    }

    pub(crate) fn qualify(self, name: &str) -> String {
        format!("{name}{}", self.suffix())
    }

    /// The bare name in an address, and the kind if it has one.
    pub(crate) fn split(address: &str) -> (&str, Option<Self>) {
        let split = |kind: Self| Some((address.strip_suffix(kind.suffix())?, Some(kind)));
        Self::ALL.into_iter().find_map(split).unwrap_or((address, None))
    }
}

/// An entry in the directory.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Listing {
    /// `NAME:agent` or `NAME:service` once it is registered.
    pub address: String,
    /// A name for people; the bare address if none was given.
    pub name: String,
    /// What it does.
    pub description: String,
    /// Whether senders wait for it.
    pub kind: Kind,
    /// Whether it is at work. Mail is queued either way.
    pub busy: bool,
    /// The JSON Schema of the payloads that it takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schema: Option<Value>,
    /// How to use it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guide: Option<String>,
    /// Words to find it by.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// How many messages its mailbox holds, frozen ones included, if fewer than the bus's limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<usize>,
}

impl Listing {
    /// The most messages that a mailbox holds, frozen ones included.
    #[doc(hidden)]
    pub const CAPACITY: usize = 100_000;

    /// A listing with nothing more than an address.
    pub fn new(address: impl Into<String>, kind: Kind) -> Self {
        Self { address: address.into(), kind, ..Self::default() }
    }

    /// Says what it does.
    #[must_use]
    pub fn with_description(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Sets the words to find it by.
    #[must_use]
    pub fn with_tags(self, tags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { tags: tags.into_iter().map(Into::into).collect(), ..self }
    }

    /// As it is registered.
    pub(crate) fn qualified(mut self) -> Result<Self> {
        let (bare, kind) = Kind::split(&self.address);
        check_name("an address", bare)?;
        let fault = if bare.starts_with('_') || bare.contains(char::is_whitespace) {
            "an address may not start with _ or have white space in it".to_owned()
        } else if kind.is_some_and(|kind| kind != self.kind) || Kind::split(bare).1.is_some() {
            "its ending names another kind".to_owned()
        } else if self.capacity.is_some_and(|capacity| !(1..=Self::CAPACITY).contains(&capacity)) {
            format!("a capacity is from 1 to {}", Self::CAPACITY)
        } else if self.schema.as_ref().is_some_and(|schema| nests_deeper(schema, SCHEMA_NESTING)) {
            format!("its schema nests deeper than the limit of {SCHEMA_NESTING} levels")
        } else if serde_json::to_vec(&self).is_ok_and(|json| json.len() > LISTING_BYTES) {
            format!("its listing is over the limit of {} MiB", LISTING_BYTES >> 20)
        } else {
            if self.name.is_empty() {
                self.name = bare.to_owned();
            }
            return Ok(Self { address: self.kind.qualify(bare), ..self });
        };
        Err(Error::Invalid(format!("cannot register {:?}: {fault}", self.address)))
    }
}

/// Which listings are wanted. All that is given must hold, so the default is all of them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Filter {
    pub(crate) text: Option<String>,
    pub(crate) tag: Option<String>,
    pub(crate) kind: Option<Kind>,
}

impl Filter {
    /// Only those with this text in their address, name, description or a tag, in any case.
    #[must_use]
    pub fn with_text(self, text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..self }
    }

    /// Only those with this tag.
    #[must_use]
    pub fn with_tag(self, tag: impl Into<String>) -> Self {
        Self { tag: Some(tag.into()), ..self }
    }

    /// Only those of this kind.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }
    pub(crate) fn accepts(&self, listing: &Listing) -> bool {
        let has = |needle: String| {
            let own = [Kind::split(&listing.address).0, &listing.name, &listing.description];
            let mut texts = own.into_iter().chain(listing.tags.iter().map(String::as_str));
            texts.any(|text| text.to_lowercase().contains(&needle))
        };
        self.text.as_deref().map(str::to_lowercase).is_none_or(has)
            && self.tag.as_ref().is_none_or(|tag| listing.tags.contains(tag))
            && self.kind.is_none_or(|kind| kind == listing.kind)
    }
}

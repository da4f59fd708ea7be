//! YAML 1.2, in which `no` and `007` are text.

use std::{fmt, thread};

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Number, Value};
use serde_saphyr::{Spanned, budget::BudgetBreach};

use super::{Error, aliases};
use crate::{coerce, input::Raw, limits, text};

/// The parser recurses with large frames: at the nesting limit it overflows a 2 MiB stack.
const STACK_BYTES: usize = 32 << 20;

pub(super) fn parse_all(text: &str) -> Result<Vec<Raw>, Error> {
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK_BYTES);
        let parser = parser.spawn_scoped(scope, || parse_on_this_thread(text))?;
        parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn parse_on_this_thread(text: &str) -> Result<Vec<Raw>, Error> {
    // The parser's own limits hold too, but it takes seconds to reach them.
    if aliases::expand_too_far(text) {
        return Err(Error::TooManyAliases);
    }
    let most_nodes = text.len() + limits::ALIASED_NODES;
    let options = serde_saphyr::options! {
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        allow_numeric_underscores: false,
        with_snippet: false,
        alias_limits: serde_saphyr::alias_limits! { max_total_replayed_events: 2 * limits::ALIASED_NODES },
        budget: serde_saphyr::budget! {
            max_depth: limits::NESTING,
            flow_nesting_limit: 2 * limits::NESTING,
            max_total_scalar_bytes: limits::DOCUMENT_BYTES,
            max_nodes: most_nodes,
            max_events: 4 * most_nodes,
            max_documents: most_nodes,
            enforce_alias_anchor_ratio: false,
        },
    };
    let documents: Vec<Spanned<Node>> = serde_saphyr::from_str_multiple_with_options(text, options)
        .map_err(|error| classify(&error, text))?;
    let filled = documents.into_iter().filter(|d| !matches!(d.value, Node::Scalar(Value::Null)));
    filled.map(|document| convert(document, text)).collect()
}

fn classify(error: &serde_saphyr::Error, text: &str) -> Error {
    use serde_saphyr::Error::AliasReplayLimitExceeded;
    // The parser's advice is for programmers.
    let message =
        error.to_string().replace(", set DuplicateKeyPolicy in Options if acceptable", "");
    match (error.budget_breach(), error.original_error()) {
        (Some(BudgetBreach::Depth { .. }), _) => Error::TooDeep,
        (_, AliasReplayLimitExceeded { .. }) => Error::TooManyAliases,
        (Some(_), _) => Error::TooLarge(limits::DOCUMENT_BYTES),
        _ if message.contains("recursion limit") => Error::TooDeep,
        _ => Error::syntax("YAML", message, text),
    }
}

/// Keeps the spelling of numbers and booleans: `version: 1.10` may be meant as text.
fn convert(node: Spanned<Node>, source: &str) -> Result<Raw, Error> {
    let span = node.defined.span();
    let spelling = span.byte_offset().zip(span.byte_len());
    let spelling = spelling.and_then(|(at, len)| source.get(at as usize..(at + len) as usize));
    Ok(match (node.value, spelling) {
        (Node::Scalar(Value::Number(number)), Some(digits)) => {
            if number.is_f64() && (coerce::looks_like_integer(digits) || coerce::underflows(digits))
            {
                return Err(Error::Rounded(text::shorten(digits, 40).into_owned()));
            }
            Raw::Spelled(number.into(), digits.to_owned())
        }
        (Node::Scalar(Value::Bool(flag)), Some(word)) if coerce::parse_boolean(word).is_some() => {
            Raw::Spelled(flag.into(), word.to_owned())
        }
        (Node::Scalar(value), _) => Raw::Loose(value),
        (Node::List(items), _) => Raw::List(
            items.into_iter().map(|item| convert(item, source)).collect::<Result<_, _>>()?,
        ),
        (Node::Map(fields), _) => {
            let fields = fields.into_iter().map(|(key, node)| Ok((key, convert(node, source)?)));
            Raw::Object(fields.collect::<Result<_, Error>>()?)
        }
    })
}

enum Node {
    Scalar(Value),
    List(Vec<Spanned<Node>>),
    Map(Vec<(String, Spanned<Node>)>),
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that JSON can hold")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Scalar(Value::Null))
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node, E> {
        Ok(Node::Scalar(flag.into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Node, E> {
        Ok(Node::Scalar(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node, E> {
        Ok(Node::Scalar(number.into()))
    }

    // As floats these are refused by their spelling, like the integers that are larger still.
    fn visit_i128<E: de::Error>(self, number: i128) -> Result<Node, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u128<E: de::Error>(self, number: u128) -> Result<Node, E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Node, E> {
        let finite = Number::from_f64(number).map(|number| Node::Scalar(number.into()));
        finite.ok_or_else(|| E::invalid_value(de::Unexpected::Float(number), &self))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Scalar(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Node, A::Error> {
        let fields = std::iter::from_fn(|| fields.next_entry().transpose());
        fields.collect::<Result<_, _>>().map(Node::Map)
    }
}

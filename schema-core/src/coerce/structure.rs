//! Deciding whether a raw value is a scalar, a list or an object, one level deep.

use indexmap::IndexMap;
use serde_json::Value;

use crate::{
    Shape, Step, Type, document,
    input::{Overlap, Raw},
};

/// Resolves layers and repeats, and opens text that stands for a list or an object.
/// The result is never `Several` or a `Series`. The error is a fault's message.
pub(super) fn resolve_structure(shape: &Shape, raw: Raw) -> Result<Raw, String> {
    match raw {
        Raw::Series(all) if shape.expects(Type::Array) => {
            resolve_structure(shape, Raw::Several(all, Overlap::Append))
        }
        Raw::Series(all) => Ok(Raw::List(all)),
        Raw::Several(mut all, overlap) => {
            all.retain(|raw| !means_absent(shape, raw));
            let as_list = overlap == Overlap::Append && shape.expects(Type::Array);
            let settled = all.into_iter().map(|raw| match raw {
                Raw::Several(..) | Raw::Series(_) => resolve_structure(shape, raw),
                _ => open(shape, raw, as_list),
            });
            let overlap_of_lists = if as_list { Overlap::Append } else { Overlap::Replace };
            let combined = settled.reduce(|earlier, later| match (earlier, later?) {
                (Ok(earlier), later) => Ok(combine(earlier, later, overlap, overlap_of_lists)),
                (Err(fault), _) if overlap == Overlap::Append => Err(fault),
                (Err(_), later) => Ok(later),
            });
            combined.unwrap_or(Ok(Raw::Loose(Value::Null)))
        }
        raw => open(shape, raw, false),
    }
}

/// Whether this is a lax sender's way to leave a field out.
pub(super) fn means_absent(shape: &Shape, raw: &Raw) -> bool {
    match raw {
        Raw::Loose(Value::Null) => !shape.admits(&Value::Null),
        Raw::Loose(Value::String(text)) if text == "null" => {
            !shape.allows(Type::String) && !shape.allows(Type::Null) && !shape.allows(Type::Array)
        }
        Raw::Several(all, _) => all.iter().all(|raw| means_absent(shape, raw)),
        _ => false,
    }
}

fn are_indexes(fields: &IndexMap<String, Raw>) -> bool {
    !fields.is_empty() && fields.keys().all(|key| Step::parse_index(key).is_some())
}

fn by_index(fields: IndexMap<String, Raw>) -> Raw {
    let indexed = fields.into_iter().filter_map(|(key, raw)| Some((Step::parse_index(&key)?, raw)));
    Raw::Indexed(indexed.collect())
}

fn open(shape: &Shape, raw: Raw, as_list: bool) -> Result<Raw, String> {
    let raw = match raw {
        Raw::Object(fields) if are_indexes(&fields) && !shape.allows(Type::Object) => {
            by_index(fields)
        }
        raw => raw,
    };
    let (text, typed) = match &raw {
        Raw::Word(text) => (text, true),
        Raw::Loose(Value::String(text)) if !shape.allows(Type::String) => (text, false),
        Raw::Object(_) | Raw::Loose(Value::Bool(_) | Value::Number(_)) | Raw::Spelled(..)
            if shape.must_be(Type::Array) =>
        {
            return Ok(Raw::List(vec![raw]));
        }
        _ => return Ok(raw),
    };
    let wrap = if typed { Raw::Exact } else { Raw::loose };
    let listed = shape.expects(Type::Array);
    let mut whole = false;
    if let Some(kind) = json_container(text) {
        match document::parse_json(text) {
            Ok(value) if listed && is_one_item(shape, &value) => return Ok(one_item(wrap(value))),
            Ok(value) if shape.allows(kind) => return Ok(wrap(value)),
            Ok(_) => whole = true,
            Err(error) if must_be_json(shape, kind, text, &error) => return Err(error.to_string()),
            Err(_) => {}
        }
    }
    let is_scalar = || super::scalar::read(shape, &raw).is_ok_and(|value| shape.fits(&value));
    if !listed || (!as_list && is_scalar()) {
        return Ok(raw);
    }
    let verbatim = shape.extension("x-split") == Some(&Value::Bool(false));
    let items = match text {
        _ if whole || verbatim || shape.item(0).must_be(Type::Array) => vec![text.clone()],
        _ => split(text),
    };
    let item = |text| if typed { Raw::Word(text) } else { Raw::Loose(Value::String(text)) };
    Ok(Raw::List(items.into_iter().map(item).collect()))
}

fn one_item(raw: Raw) -> Raw {
    Raw::List(vec![raw])
}

fn json_container(text: &str) -> Option<Type> {
    match text.trim_start().chars().next()? {
        '[' => Some(Type::Array),
        '{' => Some(Type::Object),
        _ => None,
    }
}

/// Whether JSON that was given for a list is one of its elements: `--rows '[1,2]'`.
fn is_one_item(shape: &Shape, value: &Value) -> bool {
    match value {
        Value::Array(items) => {
            shape.item(0).must_be(Type::Array) && items.first().is_some_and(|v| !v.is_array())
        }
        _ => !shape.allows(Type::Object) && shape.item(0).allows(Type::Object),
    }
}

/// Whether text that is not sound JSON was meant to be, and so cannot pass as a word.
fn must_be_json(shape: &Shape, kind: Type, text: &str, error: &document::Error) -> bool {
    if error.is_over_a_limit() {
        return shape.allows(kind);
    }
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    let could_be_item = shape.expects(Type::Array)
        && shape.item(0).allows(Type::String)
        && !matches!(opening.as_str(), "[\"" | "['" | "[{");
    let wants_container = shape.allows(Type::Array) || shape.allows(Type::Object);
    wants_container && !shape.allows(Type::String) && !could_be_item
}

/// Splits at commas, unless there is white space. `\,` is a comma.
fn split(text: &str) -> Vec<String> {
    if text.contains(char::is_whitespace) {
        return vec![text.replace("\\,", ",")];
    }
    let mut items: Vec<String> = Vec::new();
    for piece in text.split(',').filter(|_| !text.is_empty()) {
        match items.last_mut().filter(|last| last.ends_with('\\')) {
            Some(last) => {
                last.pop();
                last.extend([",", piece]);
            }
            None => items.push(piece.to_owned()),
        }
    }
    items
}

fn combine(earlier: Raw, later: Raw, overlap: Overlap, overlap_of_lists: Overlap) -> Raw {
    let spread = |raw| match raw {
        Raw::Exact(value) => Raw::spread(value, Raw::Exact).unwrap_or_else(Raw::Exact),
        raw => raw,
    };
    match (spread(earlier), spread(later)) {
        (Raw::List(mut items), Raw::List(more)) if overlap_of_lists == Overlap::Append => {
            items.extend(more);
            Raw::List(items)
        }
        (earlier @ Raw::List(_), Raw::Object(fields)) if are_indexes(&fields) => {
            combine(earlier, by_index(fields), overlap, overlap_of_lists)
        }
        (Raw::List(items), later @ Raw::Indexed(_)) => {
            let earlier = Raw::Indexed(items.into_iter().enumerate().collect());
            combine(earlier, later, Overlap::Replace, overlap_of_lists)
        }
        (Raw::Indexed(mut elements), Raw::List(more)) if overlap_of_lists == Overlap::Append => {
            let next = elements.last_key_value().map_or(0, |(last, _)| last.saturating_add(1));
            elements.extend((next..usize::MAX).zip(more));
            Raw::Indexed(elements)
        }
        (Raw::Indexed(mut elements), Raw::Indexed(more)) => {
            for (index, raw) in more {
                let earlier = elements.remove(&index);
                elements.insert(index, stacked(earlier, raw, overlap));
            }
            Raw::Indexed(elements)
        }
        (Raw::Indexed(elements), later @ Raw::Object(_)) => {
            combine(Raw::Object(Raw::keyed(elements)), later, overlap, overlap_of_lists)
        }
        (earlier @ Raw::Object(_), Raw::Indexed(elements)) => {
            combine(earlier, Raw::Object(Raw::keyed(elements)), overlap, overlap_of_lists)
        }
        (Raw::Object(mut fields), Raw::Object(more)) => {
            for (key, raw) in more {
                match fields.get_mut(&key) {
                    Some(earlier) => earlier.add(raw, overlap),
                    None => drop(fields.insert(key, raw)),
                }
            }
            Raw::Object(fields)
        }
        (_, later) => later,
    }
}

fn stacked(earlier: Option<Raw>, later: Raw, overlap: Overlap) -> Raw {
    let Some(mut earlier) = earlier else { return later };
    earlier.add(later, overlap);
    earlier
}

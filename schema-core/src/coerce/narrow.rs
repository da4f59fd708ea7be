//! Choosing among the alternatives of a union.

use serde_json::Value;

use super::{scalar, structure::resolve_structure};
use crate::{Shape, Type, input::Raw, shape::Branch};

/// How many levels below a union are looked at. It bounds the work on recursive unions.
const LOOK_AHEAD: usize = 3;

/// A field that is none of its choices is most likely another alternative's tag.
const WRONG_CHOICE: usize = 100;
const WRONG_TYPE: usize = 10;
const WRONG_NAME: usize = 10;
const MISSING: usize = 1;
const BEYOND_A_LIMIT: usize = 1;

/// The alternatives of `shape` that suit a settled list or object best.
pub(super) fn narrow<'s>(shape: &Shape<'s>, raw: &Raw) -> Shape<'s> {
    let mut suited: Vec<_> = shape.of_type(container_type(raw)).collect();
    if suited.len() > 1 {
        let misfits: Vec<_> =
            suited.iter().map(|b| mismatch_score_in(shape, b, raw, LOOK_AHEAD)).collect();
        let least = misfits.iter().min();
        let best = suited
            .into_iter()
            .zip(&misfits)
            .filter(|(_, mismatch_score)| Some(*mismatch_score) == least);
        suited = best.map(|(branch, _)| branch).collect();
    }

    shape.with(suited.into_iter().cloned())
}

/// [`narrow`] for a finished array or object.
pub(crate) fn narrow_to<'s>(shape: &Shape<'s>, value: &Value) -> Shape<'s> {
    if shape.of_type(Type::of(value)).nth(1).is_none() {
        return shape.clone();
    }
    narrow(shape, &Raw::spread(value.clone(), Raw::Exact).unwrap_or_else(Raw::Exact))
}

pub(super) fn container_type(raw: &Raw) -> Type {
    if matches!(raw, Raw::Object(_)) { Type::Object } else { Type::Array }
}

fn mismatch_score_in<'s>(shape: &Shape<'s>, branch: &Branch<'s>, raw: &Raw, depth: usize) -> usize {
    let shape = shape.with([branch.clone()]);
    let element = |(index, raw)| mismatch_score(&shape.item(index), raw, depth);
    match raw {
        Raw::Object(fields) => {
            let missing = branch.required().filter(|name| !fields.contains_key(*name)).count();
            let cost = |depth| {
                let each = fields.iter().map(|(name, raw)| match shape.accepts_name(name) {
                    true => mismatch_score(&shape.field(name), raw, depth),
                    false => WRONG_NAME,
                });
                each.sum::<usize>()
            };
            let shallow = cost(0);
            missing * MISSING + if shallow >= WRONG_CHOICE { shallow } else { cost(depth) }
        }
        Raw::List(items) => items.iter().enumerate().map(element).sum(),
        Raw::Indexed(elements) => elements.iter().map(|(at, raw)| element((*at, raw))).sum(),
        _ => 0,
    }
}

fn mismatch_score(shape: &Shape, raw: &Raw, depth: usize) -> usize {
    let settled = match raw {
        Raw::List(_) | Raw::Object(_) | Raw::Indexed(_) => None,
        Raw::Exact(value) if depth == 0 && (value.is_array() || value.is_object()) => {
            return if shape.allows(Type::of(value)) { 0 } else { WRONG_TYPE };
        }
        _ => match resolve_structure(shape, raw.clone()) {
            Ok(Raw::Exact(value)) => {
                Some(Raw::spread(value, Raw::Exact).unwrap_or_else(Raw::Exact))
            }
            Ok(settled) => Some(settled),
            Err(_) => return WRONG_TYPE,
        },
    };
    match settled.as_ref().unwrap_or(raw) {
        raw @ (Raw::List(_) | Raw::Object(_) | Raw::Indexed(_)) => {
            let branches = shape.of_type(container_type(raw));
            let below = |branch| {
                depth.checked_sub(1).map_or(0, |d| mismatch_score_in(shape, branch, raw, d))
            };
            branches.map(below).min().unwrap_or(WRONG_TYPE)
        }
        raw => match scalar::read(shape, raw) {
            Ok(value) if shape.fits(&value) => 0,
            Ok(value) if shape.admits(&value) => BEYOND_A_LIMIT,
            _ if shape.is_enumerated() => WRONG_CHOICE,
            _ => WRONG_TYPE,
        },
    }
}

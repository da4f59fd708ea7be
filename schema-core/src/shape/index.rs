//! Look-ups within one schema document: references and patterns.

use std::{
    collections::HashMap,
    sync::{Mutex, OnceLock, PoisonError},
};

use fancy_regex::{Regex, RegexBuilder};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::walk;
use crate::limits;

#[derive(Default)]
pub(crate) struct Index {
    /// The JSON pointer of each `$id`, and of each `#anchor`.
    names: OnceLock<HashMap<String, String>>,
    patterns: Mutex<HashMap<String, Option<Regex>>>,
}

impl Index {
    /// What `reference` points at inside `root`. Nothing outside it is ever fetched.
    pub(crate) fn resolve<'s>(&self, root: &'s Value, reference: &str) -> Option<&'s Value> {
        let named = |name: &str| root.pointer(self.names.get_or_init(|| names(root)).get(name)?);
        let (id, fragment) = reference.split_once('#').unwrap_or((reference, ""));
        let base = if id.is_empty() { root } else { named(id)? };
        let fragment = percent_decode_str(fragment).decode_utf8().ok()?;
        let target = match fragment.chars().next() {
            None | Some('/') => base.pointer(&fragment)?,
            Some(_) => named(&format!("#{fragment}"))?,
        };
        (target.is_object() || target.is_boolean()).then_some(target)
    }

    /// There is no answer for a pattern that is unusable.
    pub(crate) fn matches(&self, pattern: &str, text: &str) -> Option<bool> {
        let mut patterns = self.patterns.lock().unwrap_or_else(PoisonError::into_inner);
        let build =
            || RegexBuilder::new(pattern).backtrack_limit(limits::BACKTRACKING).build().ok();
        let regex = patterns.entry(pattern.to_owned()).or_insert_with(build);
        Some(regex.as_ref()?.is_match(text).unwrap_or(false))
    }
}

fn names(root: &Value) -> HashMap<String, String> {
    let mut names = HashMap::new();
    for (pointer, node) in walk::subschemas(root) {
        let text = |keyword| node.get(keyword).and_then(Value::as_str);
        if let Some(id) = text("$id").map(|id| id.trim_end_matches('#')) {
            // A relative reference names a sibling by the last part of its id.
            for name in [id, id.rsplit('/').next().unwrap_or(id)] {
                names.entry(name.to_owned()).or_insert_with(|| pointer.clone());
            }
        }
        for anchor in ["$anchor", "$dynamicAnchor"].into_iter().filter_map(text) {
            names.entry(format!("#{anchor}")).or_insert_with(|| pointer.clone());
        }
    }
    names
}

//! Tool calls, put together from their parts. Servers differ in which parts have an index, an id
//! or a name, and some give every call the same index or the same id.

use serde_json::Value;
use tooljig_schema_core::{Object, text::word};

use crate::{
    builtin::{dialect, json::text},
    chat::ToolCall,
};

/// The calls so far.
#[derive(Default)]
pub(super) struct Calls(Vec<Draft>);

/// A call that is still coming, or a part of one.
struct Draft {
    index: Option<u64>,
    id: String,
    name: String,
    arguments: String,
    /// Where Gemini's compatible endpoint has its signature.
    extra_content: Option<Value>,
}

impl Calls {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn take_whole(&mut self, call: &Value) {
        self.0.push(Draft::of(call));
    }

    pub(super) fn take_part(&mut self, part: &Value) {
        let part = Draft::of(part);
        let is_id_new = self.0.iter().all(|draft| draft.id != part.id);
        match self.0.iter_mut().rfind(|draft| draft.goes_on_with(&part, is_id_new)) {
            Some(draft) => draft.extend(part),
            None => self.0.push(part),
        }
    }

    /// The calls, each with an id of its own, and by those ids what goes back with them.
    pub(super) fn finish(self) -> (Vec<ToolCall>, Object) {
        let (mut calls, mut extras) = (Vec::<ToolCall>::new(), Object::new());
        for Draft { id, name, arguments, extra_content, .. } in self.0 {
            let id = if calls.iter().any(|call| call.id == id) { "" } else { &id };
            let call = dialect::call(id, &name, &arguments.into());
            extras.extend(extra_content.map(|extra| (call.id.clone(), extra)));
            calls.push(call);
        }
        (calls, extras)
    }
}

impl Draft {
    fn of(part: &Value) -> Self {
        let arguments = Some(&part["function"]["arguments"]).filter(|it| !it.is_null());
        Self {
            index: part["index"].as_u64(),
            id: text(&part["id"]).to_owned(),
            name: text(&part["function"]["name"]).to_owned(),
            arguments: arguments.map(word).unwrap_or_default().into_owned(),
            extra_content: part.get("extra_content").cloned(),
        }
    }

    fn goes_on_with(&self, part: &Self, is_id_new: bool) -> bool {
        let fits_place = part.index.is_none() || part.index == self.index;
        let fits_id = part.id.is_empty() || self.id.is_empty() || part.id == self.id;
        if part.name.is_empty() {
            // Some make up a new id for each part.
            let is_renamed = || is_id_new && part.index.is_some() && !self.is_whole();
            return fits_place && (fits_id || is_renamed());
        }
        let is_placed = part.index.is_some() || (!part.id.is_empty() && part.id == self.id);
        let adds_nothing = part.name == self.name && part.arguments.is_empty();
        let has_room = || self.name.is_empty() || !self.is_whole();
        is_placed && fits_place && fits_id && (adds_nothing || self.is_repeated(part) || has_room())
    }

    fn is_whole(&self) -> bool {
        self.arguments.trim_end().ends_with('}')
            && serde_json::from_str::<Object>(&self.arguments).is_ok()
    }

    /// Some send the whole call once more at its end.
    fn is_repeated(&self, part: &Self) -> bool {
        !part.id.is_empty()
            && (&part.id, &part.name, &part.arguments) == (&self.id, &self.name, &self.arguments)
            && self.is_whole()
    }

    fn extend(&mut self, part: Self) {
        if !self.is_repeated(&part) {
            self.arguments.push_str(&part.arguments);
        }
        for (known, given) in [(&mut self.id, part.id), (&mut self.name, part.name)] {
            if known.is_empty() {
                *known = given;
            }
        }
        self.extra_content = part.extra_content.or(self.extra_content.take());
    }
}

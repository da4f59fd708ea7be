//! Reading TOML, and changing one place in it.

use std::ops::Range;

use serde_json::Value;
use toml_edit::{Document, DocumentMut, Item, Table, TableLike};
use tooljig_schema_core::{Input, document::Error};

pub(super) fn parse(text: &str) -> Result<Input, Error> {
    // The parser's own message quotes the line, which may hold a secret.
    let document = Document::parse(text).map_err(|error| {
        if error.message().contains("recursion") {
            return Error::syntax("TOML", "it nests deeper than the limit of 80 levels", text);
        }
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let message = format!("{} at line {}", error.message(), before.split('\n').count());
        Error::syntax("TOML", message, text)
    })?;
    Ok(Input::loose(item_to_json(document.as_item())))
}

/// Makes the text agree with `wanted` at `keys`.
pub(super) fn write(text: &str, keys: &[&str], mut wanted: &Value) -> Option<String> {
    if super::path::at(wanted, keys).is_none()
        && let Some(text) = without_lines_of(text, keys)
    {
        return Some(text);
    }
    let mut document: DocumentMut = text.parse().ok()?;
    let mut item = document.as_item_mut();
    for (depth, key) in keys.iter().enumerate() {
        let takes_headers = item.as_table().is_some_and(|table| !table.is_dotted());
        let table = item.as_table_like_mut()?;
        let Some(value) = wanted.get(key) else {
            table.remove(key);
            break;
        };
        let below = keys.len() - depth - 1;
        if below > 0 && table.get(key).is_some_and(Item::is_table_like) {
            (item, wanted) = (table.get_mut(key)?, value);
            continue;
        }
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) => {
                let comments = old.decor().clone();
                *old = to_toml(value)?;
                *old.decor_mut() = comments;
            }
            None => drop(table.insert(key, to_item(value, takes_headers.then_some(below))?)),
        }
        break;
    }
    Some(document.to_string())
}

/// Removes by the line, since the library would take the comments above a table with it. This
/// cannot be done within an inline table.
fn without_lines_of(text: &str, keys: &[&str]) -> Option<String> {
    let document = Document::parse(text).ok()?;
    let (last, parents) = keys.split_last()?;
    let parent =
        parents.iter().try_fold(document.as_table(), |table, key| table.get(key)?.as_table())?;
    let spans = spans(parent, last);
    let mut start = 0;
    let is_kept = |line: &&str| {
        let this = start..start + line.len();
        start = this.end;
        !spans.iter().any(|span| span.start < this.end && this.start < span.end)
    };
    Some(text.split_inclusive('\n').filter(is_kept).collect())
}

/// Where the item called `key` is written, with all that is in it.
fn spans(table: &Table, key: &str) -> Vec<Range<usize>> {
    let of_table = |table: &Table| {
        let header = table.span().filter(|_| !table.is_implicit() && !table.is_dotted());
        header.into_iter().chain(table.iter().flat_map(|(key, _)| spans(table, key))).collect()
    };
    match table.get(key) {
        Some(Item::Table(table)) => of_table(table),
        Some(Item::ArrayOfTables(tables)) => tables.iter().flat_map(of_table).collect(),
        // A value begins on the line of its key.
        item => item.and_then(Item::span).into_iter().collect(),
    }
}

fn item_to_json(item: &Item) -> Value {
    match item {
        Item::None => Value::Null,
        Item::Value(value) => value_to_json(value),
        Item::Table(table) => table_to_json(table),
        Item::ArrayOfTables(tables) => tables.iter().map(|table| table_to_json(table)).collect(),
    }
}

fn table_to_json(table: &dyn TableLike) -> Value {
    table.iter().map(|(key, item)| (key, item_to_json(item))).collect()
}

fn value_to_json(value: &toml_edit::Value) -> Value {
    use toml_edit::Value::{Array, Boolean, Datetime, Float, InlineTable, Integer, String};
    match value {
        String(text) => text.value().as_str().into(),
        Integer(number) => (*number.value()).into(),
        Float(number) => (*number.value()).into(),
        Boolean(flag) => (*flag.value()).into(),
        Datetime(time) => time.value().to_string().into(),
        Array(items) => items.iter().map(value_to_json).collect(),
        InlineTable(table) => table_to_json(table),
    }
}

/// An object gets a header, and so do those for `levels` below it. Deeper ones are inline.
fn to_item(value: &Value, levels: Option<usize>) -> Option<Item> {
    let Some((fields, levels)) = value.as_object().zip(levels) else {
        return to_toml(value).map(Item::Value);
    };
    let mut table = Table::new();
    table.set_implicit(levels > 0);
    for (key, value) in fields {
        table.insert(key, to_item(value, levels.checked_sub(1))?);
    }
    Some(Item::Table(table))
}

/// TOML has no null.
fn to_toml(value: &Value) -> Option<toml_edit::Value> {
    match value {
        Value::Null => None,
        Value::Bool(flag) => Some((*flag).into()),
        Value::Number(number) => {
            number.as_i64().map(Into::into).or(number.as_f64().map(Into::into))
        }
        Value::String(text) => Some(text.into()),
        Value::Array(items) => items.iter().map(to_toml).collect(),
        Value::Object(fields) => {
            fields.iter().map(|(key, value)| Some((key, to_toml(value)?))).collect()
        }
    }
}

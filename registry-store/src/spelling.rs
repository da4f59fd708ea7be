//! How texts and column names are spelled in CSV, so that import reads back what export wrote.

use std::borrow::Cow;

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Shape, Step, Type, UnknownField, document};

/// Whether a cell of this shape could be text as well as something else.
pub(crate) fn is_mixed(shape: &Shape) -> bool {
    shape.allows(Type::String) && !shape.must_be(Type::String)
}

/// Text as a cell: behind a `'`, a spreadsheet's sign for text, if it would be taken for
/// something else.
pub(crate) fn mark(text: &str, is_mixed: bool) -> Cow<'_, str> {
    if needs_mark(text, is_mixed) { format!("'{text}").into() } else { text.into() }
}

/// The text of a cell that has the [`mark`].
pub(crate) fn unmark(cell: &str, is_mixed: bool) -> Option<&str> {
    cell.strip_prefix('\'').filter(|text| needs_mark(text, is_mixed))
}

fn needs_mark(text: &str, is_mixed: bool) -> bool {
    // Text that looks marked already is marked again, so that one mark always comes off.
    let text = text.trim_start_matches('\'');
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let is_blank = !text.is_empty() && text.trim().is_empty();
    let is_json = || match document::parse_json(text) {
        Ok(value) => !value.is_string(),
        Err(error) => error.is_over_a_limit(),
    };
    is_formula || is_blank || (is_mixed && is_json())
}

/// The header of a field's column: its dotted name, or a JSON array of its keys where the dotted
/// name would mean another field.
pub(crate) fn column_name(shape: &Shape, path: &FieldPath) -> String {
    let dotted = mark(&path.to_string(), false).into_owned();
    match column_path(shape, &dotted).transpose() {
        Ok(found) if found.as_ref() != Some(path) => {
            Value::from_iter(path.iter().map(Step::to_string)).to_string()
        }
        _ => dotted,
    }
}

/// The field that a header names. A blank one names none.
pub(crate) fn column_path(shape: &Shape, header: &str) -> Option<Result<FieldPath, UnknownField>> {
    let name = Some(header.trim()).filter(|name| !name.is_empty())?;
    let name = unmark(name, false).unwrap_or(name);
    let keys = serde_json::from_str::<Vec<String>>(name).unwrap_or_default();
    if (1..tooljig_schema_core::limits::NESTING).contains(&keys.len()) {
        return Some(Ok(keys.into_iter().map(Step::Key).collect()));
    }
    let squeezed = without_separators(name);
    let is_squeezed =
        shape.declared_start(name).is_none() && shape.declared_start(&squeezed).is_some();
    Some(shape.locate(if is_squeezed { &squeezed } else { name }).map(|found| found.path))
}

/// `Due Date` as a name that folds like `due_date`.
pub(crate) fn without_separators(name: &str) -> String {
    name.split_whitespace().collect()
}

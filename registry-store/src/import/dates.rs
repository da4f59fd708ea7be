//! JSON and YAML have no type for dates, so theirs are spelled as freely as a spreadsheet's.

use serde_json::Value;
use tooljig_schema_core::{Faults, FieldPath, Input, Shape};

use super::{cell::Cells, options::ImportOptions};

/// Respells the top-level dates of a kind's records.
pub(super) struct Dates<'s> {
    shape: Shape<'s>,
    fields: Vec<(FieldPath, Shape<'s>)>,
    cells: Cells,
}

impl<'s> Dates<'s> {
    pub(super) fn new(shape: Shape<'s>, options: &ImportOptions) -> Self {
        let paths = shape.field_names().into_iter().map(|name| FieldPath::root().join(name));
        let fields = paths.map(|path| (shape.at(&path), path)).filter_map(|(field, path)| {
            let format = field.keyword("format")?.as_str()?;
            ["date", "date-time"].contains(&format).then(|| (path, field.clone()))
        });
        Self { fields: fields.collect(), shape, cells: Cells::new(b',', options) }
    }

    /// The faults are those of dates that could mean two things.
    pub(super) fn respell(&self, record: &mut Input, faults: &mut Faults) {
        if self.fields.is_empty() {
            return;
        }
        record.fold_names(&self.shape);
        let written = record.clone().into_json();
        for (path, shape) in &self.fields {
            let Some(text) = path.find(&written).and_then(Value::as_str) else { continue };
            match self.cells.read(text, shape, &mut Default::default()) {
                Ok(plain) if plain == text => {}
                Ok(plain) => record.set(path, Input::exact(plain.into())),
                Err(message) => faults.add(path, message),
            }
        }
    }
}

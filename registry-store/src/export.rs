//! Current artifacts as JSON Lines or CSV.

use std::io::{self, BufWriter, Write};

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};
use tooljig_schema_core::text;

use crate::{
    Artifact, Result, Store,
    artifact::{COLUMNS, JOINS},
};

/// A form to [export](Store::export) in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// One JSON object a line.
    JsonLines,
    /// A header and a row each. Objects spread over dotted columns, and arrays are JSON. Text that
    /// a spreadsheet would run gets a `'` before it, which import takes off again.
    Csv,
}

impl Store<'_> {
    /// Writes the current artifacts from one snapshot, and returns how many there were. With a
    /// kind, each is just its data, as [`import`](Self::import) takes it; without, it is whole.
    pub fn export(&self, kind: Option<&str>, format: ExportFormat, out: impl Write) -> Result<u64> {
        self.read(|db| {
            let kind = kind.map(|name| self.kind(name)).transpose()?;
            let each = |visit: &mut dyn FnMut(Value) -> io::Result<()>| {
                let select = format!("SELECT {COLUMNS} FROM artifact a {JOINS} WHERE a.new_id IS NULL AND (?1 IS NULL OR a.code = ?1) ORDER BY a.id");
                let mut count = 0;
                db.each(&select, [kind.as_ref().map(|kind| &kind.code)], |row| {
                    count += 1;
                    visit(if kind.is_some() { row.json(4)? } else { json!(Artifact::from_row(db, row)?) })?;
                    Ok(true)
                })?;
                Ok(count)
            };
            let declared = kind.as_ref().map(|kind| kind.schema.shape().field_names()).unwrap_or_default();
            match format {
                ExportFormat::Csv => write_csv(each, &declared, out),
                ExportFormat::JsonLines => {
                    let mut out = BufWriter::new(out);
                    let count = each(&mut |record| writeln!(out, "{record}"))?;
                    out.flush()?;
                    Ok(count)
                }
            }
        })
    }
}

/// Goes through the records twice, first for the header, so that none has to be kept.
fn write_csv(
    each: impl Fn(&mut dyn FnMut(Value) -> io::Result<()>) -> Result<u64>,
    declared: &[&str],
    out: impl Write,
) -> Result<u64> {
    let mut columns = IndexSet::new();
    each(&mut |record| {
        columns.extend(cells(record).into_keys());
        Ok(())
    })?;
    if columns.is_empty() {
        columns.extend(declared.iter().map(|name| name.to_string()));
    }
    let rank = |column: &str| {
        declared.iter().position(|name| column == *name || column.starts_with(&format!("{name}.")))
    };
    columns.sort_by_cached_key(|column| rank(column).unwrap_or(usize::MAX));
    let mut writer = csv::Writer::from_writer(out);
    let mut write = |cells: &mut dyn Iterator<Item = String>| {
        writer.write_record(cells).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    };
    if !columns.is_empty() {
        write(&mut columns.iter().map(|column| defuse(column)))?;
    }
    let count = each(&mut |record| {
        let mut cells = cells(record);
        write(&mut columns.iter().map(|column| match cells.swap_remove(column) {
            None => String::new(),
            Some(Value::String(text)) => defuse(&text),
            Some(value) => text::word(&value).into_owned(),
        }))
    })?;
    writer.flush()?;
    Ok(count)
}

/// A record's values by dotted name. An object whose keys would not read back stays whole.
fn cells(record: Value) -> IndexMap<String, Value> {
    fn spread(name: String, value: Value, cells: &mut IndexMap<String, Value>) {
        let is_plain = |key: &String| {
            !key.contains('.') && key.trim() == key && !key.chars().all(|c| c.is_ascii_digit())
        };
        match value {
            Value::Null => {}
            Value::Object(fields) if !fields.is_empty() && fields.keys().all(is_plain) => {
                fields
                    .into_iter()
                    .for_each(|(key, value)| spread(format!("{name}.{key}"), value, cells));
            }
            value => drop(cells.insert(name, value)),
        }
    }
    let mut cells = IndexMap::new();
    if let Value::Object(fields) = record {
        fields.into_iter().for_each(|(name, value)| spread(name, value, &mut cells));
    }
    cells
}

/// Whether a spreadsheet would run this text, were the `'` before it taken off.
pub(crate) fn could_be_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

fn defuse(text: &str) -> String {
    if could_be_formula(text) { format!("'{text}") } else { text.to_owned() }
}

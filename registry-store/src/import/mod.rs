//! Files of records, streamed into one kind.

mod cell;
mod dates;
mod json;
mod options;
mod quotes;
mod table;
mod totals;
mod yaml;

use std::io::{BufRead, BufReader, Cursor, Read};

use tooljig_schema_core::{Fault, Faults, FieldPath, Input, document, text};

use self::dates::Dates;
pub use self::options::{DateOrder, DecimalMark, ImportFormat, ImportOptions};
use crate::{Error, Kind, Result, Store, artifact, decode, sql::Db, tag};

/// How much of a file's start is looked at to tell its format and find its header.
const SAMPLE_BYTES: u64 = 1 << 16;

/// Bad rows beyond this many are only counted.
const ROWS_NAMED: u64 = 100;
const UNDECLARED_NAMED: usize = 10;
const ROWS_BETWEEN_REPORTS: u64 = 2_000;

/// What an [import](Store::import) came to.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// How many artifacts were created.
    pub count: u64,
    /// The first few fields that were stored although the kind does not declare them, each with
    /// what may have been meant.
    pub undeclared: Vec<String>,
}

/// Where a record is in its file.
#[derive(Clone, Copy)]
enum Location {
    Line(u64),
    Item(u64),
}

/// Takes each record, with what was already found wrong with it.
type Sink<'a> = dyn FnMut(Location, Input, Faults) -> Result<()> + 'a;

impl Store<'_> {
    /// Creates an artifact of `kind` from each record of `source`: all of them, or none if any is
    /// bad. Memory does not grow with the file. `progress` is told now and then how many records
    /// have been read.
    ///
    /// It fails with [`Error::BadRows`], or with [`Error::BadFile`] for a fault of the whole file.
    pub fn import(
        &self,
        kind: &str,
        source: impl Read,
        options: &ImportOptions,
        mut progress: impl FnMut(u64),
    ) -> Result<Imported> {
        let mut text = decode::text(source, options.encoding.as_deref())?;
        let mut sample = Vec::new();
        text.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)?;
        let start = String::from_utf8_lossy(&sample).into_owned();
        let text: &mut dyn BufRead = &mut BufReader::new(Cursor::new(sample).chain(text));
        self.write(|db| {
            let kind = self.kind_to_write(kind)?;
            let (mut count, mut bad, mut named) = (0, 0, Vec::new());
            let mut undeclared = Vec::new();
            let sink: &mut Sink = &mut |place, record, faults| {
                count += 1;
                if count % ROWS_BETWEEN_REPORTS == 0 {
                    progress(count);
                }
                let faults = take(db, &kind, record, faults, bad == 0)?;
                bad += u64::from(!faults.is_empty());
                named.extend(faults.iter().filter(|_| bad <= ROWS_NAMED).map(
                    |fault| match place {
                        Location::Line(line) => format!("line {line}: {fault}"),
                        Location::Item(item) => format!("item {item}: {fault}"),
                    },
                ));
                Ok(())
            };
            let dates = Dates::new(kind.schema.shape(), options);
            // A table has both of these by column.
            let mut as_object = |place, mut record: Input, mut faults| {
                dates.respell(&mut record, &mut faults);
                note_undeclared(&kind, &record, &mut undeclared);
                sink(place, record, faults)
            };
            match options.format.unwrap_or_else(|| detect(&start)) {
                ImportFormat::Json => json::read(text, &mut as_object),
                ImportFormat::Yaml => yaml::read(text, &mut as_object),
                ImportFormat::Csv => table::read(text, &start, &kind, options, sink),
            }?;
            named.extend((bad > ROWS_NAMED).then(|| format!("and {} more rows", bad - ROWS_NAMED)));
            match bad {
                0 => Ok(Imported { count, undeclared }),
                _ => Err(Error::BadRows { count: bad, faults: named }),
            }
        })
    }
}

fn note_undeclared(kind: &Kind, record: &Input, noted: &mut Vec<String>) {
    let shape = kind.schema.shape();
    let data = is_whole_artifact(kind, record).then(|| record.clone().remove("data")).flatten();
    let keys = data.as_ref().unwrap_or(record).keys().into_iter();
    for (key, unknown) in keys.filter_map(|key| Some((key, shape.locate(key).err()?))) {
        let note = format!("`{}` {unknown}", text::shorten(key, 60));
        if noted.len() < UNDECLARED_NAMED && !noted.contains(&note) {
            noted.push(note);
        }
    }
}

/// As an export of all kinds writes it.
fn is_whole_artifact(kind: &Kind, record: &Input) -> bool {
    let keys = record.keys();
    ["slug", "plugin", "data", "superseded_by"].iter().all(|key| keys.contains(key))
        && !kind.schema.shape().field_names().contains(&"superseded_by")
}

/// Checks a record, and writes it if there is still a point. Returns its faults.
fn take(db: Db, kind: &Kind, mut record: Input, mut faults: Faults, write: bool) -> Result<Faults> {
    if !faults.is_empty() && !record.is_object() {
        return Ok(faults);
    }
    let mut tags = Vec::new();
    let shape = kind.schema.shape();
    if is_whole_artifact(kind, &record) {
        let own = record.remove("kind").map(Input::into_json).filter(|own| *own != *kind.name);
        if let Some(own) = own {
            let why = format!(
                "is of the kind `{}`; export one kind at a time",
                text::shorten(&text::word(&own), 60)
            );
            return Ok(Fault::new(FieldPath::root(), why).into());
        }
        tags = record.remove("tags").map(Input::into_items).unwrap_or_default();
        record = record.remove("data").unwrap_or(record);
    }
    record.fold_names(&shape);
    match kind.accept(record) {
        Ok(data) if write && faults.is_empty() => {
            let tags: Vec<_> = tags
                .into_iter()
                .filter_map(|tag| Some(tag.into_json().as_str()?.to_owned()))
                .collect();
            tag::add(db, artifact::insert(db, kind, &data)?, &tags)?;
        }
        Ok(_) => {}
        Err(Error::Invalid { faults: found, .. }) => faults.add_new(*found),
        Err(other) => return Err(other),
    }
    Ok(faults)
}

fn detect(start: &str) -> ImportFormat {
    let first = start
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let is_mapping = first.split_once(':').is_some_and(|(key, value)| {
        !key.contains([',', ';', '\t']) && (value.is_empty() || value.starts_with(' '))
    });
    match first {
        _ if document::is_json(start) => ImportFormat::Json,
        _ if first == "-" || first.starts_with("- ") || first.starts_with("---") || is_mapping => {
            ImportFormat::Yaml
        }
        _ => ImportFormat::Csv,
    }
}

/// `bytes` as text, or the error for a file in some code page.
fn utf8(bytes: &[u8], line: u64) -> Result<&str> {
    std::str::from_utf8(bytes).map_err(|_| {
        Error::BadFile(format!("line {line} is not UTF-8; save the file as UTF-8, or name its encoding, such as windows-1252"))
    })
}

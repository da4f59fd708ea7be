//! CSV as spreadsheets save it: finding the separator and the header, then typing the rows.

use std::{cmp::Reverse, io::BufRead};

use csv::{ByteRecord, ReaderBuilder};
use tooljig_schema_core::{Fault, Faults, FieldPath, Input, Shape, text};

use super::{
    ImportOptions, Location, Sink,
    cell::{Cells, Marks},
    quotes::NormalizedReader,
    totals::Totals,
    utf8,
};
use crate::{
    Error, Kind, Result,
    spelling::{self, without_separators},
};

const SEPARATORS: [u8; 4] = *b",;\t|";

/// A title, a date and some blank rows may stand above the header.
const MOST_ROWS_ABOVE: usize = 20;

/// A row that cannot be in a file, put after it: if it does not arrive alone, a quote was left open.
const END: &str = "\u{0}end\u{0}";

pub(super) fn read(
    text: &mut dyn BufRead,
    start: &str,
    kind: &Kind,
    options: &ImportOptions,
    sink: &mut Sink,
) -> Result<()> {
    let shape = kind.schema.shape();
    let Some((separator, header_row)) = find_header(start, &shape) else { return Ok(()) };
    let end = format!("\n{END}\n");
    let mut reader = reader(separator)
        .from_reader(std::io::Read::chain(NormalizedReader::new(text, separator), end.as_bytes()));
    let cells = Cells::new(separator, options);
    let (mut header, mut row) = (None, ByteRecord::new());
    for index in 0.. {
        let before = reader.position().line();
        if !reader.read_byte_record(&mut row).map_err(|error| Error::BadFile(error.to_string()))? {
            break;
        }
        let line = first_line(&row, reader.position().line(), before);
        let quotations = reader.get_mut().get_mut().0.end_row(line);
        let mut texts = row.iter().map(|cell| utf8(cell, line)).collect::<Result<Vec<_>>>()?;
        // With a separator or a line end between its quotes, it may be several cells.
        let mut unclear = None;
        for quotation in &quotations {
            if let Some(cell) = texts.get_mut(quotation.column) {
                *cell = utf8(&quotation.as_written, line)?;
            }
            if quotation.as_written.iter().any(|byte| [separator, b'\n'].contains(byte)) {
                unclear = Some(format!(
                    "cell {} goes on after its closing quote; quote all of it, and double the quotes inside",
                    quotation.column + 1
                ));
            }
        }
        match &mut header {
            _ if texts == [END] => break,
            _ if texts.last().is_some_and(|cell| cell.ends_with(&end)) => {
                return Err(Error::BadFile(format!(
                    "the quote that opens in the row at line {line} is never closed"
                )));
            }
            _ if index < header_row || texts.iter().all(|cell| cell.trim().is_empty()) => {}
            None if let Some(why) = unclear => {
                return Err(Error::BadFile(format!("line {line}: {why}")));
            }
            None => header = Some(Header::new(&texts, &shape, line, options)?),
            Some(header) => {
                let (record, mut faults) = header.record(&texts, &cells);
                unclear.into_iter().for_each(|why| faults.add(&FieldPath::root(), why));
                sink(Location::Line(line), record, faults)?;
            }
        }
    }
    Ok(())
}

fn reader(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

/// Lines end with `\n` by the time they get here, and the reader stands just past the row's last.
fn first_line(row: &ByteRecord, after: u64, before: u64) -> u64 {
    let inner = row.as_slice().iter().filter(|byte| **byte == b'\n').count() as u64;
    after.saturating_sub(inner + 1).max(before)
}

/// The separator and the index of the row that names the most fields. Only rows with a single
/// cell, such as a title, or narrower ones than it, may stand above it.
fn find_header(start: &str, shape: &Shape) -> Option<(u8, usize)> {
    let stated =
        start.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let mut best = None;
    for separator in stated.map_or(SEPARATORS.to_vec(), |separator| vec![separator]) {
        let rows =
            reader(separator).from_reader(start.as_bytes()).into_records().take(MOST_ROWS_ABOVE);
        let mut widest_above = 0;
        for (index, row) in
            rows.map_while(|row| row.ok()).enumerate().skip(usize::from(stated.is_some()))
        {
            let names: Vec<_> = row.iter().map(str::trim).filter(|name| !name.is_empty()).collect();
            let declared = names.iter().filter(|name| {
                shape.declared_start(&without_separators(name)).is_some()
                    || shape.declared_start(name).is_some()
            });
            let (declared, width) = (declared.count(), names.len());
            if width > 0 && (widest_above <= 1 || widest_above < width) {
                // With no name to go by, the first row that has several cells is the header.
                let rank = (declared, width > 1, Reverse(index), width);
                best = best.filter(|(best, _)| *best >= rank).or(Some((rank, (separator, index))));
            }
            widest_above = widest_above.max(width);
        }
    }
    best.map(|(_, found)| found)
}

struct Column<'s> {
    path: FieldPath,
    shape: Shape<'s>,
    is_mixed: bool,
    marks: Marks,
}

struct Header<'s> {
    /// A column without a name has none.
    columns: Vec<Option<Column<'s>>>,
    /// Whether spaces stand around the names, and so presumably around the cells.
    is_padded: bool,
    /// None if a total is a record too.
    totals: Option<Totals>,
}

impl<'s> Header<'s> {
    fn new(cells: &[&str], shape: &Shape<'s>, line: u64, options: &ImportOptions) -> Result<Self> {
        let (mut columns, mut faults): (Vec<Option<Column>>, _) = (Vec::new(), Vec::new());
        for name in cells.iter().map(|name| name.trim()) {
            let found = spelling::column_path(shape, name);
            match &found {
                Some(Err(unknown)) => faults.push(format!(
                    "line {line}: the column {:?} {unknown}",
                    text::shorten(name, 60)
                )),
                Some(Ok(new)) if columns.iter().flatten().any(|other| other.path == *new) => {
                    faults.push(format!("line {line}: there are two columns for `{new}`"));
                }
                _ => {}
            }
            columns.push(found.and_then(|found| found.ok()).map(|path| {
                let shape = shape.at(&path);
                Column {
                    is_mixed: spelling::is_mixed(&shape),
                    path,
                    shape,
                    marks: Marks::default(),
                }
            }));
        }
        let is_padded = cells.len() > 1 && cells[1..].iter().all(|name| name.trim() != *name);
        if faults.is_empty() {
            Ok(Self { columns, is_padded, totals: (!options.keep_totals).then(Totals::default) })
        } else {
            Err(Error::BadFile(faults.join("\n")))
        }
    }

    fn record(&mut self, row: &[&str], cells: &Cells) -> (Input, Faults) {
        let (mut record, mut faults) = (Input::object(), Faults::default());
        if row.len() == 1 && self.columns.len() > 2 {
            faults.add(
                &FieldPath::root(),
                "has no separator, so it may be a remark rather than a row",
            );
            return (Input::word(""), faults);
        }
        let mut numbers = Vec::new();
        for (index, cell) in row.iter().enumerate().filter(|(_, cell)| !cell.trim().is_empty()) {
            let Some(Some(column)) = self.columns.get_mut(index) else {
                faults.add(
                    &FieldPath::root(),
                    format!(
                        "cell {} has no column name; a cell with the separator in it needs quotes",
                        index + 1
                    ),
                );
                continue;
            };
            let cell = if self.is_padded { cell.trim() } else { cell };
            let marked = spelling::unmark(cell, column.is_mixed);
            if let Some(text) = marked.filter(|_| column.is_mixed) {
                record.set(&column.path, Input::exact(text.into()));
                continue;
            }
            match cells.read(marked.unwrap_or(cell), &column.shape, &mut column.marks) {
                Ok(word) => {
                    numbers.extend(word.parse().ok().map(|number| (index, number)));
                    record.set(&column.path, Input::word(word));
                }
                Err(message) => faults.add(&column.path, message),
            }
        }
        if self.totals.as_mut().is_some_and(|totals| totals.sums_up(row, &numbers)) {
            let why = "is the total of the rows above; delete it, or keep totals if it is a record";
            return (Input::word(""), Fault::new(FieldPath::root(), why).into());
        }
        (record, faults)
    }
}

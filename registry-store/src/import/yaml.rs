//! YAML records, parsed a part at a time.

use std::io::{BufRead, Read};

use tooljig_schema_core::{Faults, Input, document, limits};

use super::{Location, Sink, utf8};
use crate::{Error, Result};

/// A part ends at the first item or document after this size. An alias cannot reach across parts.
const PART_BYTES: usize = 1 << 19;

pub(super) fn read(text: &mut dyn BufRead, sink: &mut Sink) -> Result<()> {
    let (mut part, mut first_line, mut items) = (String::new(), 1, 0);
    let mut emit = |part: &mut String, first_line: u64| {
        let place = if first_line == 1 {
            "it".to_owned()
        } else {
            format!("the part from line {first_line} on")
        };
        let documents =
            document::parse_yaml(part).map_err(|error| Error::bad_document(place, error))?;
        part.clear();
        documents.into_iter().flat_map(Input::into_items).try_for_each(|record| {
            items += 1;
            sink(Location::Item(items), record, Faults::default())
        })
    };
    // What starts an item of the top-level list, if the document is one.
    let mut item_start: Option<Option<String>> = None;
    let mut bytes = Vec::new();
    for number in 1.. {
        bytes.clear();
        if text.take(limits::VALUE_BYTES as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
            break;
        }
        let line = utf8(&bytes, number)?;
        let (content, starts_document) = (line.trim_start(), line.starts_with("---"));
        if starts_document {
            item_start = None;
        } else if item_start.is_none() && !content.is_empty() && !content.starts_with('#') {
            item_start = Some(
                content.starts_with('-').then(|| line[..=line.len() - content.len()].to_owned()),
            );
        }
        let starts_item = item_start.iter().flatten().any(|start| line.starts_with(start));
        if part.len() > PART_BYTES && (starts_document || starts_item) {
            emit(&mut part, first_line)?;
            first_line = number;
        }
        part.push_str(line);
        if part.len() > limits::VALUE_BYTES {
            return Err(Error::TooLarge);
        }
    }
    emit(&mut part, first_line)
}

//! Cutting a stream of JSON into its records, so that only one is in memory at a time.

use std::io::BufRead;

use tooljig_schema_core::{Fault, Faults, FieldPath, Input, document, limits};

use super::{Location, Sink, utf8};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Structure,
    Text,
    Escape,
    Slash,
    LineComment,
    BlockComment,
    BlockCommentStar,
}

struct Splitter {
    within: Within,
    /// Whether the records are the elements of an array.
    in_array: bool,
    /// Whether a record has stood outside an array, so that a later `[` is a bad record.
    has_bare_records: bool,
    /// The record's last byte outside its comments, other than white space.
    last: u8,
    /// How many brackets of the record are open.
    depth: usize,
    record: Vec<u8>,
    line: u64,
    first_line: u64,
}

pub(super) fn read(text: &mut dyn BufRead, sink: &mut Sink) -> Result<()> {
    let mut splitter = Splitter {
        within: Within::Structure,
        in_array: false,
        has_bare_records: false,
        last: 0,
        depth: 0,
        record: Vec::new(),
        line: 1,
        first_line: 1,
    };
    loop {
        let chunk = text.fill_buf()?;
        if chunk.is_empty() {
            break;
        }
        for byte in chunk {
            if splitter.is_left_open(*byte) {
                splitter.depth = 0;
                splitter.emit(sink)?;
            }
            if splitter.ends_record(*byte) {
                splitter.emit(sink)?;
            }
        }
        if splitter.record.len() > limits::VALUE_BYTES {
            return Err(Error::bad_document(
                format!("the record at line {}", splitter.first_line),
                document::Error::TooLarge(limits::VALUE_BYTES),
            ));
        }
        let len = chunk.len();
        text.consume(len);
    }
    splitter.emit(sink)?;
    match splitter.in_array {
        true => {
            Err(Error::BadFile("its array has no closing `]`, so it may be cut short".to_owned()))
        }
        false => Ok(()),
    }
}

impl Splitter {
    /// Whether this byte starts a line with an object that the open record has no place for.
    fn is_left_open(&self, byte: u8) -> bool {
        byte == b'{'
            && !self.in_array
            && self.within == Within::Structure
            && self.record.last() == Some(&b'\n')
            && !b":[,".contains(&self.last)
    }

    /// Takes one byte, and says whether the record is now complete.
    fn ends_record(&mut self, byte: u8) -> bool {
        let before = self.within;
        self.line += u64::from(byte == b'\n');
        self.within = match (before, byte) {
            // No string holds a line end, so a broken line does not swallow the following ones.
            (Within::Text | Within::Escape, b'\n') if !self.in_array => Within::Structure,
            (Within::Text, b'\\') => Within::Escape,
            (Within::Text, b'"')
            | (Within::LineComment, b'\n')
            | (Within::BlockCommentStar, b'/') => Within::Structure,
            (Within::Escape, _) | (Within::Structure, b'"') => Within::Text,
            (Within::Structure, b'/') => Within::Slash,
            (Within::Slash, b'/') => Within::LineComment,
            (Within::Slash, b'*') => Within::BlockComment,
            (Within::Slash, _) => Within::Structure,
            (Within::BlockComment | Within::BlockCommentStar, b'*') => Within::BlockCommentStar,
            (Within::BlockCommentStar, _) => Within::BlockComment,
            (same, _) => same,
        };
        let is_structure = before == Within::Structure;
        if is_structure && byte != b'/' && !byte.is_ascii_whitespace() {
            self.last = byte;
        }
        if self.depth == 0 && is_structure {
            match byte {
                b'[' if !self.in_array && !self.has_bare_records && self.record.is_empty() => {
                    self.in_array = true;
                    return false;
                }
                b']' if self.in_array => {
                    self.in_array = false;
                    return true;
                }
                b'{' => self.has_bare_records |= !self.in_array,
                b',' if self.in_array || self.record.is_empty() => return true,
                b'\n' | b'\r' => return true,
                b' ' | b'\t' if self.record.is_empty() => return false,
                _ => {}
            }
        }
        if self.record.is_empty() {
            self.first_line = self.line;
        }
        self.record.push(byte);
        match byte {
            b'{' | b'[' if is_structure => self.depth += 1,
            b'}' | b']' if is_structure => self.depth = self.depth.saturating_sub(1),
            b'\n' if matches!(before, Within::Text | Within::Escape) && !self.in_array => {
                self.depth = 0
            }
            _ => {}
        }
        self.depth == 0
            && self.within == Within::Structure
            && matches!(byte, b'}' | b']' | b'\n' | b'/')
    }

    fn emit(&mut self, sink: &mut Sink) -> Result<()> {
        let text = utf8(&self.record, self.first_line)?;
        match parse(text) {
            // A line that was left open has taken in the next ones, which are records of their own.
            Err(_) if !self.in_array => {
                let (mut start, mut line) = (0, self.first_line);
                let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
                let goes_on = |c: char| c.is_whitespace() || "\"}]/".contains(c);
                for end in breaks.filter(|at| !text[*at..].starts_with(goes_on)).chain([text.len()])
                {
                    let part = &text[start..end];
                    deliver(parse(part), line, sink)?;
                    (start, line) = (end, line + part.matches('\n').count() as u64);
                }
            }
            parsed => deliver(parsed, self.first_line, sink)?,
        }
        self.record.clear();
        Ok(())
    }
}

/// The error is a fault's message.
fn parse(text: &str) -> Result<Vec<Input>, String> {
    match document::is_json(text) {
        true => document::parse_all(text)
            .map_err(|error| format!("the record that starts here {error}")),
        false if text.trim().is_empty() => Ok(Vec::new()),
        false if text.starts_with("```") => Err("is a Markdown fence; take it out".to_owned()),
        false => Err("is not a JSON object".to_owned()),
    }
}

fn deliver(parsed: Result<Vec<Input>, String>, line: u64, sink: &mut Sink) -> Result<()> {
    let place = Location::Line(line);
    match parsed {
        Ok(records) => {
            records.into_iter().try_for_each(|record| sink(place, record, Faults::default()))
        }
        Err(why) => sink(place, Input::word(""), Fault::new(FieldPath::root(), why).into()),
    }
}

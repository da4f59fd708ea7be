//! Following the quotes of a CSV file on its way to the parser, which would drop stray ones.

use std::{
    collections::VecDeque,
    io::{self, BufRead, Read},
};

use tooljig_schema_core::{document, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    CellStart,
    Plain,
    Quotes,
    /// A quote that either closes the cell or is the first of two.
    Quote,
    Padding,
    /// Text after the closing quote.
    Tail,
}

/// A cell that only starts with a quotation, such as `"Big" Joe`.
pub(super) struct Quotation {
    line: u64,
    pub(super) column: usize,
    pub(super) as_written: Vec<u8>,
}

/// The text with every row's end as `\n`, so that lines can be counted, and no more of it than
/// the limit allows for one row.
pub(super) struct NormalizedReader<'t> {
    text: &'t mut dyn BufRead,
    room: usize,
    scanner: Scanner,
}

struct Scanner {
    separator: u8,
    within: Within,
    is_after_return: bool,
    line: u64,
    row_line: u64,
    column: usize,
    /// The cell so far, if it starts with a quote.
    cell: Vec<u8>,
    quotations: VecDeque<Quotation>,
}

impl<'t> NormalizedReader<'t> {
    pub(super) fn new(text: &'t mut dyn BufRead, separator: u8) -> Self {
        let scanner = Scanner {
            separator,
            within: Within::CellStart,
            is_after_return: false,
            line: 1,
            row_line: 1,
            column: 0,
            cell: Vec::new(),
            quotations: VecDeque::new(),
        };
        Self { text, room: limits::VALUE_BYTES, scanner }
    }

    /// Ends the row that starts at `line`, and returns its quotations.
    pub(super) fn end_row(&mut self, line: u64) -> Vec<Quotation> {
        self.room = limits::VALUE_BYTES;
        let waiting = &mut self.scanner.quotations;
        waiting.drain(..waiting.partition_point(|quotation| quotation.line <= line)).collect()
    }
}

impl Read for NormalizedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while len == 0 && !buffer.is_empty() {
            let chunk = self.text.fill_buf()?;
            if chunk.is_empty() {
                self.scanner.end_cell();
                break;
            }
            let taken = chunk.len().min(buffer.len());
            for byte in chunk[..taken].iter().filter_map(|byte| self.scanner.take(*byte)) {
                buffer[len] = byte;
                len += 1;
            }
            self.text.consume(taken);
        }
        self.room = self.room.checked_sub(len).ok_or_else(|| {
            io::Error::other(format!("a row {}", document::Error::TooLarge(limits::VALUE_BYTES)))
        })?;
        Ok(len)
    }
}

impl Scanner {
    /// Takes one byte, and returns the one to pass on.
    fn take(&mut self, byte: u8) -> Option<u8> {
        let is_quoted = self.within == Within::Quotes;
        let is_return = byte == b'\r' && !is_quoted;
        if std::mem::replace(&mut self.is_after_return, is_return) && byte == b'\n' {
            return None;
        }
        let byte = if is_return { b'\n' } else { byte };
        self.line += u64::from(byte == b'\n');
        if !is_quoted && (byte == b'\n' || byte == self.separator) {
            self.end_cell();
            if byte == b'\n' {
                (self.row_line, self.column) = (self.line, 0);
            }
            return Some(byte);
        }
        self.within = match (self.within, byte) {
            (Within::CellStart | Within::Quote, b'"') => Within::Quotes,
            (Within::CellStart | Within::Plain, _) => Within::Plain,
            (Within::Quotes, b'"') => Within::Quote,
            (Within::Quotes, _) => Within::Quotes,
            (Within::Quote | Within::Padding, b' ') => Within::Padding,
            _ => Within::Tail,
        };
        if self.within != Within::Plain {
            self.cell.push(byte);
        }
        Some(byte)
    }

    fn end_cell(&mut self) {
        if self.within == Within::Tail {
            let (line, column, as_written) = (self.row_line, self.column, self.cell.clone());
            self.quotations.push_back(Quotation { line, column, as_written });
        }
        self.cell.clear();
        self.within = Within::CellStart;
        self.column += 1;
    }
}

//! Splits CSV text into records and cells, keeping the original text of each.

use std::borrow::Cow;
use std::ops::Range;

use wharf_core::Result;

use super::dialect::Dialect;
use crate::formats::errors::invalid_line;

/// The most cells in one record, which bounds the memory that a line of separators can take.
pub(super) const MAX_CELLS: usize = 65_536;

const QUOTE_HINT: &str = "if quotes are ordinary text in this file, use `no_quotes()` or \
                          --quote none; if they are escaped as \\\", use `escape()` or --escape";

#[derive(Clone, Debug)]
pub(super) struct Cell<'a> {
    /// The cell as it is written, with its quotes and any spaces around them.
    pub raw: &'a str,
    /// The unquoted content.
    pub text: Cow<'a, str>,
    pub is_quoted: bool,
}

impl Cell<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Record<'a> {
    /// The line that it starts on, counted from 1.
    pub line: usize,
    /// Its position in the text, without the line ending.
    pub span: Range<usize>,
    /// Whether the iterator skipped a blank record just before this one.
    pub follows_blank: bool,
    /// There is always at least one.
    pub cells: Vec<Cell<'a>>,
}

impl Record<'_> {
    /// Returns the number of cells, not counting blank ones at the end.
    pub fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1)
    }

    /// Returns whether the record is blank, such as `,,`, and so may not be a row.
    ///
    /// The writer marks a real row of empty values by quoting only its first cell: `"",,`. A record
    /// such as `"","",""` comes from a program that quotes everything, and is still blank.
    pub fn is_blank(&self) -> bool {
        let is_empty_quoted = |cell: &Cell| cell.is_quoted && cell.text.is_empty();
        let is_marked_as_row =
            self.cells[0].is_quoted && !self.cells[1..].iter().any(is_empty_quoted);
        self.used_width() == 0 && !is_marked_as_row
    }
}

/// An iterator over the records that are not blank. It ends after the first error.
#[derive(Clone, Debug)]
pub(super) struct Records<'a> {
    text: &'a str,
    pub dialect: Dialect,
    offset: usize,
    /// The line that `offset` is on.
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Self { text, dialect, offset: 0, line: 1 }
    }

    /// Like `next`, but also returns blank records.
    pub fn next_including_blank(&mut self) -> Option<Result<Record<'a>>> {
        while self.dialect.comment.is_some() && self.peek() == self.dialect.comment {
            self.skip_line();
        }
        self.peek()?;
        let result = self.read_record();
        if result.is_err() {
            self.offset = self.text.len();
        }
        Some(result)
    }

    /// Moves to the start of the next line, ignoring quotes.
    pub fn skip_line(&mut self) {
        self.skip_while(|byte| byte != b'\r' && byte != b'\n');
        // Python on Windows ends lines with `\r\r\n` if the file was opened without `newline=""`.
        let ending = ["\r\r\n", "\r\n"].into_iter().find(|ending| self.rest().starts_with(ending));
        let ending_length = ending.map_or(1, str::len);
        self.offset = self.text.len().min(self.offset + ending_length);
        self.line += 1;
    }

    /// Moves forward to the start of `line`, or to the end of the text.
    pub fn skip_to_line(&mut self, line: usize) {
        while self.offset < self.text.len() && self.line < line {
            self.skip_line();
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    fn skip_while(&mut self, predicate: impl Fn(u8) -> bool) {
        let rest = &self.text.as_bytes()[self.offset..];
        self.offset += rest.iter().take_while(|byte| predicate(**byte)).count();
    }

    fn read_cell(&mut self, follows_separator: bool) -> Result<Cell<'a>> {
        let start = self.offset;
        let dialect = self.dialect;
        let ends_cell = |byte: u8| byte == dialect.separator || byte == b'\r' || byte == b'\n';
        // Spaces are allowed around the quotes, unless space is the separator.
        let is_padding = |byte: u8| byte == b' ' && byte != dialect.separator;

        self.skip_while(is_padding);
        if dialect.quote.is_none() || self.peek() != dialect.quote {
            let text_start =
                if dialect.is_padded && follows_separator { self.offset } else { start };
            self.skip_while(|byte| !ends_cell(byte));
            let text = self.text[text_start..self.offset].into();
            return Ok(Cell { raw: &self.text[start..self.offset], text, is_quoted: false });
        }

        let Some(length) = dialect.quoted_length(self.rest()) else {
            return Err(invalid_line(self.line, "a quote is never closed").with_hint(QUOTE_HINT));
        };
        let between_quotes = &self.rest()[1..length - 1];
        self.offset += length;
        self.skip_while(is_padding);
        if self.peek().is_some_and(|byte| !ends_cell(byte)) {
            let error = invalid_line(self.line, "unexpected text after a cell's closing quote");
            return Err(error.with_hint(QUOTE_HINT));
        }
        self.line += between_quotes.matches('\n').count();
        let text = dialect.unescape(between_quotes);
        Ok(Cell { raw: &self.text[start..self.offset], text, is_quoted: true })
    }

    fn read_record(&mut self) -> Result<Record<'a>> {
        let start = self.offset;
        let line = self.line;
        let mut cells = vec![self.read_cell(false)?];
        while self.peek() == Some(self.dialect.separator) {
            if cells.len() == MAX_CELLS {
                return Err(invalid_line(line, format!("the row has more than {MAX_CELLS} cells")));
            }
            self.offset += 1;
            cells.push(self.read_cell(true)?);
        }
        let span = start..self.offset;
        self.skip_line();
        Ok(Record { line, span, follows_blank: false, cells })
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut follows_blank = false;
        loop {
            match self.next_including_blank()? {
                Ok(record) if record.is_blank() => follows_blank = true,
                result => return Some(result.map(|record| Record { follows_blank, ..record })),
            }
        }
    }
}

//! Cutting text into records and cells, each with its place.

use std::borrow::Cow;
use std::ops::Range;

use wharf_core::Result;

use crate::formats::invalid_at;

const MAX_CELLS: usize = 65_536;

#[derive(Clone, Debug)]
pub(super) struct Cell<'a> {
    pub raw: &'a str,
    pub text: Cow<'a, str>,
}

#[derive(Clone, Debug)]
pub(super) struct Record<'a> {
    pub line: usize,
    /// Without its line end.
    pub span: Range<usize>,
    pub cells: Vec<Cell<'a>>,
}

impl Record<'_> {
    /// How many cells it has, less the empty ones at its end.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.trim().is_empty()).map_or(0, |last| last + 1)
    }

    /// A row whose values are all empty is told from a blank one by quotes around its first cell alone.
    fn is_blank(&self) -> bool {
        let is_quoted = |cell: &Cell| cell.raw.contains('"');
        let is_marked =
            is_quoted(&self.cells[0]) && !self.cells[1..].iter().any(|cell| cell.raw == "\"\"");
        self.filled() == 0 && !is_marked
    }
}

/// The records that are not blank. It ends at an error.
#[derive(Clone, Debug)]
pub(super) struct Records<'a> {
    pub text: &'a str,
    pub separator: u8,
    pub at: usize,
    pub line: usize,
}

impl<'a> Records<'a> {
    fn skip(&mut self, is_skipped: impl Fn(u8) -> bool) {
        self.at +=
            self.text.as_bytes()[self.at..].iter().take_while(|byte| is_skipped(**byte)).count();
    }

    fn cell(&mut self) -> Result<Cell<'a>> {
        let (start, separator) = (self.at, self.separator);
        let is_inside = |byte| ![separator, b'\r', b'\n'].contains(&byte);
        self.skip(|byte| byte == b' ' && is_inside(byte));
        if !self.text[self.at..].starts_with('"') {
            self.skip(is_inside);
            return Ok(Cell {
                raw: &self.text[start..self.at],
                text: self.text[start..self.at].into(),
            });
        }
        let opening = self.at;
        while self.text[self.at..].starts_with('"') {
            self.at += 2 + self.text[self.at + 1..]
                .find('"')
                .ok_or_else(|| invalid_at(self.line, "a quote is never closed"))?;
        }
        let inside = &self.text[opening + 1..self.at - 1];
        self.skip(|byte| byte == b' ' && is_inside(byte));
        if self.text.as_bytes().get(self.at).is_some_and(|byte| is_inside(*byte)) {
            return Err(invalid_at(self.line, "text follows the quote that closes a cell"));
        }
        self.line += inside.matches('\n').count();
        let text =
            if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Ok(Cell { raw: &self.text[start..self.at], text })
    }

    fn record(&mut self) -> Result<Record<'a>> {
        let (start, line, mut cells) = (self.at, self.line, vec![self.cell()?]);
        while self.text.as_bytes().get(self.at) == Some(&self.separator) {
            if cells.len() == MAX_CELLS {
                return Err(invalid_at(line, format!("it has more than {MAX_CELLS} cells")));
            }
            self.at += 1;
            cells.push(self.cell()?);
        }
        let span = start..self.at;
        self.skip_line();
        Ok(Record { line, span, cells })
    }

    pub fn skip_line(&mut self) {
        self.skip(|byte| byte != b'\r' && byte != b'\n');
        self.at = self
            .text
            .len()
            .min(self.at + 1 + usize::from(self.text[self.at..].starts_with("\r\n")));
        self.line += 1;
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.at < self.text.len() {
            match self.record() {
                Ok(record) if record.is_blank() => {}
                record => return Some(record.inspect_err(|_| self.at = self.text.len())),
            }
        }
        None
    }
}

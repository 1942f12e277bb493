//! `Body`, which decides which of the records below the header are rows.
//!
//! A blank record such as `,,` has two meanings. A database writes it for a row of nulls. A
//! spreadsheet writes it for a gap in a table, and for unused rows after the end.

use wharf_core::Result;

use super::records::{Record, Records};

/// Which blank records are rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BlankRows {
    Keep,
    /// Those that come before a row with content.
    KeepInner,
    Skip,
}

/// An iterator over the records that are rows.
#[derive(Clone, Debug)]
pub(super) struct Body<'a> {
    records: Records<'a>,
    blank_rows: BlankRows,
    has_one_column: bool,
    /// The offset of the next record with content. It is looked up once for each run of blank ones.
    next_content: Option<usize>,
    /// The line of the first blank record that was yielded as a row.
    pub first_kept_blank: Option<usize>,
    /// The line of the first blank record that could have been a row, but was skipped.
    pub first_skipped_blank: Option<usize>,
}

impl<'a> Body<'a> {
    pub fn new(records: Records<'a>, blank_rows: BlankRows, width: usize) -> Self {
        Self {
            records,
            blank_rows,
            has_one_column: width == 1,
            next_content: Some(0),
            first_kept_blank: None,
            first_skipped_blank: None,
        }
    }

    fn has_content_after(&mut self, record: &Record) -> bool {
        if self.next_content.is_some_and(|offset| offset <= record.span.start) {
            self.next_content = match self.records.clone().next() {
                Some(Ok(next)) => Some(next.span.start),
                // The read will fail at that record, so the answer does not matter.
                Some(Err(_)) | None => None,
            };
        }
        self.next_content.is_some()
    }

    fn keeps_blank(&mut self, record: &Record) -> bool {
        // An empty line has one cell, so it can be a row only in a table of one column.
        if record.cells.len() == 1 && !self.has_one_column {
            return false;
        }
        let is_row = match self.blank_rows {
            BlankRows::Keep => true,
            BlankRows::KeepInner => self.has_content_after(record),
            BlankRows::Skip => false,
        };
        if is_row {
            self.first_kept_blank.get_or_insert(record.line);
        } else {
            self.first_skipped_blank.get_or_insert(record.line);
        }
        is_row
    }
}

impl<'a> Iterator for Body<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.records.next_including_blank()? {
                Ok(record) if record.is_blank() && !self.keeps_blank(&record) => {}
                result => return Some(result),
            }
        }
    }
}

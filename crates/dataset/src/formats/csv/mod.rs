//! The CSV format, with detection of the separator, the encoding and a title above the header.
//!
//! `layout` finds the separator and the header, with help from `title`. `records` splits the text
//! into cells according to a `dialect`, and `body` picks the records that are rows. `read` converts
//! those and collects `warnings`, and `write` edits the text.

mod body;
mod dialect;
mod layout;
mod read;
mod records;
mod settings;
#[cfg(test)]
mod tests;
mod title;
mod warnings;
mod write;

use bytes::Bytes;
use wharf_core::Result;

pub use self::settings::Csv;
use super::errors::not_corrupt;
use super::format::{Format, FormatOptions};
use super::text::TextFile;
use crate::value::Row;

impl Format for Csv {
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>> {
        let mut warnings = Vec::new();
        let rows = self.read_with_warnings(content, options, &mut warnings)?;
        for warning in warnings {
            tracing::warn!("{warning}");
        }
        Ok(rows)
    }

    fn read_with_warnings(
        &self,
        content: &Bytes,
        options: &FormatOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Row>> {
        let text = TextFile::decode(content, options)?.text;
        // Any failure may only mean that the separator or the header was detected wrongly.
        read::read_rows(self, &text, warnings).map_err(not_corrupt)
    }

    fn write(
        &self,
        rows: &[Row],
        previous: Option<&Bytes>,
        options: &FormatOptions,
    ) -> Result<Bytes> {
        let old = TextFile::decode_or_empty(previous, options)?;
        old.encode(write::write_rows(self, rows, &old)?)
    }

    fn is_all_text(&self) -> bool {
        !self.is_typed
    }
}

//! The JSON and JSON Lines formats.

mod parse;
mod render;

use bytes::Bytes;
use wharf_core::Result;

use self::parse::{parse, parse_with_spans};
use self::render::JsonRenderer;
use super::document;
use super::errors::{invalid_data, invalid_line, not_corrupt};
use super::format::{Format, FormatOptions};
use super::patch::patch;
use super::text::TextFile;
use crate::value::json::Style;
use crate::value::{Row, Value, align};

/// The JSON format: one object in each file, or a list of objects with
/// [`lists`](crate::Dataset::lists).
///
/// `NaN` and `Infinity` are read and written as Python does. A blank file has no rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Json;

/// The JSON Lines format: one JSON object on each line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JsonLines;

impl Json {
    /// Creates the format.
    pub fn new() -> Self {
        Self
    }
}

impl JsonLines {
    /// Creates the format.
    pub fn new() -> Self {
        Self
    }
}

impl Format for Json {
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>> {
        let text = TextFile::decode(content, options)?.text;
        if text.trim().is_empty() {
            return Ok(Vec::new());
        }
        match parse(&text, 1) {
            Ok(document) => document::to_rows(document, options),
            // Spark and BigQuery give JSON Lines the extension `.json`.
            Err(_) if parse_lines(&text).all(|line| line.is_ok()) => {
                let error = invalid_data("the file holds JSON Lines, not one JSON value")
                    .with_hint("read it with `format(JsonLines::new())` or --format jsonl");
                Err(not_corrupt(error))
            }
            Err(error) => Err(error),
        }
    }

    fn write(
        &self,
        rows: &[Row],
        previous: Option<&Bytes>,
        options: &FormatOptions,
    ) -> Result<Bytes> {
        let old = TextFile::decode_or_empty(previous, options)?;
        let new = document::from_rows(rows, options)?;
        let text = if old.text.trim().is_empty() {
            Style::PRETTY.render(&new, "") + "\n"
        } else {
            edit_in_place(&old.text, &new)?
        };
        old.encode(text)
    }

    fn holds_one(&self, options: &FormatOptions) -> bool {
        !options.list
    }
}

impl Format for JsonLines {
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>> {
        let text = TextFile::decode(content, options)?.text;
        parse_lines(&text).map(|parsed| parsed.map(|(_, row)| row)).collect()
    }

    fn write(
        &self,
        rows: &[Row],
        previous: Option<&Bytes>,
        options: &FormatOptions,
    ) -> Result<Bytes> {
        let old = TextFile::decode_or_empty(previous, options)?;
        let (old_lines, old_rows): (Vec<_>, Vec<_>) =
            parse_lines(&old.text).collect::<Result<_>>()?;
        // A lone `\r` does not end a line in JSON Lines.
        let newline = if old.newline() == "\r\n" { "\r\n" } else { "\n" };

        let mut text = String::new();
        for (old_index, row) in align(&old_rows, rows, Row::to_string).into_iter().zip(rows) {
            match old_index {
                Some(index) if old_rows[index] == *row => text += old_lines[index],
                Some(index) => text += &edit_in_place(old_lines[index], &row.clone().into())?,
                None => text += &row.to_string(),
            }
            text += newline;
        }
        old.encode(text)
    }
}

/// Edits the JSON in `text` so that it holds `new`, keeping the text of whatever is unchanged.
fn edit_in_place(text: &str, new: &Value) -> Result<String> {
    let (old, root) = parse_with_spans(text)?;
    Ok(patch(text, &root, &old, new, &JsonRenderer::new(text, &root)))
}

/// Yields each line that is not blank, with its row.
fn parse_lines(text: &str) -> impl Iterator<Item = Result<(&str, Row)>> {
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    lines.map(|(line, number)| match parse(line, number)? {
        Value::Map(row) => Ok((line, row)),
        other => {
            let cause = format!("expected an object, but found {}", other.type_name());
            Err(not_corrupt(invalid_line(number, cause)))
        }
    })
}

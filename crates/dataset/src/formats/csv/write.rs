//! Writing rows, with the text of every cell that has not changed.

use wharf_core::{Error, Result};

use super::Csv;
use super::layout::{Layout, SEPARATORS};
use super::split::Record;
use crate::formats::text::Text;
use crate::value::{align, columns};
use crate::{Number, Row, Value};

/// A column's name, and where it was.
type Column<'a> = (Option<&'a str>, Option<usize>);

struct Writer<'a> {
    csv: &'a Csv,
    separator: char,
    columns: Vec<Column<'a>>,
}

pub(super) fn write(csv: &Csv, rows: &[Row], old: &Text) -> Result<String> {
    let (layout, newline) = (Layout::find(&old.text, csv)?, old.newline());
    let (mut names, mut kept) = (columns(rows), Vec::new());
    let (mut records, mut old_rows) = (Vec::new(), Vec::new());
    if let Some(layout) = &layout {
        records = layout.body.clone().collect::<Result<_>>()?;
        old_rows = records.iter().map(|record| csv.row(layout, record)).collect::<Result<_>>()?;
        let had = columns(&old_rows);
        let stays = |name: &str| names.contains(name) || rows.is_empty() || !had.contains(name);
        kept.extend(
            layout
                .columns
                .iter()
                .map(Option::as_deref)
                .zip((0..).map(Some))
                .filter(|(name, _)| name.is_none_or(stays)),
        );
        let known: std::collections::HashSet<_> =
            kept.iter().filter_map(|column: &Column| column.0).collect();
        names.retain(|name| !known.contains(name));
    }
    let separator = layout
        .as_ref()
        .map(|layout| layout.body.separator)
        .or(csv.chosen_separator()?)
        .unwrap_or(csv.usual_separator);
    let writer = Writer {
        csv,
        separator: separator.into(),
        columns: kept.into_iter().chain(names.into_iter().map(|name| (Some(name), None))).collect(),
    };
    if writer.columns.is_empty() {
        return if rows.is_empty() {
            Ok(String::new())
        } else {
            Err(Error::invalid_input("a row of CSV needs a column besides those of its path"))
        };
    }

    let header = layout.as_ref().map(|layout| &layout.header);
    let above = header.map_or_else(
        || newline.repeat(csv.header_line.unwrap_or(1).clamp(1, 1000) - 1),
        |header| old.text[..header.span.start].to_owned(),
    );
    let mut out = above + &writer.header(header);
    let end_before =
        |index: usize| records[..index].last().or(header).map_or(0, |record| record.span.end);
    for (partner, row) in align(&old_rows, rows, |row| writer.key(row)).into_iter().zip(rows) {
        out += partner.map_or(newline, |at| &old.text[end_before(at)..records[at].span.start]);
        out += &writer.record(row, partner.map(|at| (&records[at], &old_rows[at])));
    }
    out += header.map_or(newline, |_| &old.text[end_before(records.len())..]);
    if !csv.guards_formulas {
        check(csv, &out, &writer, rows.len())?;
    }
    Ok(out)
}

/// Refuses a file in which a reader would find another header.
fn check(csv: &Csv, text: &str, writer: &Writer, rows: usize) -> Result<()> {
    let layout = Layout::find(text, csv).ok().flatten();
    let names = writer.columns.iter().filter_map(|column| column.0);
    if layout.is_some_and(|layout| {
        layout.columns.iter().flatten().map(String::as_str).eq(names) && layout.body.count() == rows
    }) {
        return Ok(());
    }
    Err(Error::invalid_input("these rows would not read back from CSV as they are")
        .with_hint("trim each column's name, take out any zero byte, or name the separator"))
}

impl Writer<'_> {
    fn key(&self, row: &Row) -> Vec<String> {
        self.columns
            .iter()
            .filter_map(|(name, old)| old.and(*name))
            .map(|name| row[name].to_text())
            .collect()
    }

    fn cell(&self, value: &Value) -> String {
        let mut text = value.to_text();
        if self.csv.guards_formulas && is_formula(&text) {
            text.insert(0, '\'');
        }
        // Any separator is quoted, so that none can be taken for the file's own.
        let is_special = |c: char| {
            c == self.separator || "\"\r\n".contains(c) || SEPARATORS.map(char::from).contains(&c)
        };
        if text.contains(is_special) { quoted(&text) } else { text }
    }

    fn header(&self, old: Option<&Record>) -> String {
        let cell = |(name, at): &Column| match old.zip(*at) {
            Some((old, at)) => old.cells[at].raw.to_owned(),
            None => self.cell(&name.unwrap_or("").into()),
        };
        self.columns.iter().map(cell).collect::<Vec<_>>().join(&self.separator.to_string())
    }

    fn record(&self, row: &Row, old: Option<(&Record, &Row)>) -> String {
        let cell = |(name, at): &Column| {
            let kept = old.zip(*at).filter(|((_, old), _)| {
                name.is_none_or(|name| {
                    old[name] == row[name] || old[name].to_text() == row[name].to_text()
                })
            });
            match kept {
                Some(((record, _), at)) => record.cells.get(at).map(|cell| cell.raw.to_owned()),
                None => Some(name.map(|name| self.cell(&row[name])).unwrap_or_default()),
            }
        };
        let mut cells: Vec<_> = self.columns.iter().map(cell).collect();
        // A short record stays short.
        cells.truncate(cells.iter().rposition(Option::is_some).map_or(1, |last| last + 1));
        let mut cells: Vec<_> = cells.into_iter().map(Option::unwrap_or_default).collect();
        if row.iter().all(|(_, value)| value.to_text().trim().is_empty()) {
            cells.iter_mut().filter(|cell| *cell == "\"\"").for_each(String::clear);
            cells[0] = if cells[0].contains('"') { cells[0].clone() } else { quoted(&cells[0]) };
        }
        cells.join(&self.separator.to_string())
    }
}

/// Whether a spreadsheet would run `text`.
pub(crate) fn is_formula(text: &str) -> bool {
    text.trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r', '\n', '＝', '＋', '－', '＠'])
        && Number::parse(text).is_none_or(|number| !number.is_finite())
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

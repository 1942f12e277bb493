//! Writes rows as CSV, reusing the text of every cell that has not changed.

use std::borrow::Cow;
use std::collections::HashSet;

use wharf_core::{Error, Result};

use super::body::BlankRows;
use super::dialect::Dialect;
use super::layout::{Layout, SEPARATORS, position_of};
use super::read::record_to_row;
use super::records::{Cell, Record};
use super::settings::Csv;
use crate::formats::text::TextFile;
use crate::value::{FORMULA_GUARD, Row, Value, align, column_names, is_formula};

/// A new file is padded with blank lines down to `header_line`, but no further than this.
const MAX_HEADER_LINE: usize = 1000;

/// The parsed content of the file that is being replaced.
struct OldTable<'a> {
    text: &'a str,
    layout: Layout<'a>,
    records: Vec<Record<'a>>,
    /// One for each record.
    rows: Vec<Row>,
}

/// A column of the output.
struct Column<'a> {
    /// `None` for a column that has neither a name nor content.
    name: Option<&'a str>,
    /// Its position in the old file. `None` for a new column.
    old_index: Option<usize>,
}

/// Where a row is, in relation to the rows that are not blank.
#[derive(Clone, Copy, Default)]
struct Place {
    is_first_with_content: bool,
    is_before_content: bool,
}

struct Writer<'a> {
    csv: &'a Csv,
    dialect: Dialect,
    newline: &'a str,
    columns: Vec<Column<'a>>,
}

/// Returns the text of a file that holds `rows` and replaces `old_file`.
pub(super) fn write_rows(csv: &Csv, rows: &[Row], old_file: &TextFile) -> Result<String> {
    let old = OldTable::parse(&old_file.text, csv)?;
    let dialect = match &old {
        Some(old) => old.layout.dialect,
        None => csv.dialect()?,
    };
    let columns = if csv.has_header {
        output_columns(rows, old.as_ref())
    } else {
        positional_columns(rows, old.as_ref())
    };
    if columns.is_empty() && !rows.is_empty() {
        return Err(Error::invalid_input(
            "a CSV row needs at least one column that is not a placeholder",
        ));
    }

    let writer = Writer { csv, dialect, newline: newline_of(old_file), columns };
    let text = match &old {
        Some(old) => writer.edit_file(rows, old)?,
        None if writer.columns.is_empty() => return Ok(writer.preamble(&old_file.text)),
        None => writer.new_file(rows, &old_file.text)?,
    };
    // An export with guarded formulas is not meant to read back unchanged.
    if !csv.guards_formulas && !writer.reads_back(&text, rows.len()) {
        return Err(Error::invalid_input("these rows would not read back correctly from CSV")
            .with_hint("trim the column names, remove any zero bytes, or specify the separator"));
    }
    Ok(text)
}

/// The reader takes `\r\r\n` for one line ending, which other text formats do not.
fn newline_of(file: &TextFile) -> &'static str {
    let first_line = file.text.split_inclusive('\n').next().unwrap_or("");
    if first_line.ends_with("\r\r\n") { "\r\r\n" } else { file.newline() }
}

impl<'a> OldTable<'a> {
    /// Returns `None` if the text is blank.
    fn parse(text: &'a str, csv: &Csv) -> Result<Option<Self>> {
        let Some(layout) = Layout::detect(text, csv)? else { return Ok(None) };
        let records: Vec<_> = layout.body.clone().collect::<Result<_>>()?;
        let rows = records
            .iter()
            .map(|record| record_to_row(csv, &layout, record))
            .collect::<Result<_>>()?;
        Ok(Some(Self { text, layout, records, rows }))
    }

    /// Returns the line ending, blank lines and comments before the record at `index`. For the index
    /// after the last record, that is the rest of the file.
    fn text_before(&self, index: usize) -> &'a str {
        let previous = self.records[..index].last().or(self.layout.header.as_ref());
        let start = previous.map_or(self.layout.start, |record| record.span.end);
        let end = self.records.get(index).map_or(self.text.len(), |record| record.span.start);
        &self.text[start..end]
    }
}

/// Returns the old columns that remain, in their order, followed by the new ones.
fn output_columns<'a>(rows: &'a [Row], old: Option<&'a OldTable>) -> Vec<Column<'a>> {
    let names = column_names(rows);
    let mut columns = Vec::new();
    if let Some(old) = old {
        // A column is dropped only if an old row had it, and there are new rows that all lack it.
        let old_names = column_names(&old.rows);
        let is_dropped =
            |name: &str| old_names.contains(name) && !rows.is_empty() && !names.contains(name);
        for (index, name) in old.layout.columns.iter().enumerate() {
            let name = name.as_deref();
            if !name.is_some_and(is_dropped) {
                columns.push(Column { name, old_index: Some(index) });
            }
        }
    }

    let kept: HashSet<&str> = columns.iter().filter_map(|column| column.name).collect();
    for name in names {
        if !kept.contains(name) {
            columns.push(Column { name: Some(name), old_index: None });
        }
    }
    columns
}

/// Returns the columns of a file without a header. `column_3` is always the third, so that it reads
/// back under the same name. Columns with other names follow.
fn positional_columns<'a>(rows: &'a [Row], old: Option<&OldTable>) -> Vec<Column<'a>> {
    let old_width = old.map_or(0, |old| old.layout.columns.len());
    let mut columns = Vec::new();
    let mut others = Vec::new();
    for name in column_names(rows) {
        let Some(position) = position_of(name) else {
            others.push(Column { name: Some(name), old_index: None });
            continue;
        };
        if columns.len() <= position {
            columns.resize_with(position + 1, || Column { name: None, old_index: None });
        }
        let old_index = (position < old_width).then_some(position);
        columns[position] = Column { name: Some(name), old_index };
    }
    columns.append(&mut others);
    columns
}

impl Writer<'_> {
    /// Returns what to keep of a file that has no table: its comments, or a title that was skipped.
    fn preamble(&self, old_text: &str) -> String {
        let has_skipped_lines = self.dialect.comment.is_some() || self.csv.skips_first_lines();
        let text = old_text.trim_end();
        if !has_skipped_lines || text.is_empty() {
            return String::new();
        }
        [text, self.newline].concat()
    }

    fn new_file(&self, rows: &[Row], old_text: &str) -> Result<String> {
        let mut out = self.preamble(old_text);
        let header_line = self.csv.header_line.unwrap_or(1).clamp(1, MAX_HEADER_LINE);
        let missing_lines = (header_line - 1).saturating_sub(out.matches(self.newline).count());
        out += &self.newline.repeat(missing_lines);
        if self.csv.has_header {
            out += &self.render_header(None)?;
            out += self.newline;
        }
        for row in rows {
            out += &self.render_record(row, None, Place::default())?;
            out += self.newline;
        }
        Ok(out)
    }

    fn edit_file(&self, rows: &[Row], old: &OldTable) -> Result<String> {
        // Each row is written after the line ending of what comes before it.
        let mut table = String::new();
        if let Some(header) = &old.layout.header {
            table += &self.render_header(Some(header))?;
        }

        let old_indexes = align(&old.rows, rows, |row| self.alignment_key(row));
        let kept: HashSet<usize> = old_indexes.iter().flatten().copied().collect();
        let mut deleted = (0..old.records.len()).filter(|index| !kept.contains(index)).peekable();
        let first_with_content = rows.iter().position(|row| !is_blank(row));
        let last_with_content = rows.iter().rposition(|row| !is_blank(row));
        for (position, (row, old_index)) in rows.iter().zip(old_indexes).enumerate() {
            let Some(index) = old_index else {
                table += self.newline;
                table += &self.render_record(row, None, Place::default())?;
                continue;
            };
            while let Some(deleted) = deleted.next_if(|deleted| *deleted < index) {
                table += &self.comments_in(old.text_before(deleted));
            }
            table += &self.gap_before(old, index);
            let place = Place {
                is_before_content: last_with_content.is_some_and(|last| position < last),
                is_first_with_content: Some(position) == first_with_content,
            };
            let replaced = (&old.records[index], &old.rows[index]);
            table += &self.render_record(row, Some(replaced), place)?;
        }
        for deleted in deleted {
            table += &self.comments_in(old.text_before(deleted));
        }
        table += old.text_before(old.records.len());

        let mut table = table.as_str();
        if old.layout.header.is_none() {
            // Nothing comes before the first row.
            table = table.strip_prefix(self.newline).unwrap_or(table);
        }
        Ok([&old.text[..old.layout.start], table].concat())
    }

    /// Returns the text to write before the row that replaces the old record at `index`.
    fn gap_before<'a>(&self, old: &OldTable<'a>, index: usize) -> Cow<'a, str> {
        let gap = old.text_before(index);
        // Once there is only one column, an empty line would be read as a row.
        let becomes_one_column = self.columns.len() == 1 && old.layout.columns.len() > 1;
        if gap.is_empty() || becomes_one_column {
            return (self.comments_in(gap) + self.newline).into();
        }
        gap.into()
    }

    /// Returns the comment lines in `gap`, each after a line ending.
    fn comments_in(&self, gap: &str) -> String {
        let Some(comment) = self.dialect.comment else { return String::new() };
        let lines = gap.split(['\r', '\n']).filter(|line| line.starts_with(char::from(comment)));
        lines.flat_map(|line| [self.newline, line]).collect()
    }

    /// Returns whether a reader would detect the same columns and number of rows in `text`.
    fn reads_back(&self, text: &str, row_count: usize) -> bool {
        let layout = match Layout::detect(text, self.csv) {
            Ok(Some(layout)) => layout,
            Ok(None) => return row_count == 0 && !self.csv.has_header,
            Err(_) => return false,
        };
        let has_same_columns = if self.csv.has_header {
            let written = self.columns.iter().filter_map(|column| column.name);
            layout.columns.iter().flatten().map(String::as_str).eq(written)
        } else {
            row_count == 0 || layout.columns.len() == self.columns.len()
        };
        let has_same_padding =
            self.columns.len() == 1 || layout.dialect.is_padded == self.dialect.is_padded;
        has_same_columns && has_same_padding && layout.body.count() == row_count
    }

    /// Identifies a row by its old columns, so that adding a column does not make every row look new.
    fn alignment_key(&self, row: &Row) -> Vec<String> {
        let old_columns = self.columns.iter().filter(|column| column.old_index.is_some());
        old_columns.filter_map(|column| column.name).map(|name| row[name].to_text()).collect()
    }

    /// Renders a new or changed cell for the column at `position`.
    fn render_cell(&self, value: &Value, position: usize) -> Result<String> {
        let mut text = value.to_text();
        if self.csv.guards_formulas && is_formula(&text) {
            text.insert(0, FORMULA_GUARD);
        }

        let dialect = &self.dialect;
        let first_byte = text.bytes().next();
        let starts_like_comment =
            dialect.comment.is_some_and(|comment| first_byte == Some(comment));
        let must_quote = text.bytes().any(|byte| [dialect.separator, b'\r', b'\n'].contains(&byte))
            || (position == 0 && starts_like_comment)
            || (position > 0 && dialect.is_padded && first_byte == Some(b' '));
        // Every detectable separator is quoted, so that a reader cannot mistake it for the real one.
        let should_quote =
            text.bytes().any(|byte| Some(byte) == dialect.quote || SEPARATORS.contains(&byte));
        if !must_quote && !should_quote {
            return Ok(text);
        }
        match dialect.quoted(&text) {
            Some(quoted) => Ok(quoted),
            None if must_quote => Err(Error::invalid_input(format!(
                "a value of the column `{}` cannot be written without quotes",
                self.columns[position].name.unwrap_or_default()
            ))),
            None => Ok(text),
        }
    }

    /// Returns the spaces to write before a new or changed cell, which replaces `old`.
    fn padding<'a>(&self, position: usize, old: Option<&Cell<'a>>) -> &'a str {
        if position == 0 || !self.dialect.is_padded {
            return "";
        }
        match old {
            Some(Cell { raw, .. }) => &raw[..raw.len() - raw.trim_start_matches(' ').len()],
            None => " ",
        }
    }

    /// Returns the text of an unchanged cell that was at `old_index`, for the column at `position`.
    fn copy_cell(&self, cell: &Cell, old_index: usize, position: usize) -> Result<String> {
        // At the start of a line, padding would be read as content, and `#` could start a comment.
        if position == 0 && old_index > 0 && !cell.is_quoted {
            return self.render_cell(&cell.text.as_ref().into(), position);
        }
        Ok(cell.raw.to_owned())
    }

    fn render_header(&self, old_header: Option<&Record>) -> Result<String> {
        let mut cells = Vec::with_capacity(self.columns.len());
        for (position, column) in self.columns.iter().enumerate() {
            if let Some((header, index)) = old_header.zip(column.old_index) {
                cells.push(self.copy_cell(&header.cells[index], index, position)?);
            } else {
                let name = self.render_cell(&column.name.unwrap_or("").into(), position)?;
                cells.push([self.padding(position, None), &name].concat());
            }
        }
        // If only names with a leading space remain, a reader would also strip the values' spaces.
        let mut names = cells.iter().skip(1).filter(|cell| !cell.trim().is_empty());
        if !self.dialect.is_padded && names.all(|name| name.starts_with(' ')) {
            for cell in cells.iter_mut().skip(1).filter(|cell| !cell.trim().is_empty()) {
                *cell = cell.trim_start_matches(' ').to_owned();
            }
        }
        Ok(self.join(&cells))
    }

    /// Renders `row`. `old` is the record that it replaces, and that record's row.
    fn render_record(
        &self,
        row: &Row,
        old: Option<(&Record, &Row)>,
        place: Place,
    ) -> Result<String> {
        let mut cells = Vec::with_capacity(self.columns.len());
        for position in 0..self.columns.len() {
            cells.push(self.cell_text(position, row, old)?);
        }
        // A record that was shorter than the header stays short, unless it defines the width.
        if self.csv.has_header || !place.is_first_with_content {
            cells.truncate(cells.iter().rposition(Option::is_some).map_or(1, |last| last + 1));
        }
        let mut cells: Vec<_> = cells.into_iter().map(Option::unwrap_or_default).collect();

        let is_kept_without_mark = old.is_some_and(|(record, _)| record.is_blank())
            && (place.is_before_content || self.csv.blank_rows == Some(BlankRows::Keep));
        if is_blank(row) && !is_kept_without_mark {
            self.mark_as_row(&mut cells);
        }
        Ok(self.join(&cells))
    }

    /// Returns the text of one cell, or `None` if it is unchanged and the old record ended before it.
    fn cell_text(
        &self,
        position: usize,
        row: &Row,
        old: Option<(&Record, &Row)>,
    ) -> Result<Option<String>> {
        let column = &self.columns[position];
        let mut old_cell = None;
        if let Some(((old_record, old_row), index)) = old.zip(column.old_index) {
            old_cell = old_record.cells.get(index);
            if column.name.is_none_or(|name| is_same_cell(&old_row[name], &row[name])) {
                return old_cell.map(|cell| self.copy_cell(cell, index, position)).transpose();
            }
        }
        let Some(name) = column.name else { return Ok(Some(String::new())) };
        let text = self.render_cell(&row[name], position)?;
        Ok(Some([self.padding(position, old_cell), &text].concat()))
    }

    /// Quotes only the first of a row's blank cells, so that the reader never skips it.
    fn mark_as_row(&self, cells: &mut [String]) {
        let Some(empty_quoted) = self.dialect.quoted("") else { return };
        for cell in cells.iter_mut() {
            if cell.trim_matches(' ') == empty_quoted {
                cell.clear();
            }
        }
        // The cell is blank, so anything but whitespace in it is its quotes.
        if cells[0].trim().is_empty()
            && let Some(quoted) = self.dialect.quoted(&cells[0])
        {
            cells[0] = quoted;
        }
    }

    fn join(&self, cells: &[String]) -> String {
        cells.join(&char::from(self.dialect.separator).to_string())
    }
}

fn is_blank(row: &Row) -> bool {
    row.iter().all(|(_, value)| value.to_text().trim().is_empty())
}

fn is_same_cell(old: &Value, new: &Value) -> bool {
    old == new || old.to_text() == new.to_text()
}

//! Converts CSV records to rows.

use wharf_core::Result;

use super::layout::Layout;
use super::records::Record;
use super::settings::Csv;
use super::warnings;
use crate::formats::errors::invalid_line;
use crate::value::{Number, Row, Value};

/// Returns the rows of `text`, and adds to `doubts` wherever they may not be what its author meant.
pub(super) fn read_rows(csv: &Csv, text: &str, doubts: &mut Vec<String>) -> Result<Vec<Row>> {
    let Some(layout) = Layout::detect(text, csv)? else { return Ok(Vec::new()) };

    let mut rows = Vec::new();
    let mut body = layout.body.clone();
    let mut last_record = None;
    let mut rows_inside_quotes = None;
    for record in &mut body {
        let record = record?;
        rows.push(record_to_row(csv, &layout, &record)?);
        if rows_inside_quotes.is_none() {
            rows_inside_quotes = warnings::rows_inside_quotes(&layout, &record, text);
        }
        last_record = Some(record);
    }

    doubts.extend(warnings::skipped_title(&layout));
    doubts.extend(warnings::header_that_looks_like_data(csv, &layout));
    doubts.extend(rows_inside_quotes);
    doubts.extend(warnings::blank_rows(csv, &body));
    doubts.extend(last_record.as_ref().and_then(warnings::row_of_totals));
    Ok(rows)
}

/// Converts one record. If it is shorter than the header, the row lacks the last columns.
pub(super) fn record_to_row(csv: &Csv, layout: &Layout, record: &Record) -> Result<Row> {
    if record.used_width() > layout.columns.len() {
        let first = match &layout.header {
            Some(header) => format!("the header on line {}", header.line),
            None => "the first row".to_owned(),
        };
        let cause = format!(
            "the row has {} cells, but {first} has {}",
            record.used_width(),
            layout.columns.len()
        );
        return Err(invalid_line(record.line, cause).with_hint(
            "quote cells that contain the separator, or specify the separator or the header line",
        ));
    }
    let cells = layout.columns.iter().zip(&record.cells).filter_map(|(name, cell)| {
        let name = name.as_ref()?;
        let value = if csv.is_typed { infer_value(&cell.text) } else { Value::from(&*cell.text) };
        Some((name, value))
    });
    Ok(cells.collect())
}

fn infer_value(text: &str) -> Value {
    match text {
        "" => Value::Null,
        "true" | "True" | "TRUE" => true.into(),
        "false" | "False" | "FALSE" => false.into(),
        _ => match Number::parse(text) {
            Some(number) => number.into(),
            None => text.into(),
        },
    }
}

//! Describes where a CSV file may not have been read as its author meant.

use super::body::Body;
use super::layout::Layout;
use super::records::Record;
use super::settings::Csv;
use super::title::looks_like_data;

/// How many characters of a title are quoted in a warning.
const MAX_QUOTED_CHARACTERS: usize = 40;

/// What the first cell of a row of totals says, in lower case.
const TOTAL_LABELS: [&str; 4] = ["total", "totals", "grand total", "sum"];

pub(super) fn skipped_title(layout: &Layout) -> Option<String> {
    let title = layout.first_title.as_ref()?;
    let header = layout.header.as_ref()?;
    let start: String = title.cells[0].text.chars().take(MAX_QUOTED_CHARACTERS).collect();
    Some(format!(
        "line {} is taken for the header, and the title above it ({start:?}) is skipped; \
         specify the header line with `header_line()` or --header-line",
        header.line
    ))
}

pub(super) fn header_that_looks_like_data(csv: &Csv, layout: &Layout) -> Option<String> {
    let header = layout.header.as_ref()?;
    let first_row = layout.body.clone().next()?.ok()?;
    if csv.header_line.is_some() || !looks_like_data(header, &first_row) {
        return None;
    }
    Some(format!(
        "line {} is taken for the header, but it looks like data; \
         if the file has no header, use `no_header()` or --no-header",
        header.line
    ))
}

/// Many programs write tab-separated files without quoting. A cell that starts with a quote then
/// swallows the rows up to the next quote.
pub(super) fn rows_inside_quotes(layout: &Layout, record: &Record, text: &str) -> Option<String> {
    if layout.dialect.separator != b'\t' {
        return None;
    }
    let lines = text[record.span.clone()].lines();
    let is_whole_row = |line: &str| line.split('\t').count() == layout.columns.len();
    if lines.clone().count() == 1 || !lines.clone().all(is_whole_row) {
        return None;
    }
    Some(format!(
        "line {}: a quoted cell spans lines that could each be a row; \
         if quotes are ordinary text in this file, use `no_quotes()` or --quote none",
        record.line
    ))
}

pub(super) fn row_of_totals(last_row: &Record) -> Option<String> {
    let label = last_row.cells[0].text.trim().trim_end_matches(':').to_lowercase();
    if last_row.used_width() < 2 || !TOTAL_LABELS.contains(&label.as_str()) {
        return None;
    }
    Some(format!("line {} looks like a row of totals, and is read as a row", last_row.line))
}

/// `body` must have been read to its end.
pub(super) fn blank_rows(csv: &Csv, body: &Body) -> Vec<String> {
    let mut warnings = Vec::new();
    if csv.blank_rows.is_some() {
        return warnings;
    }
    if let Some(line) = body.first_kept_blank {
        warnings.push(format!(
            "line {line} is blank, and is read as a row of empty cells; \
             to skip such rows, use `skip_blank_rows()` or --blank-rows skip"
        ));
    }
    if let Some(line) = body.first_skipped_blank {
        warnings.push(format!(
            "line {line} is blank, and is skipped; \
             to keep such rows, use `keep_blank_rows()` or --blank-rows keep"
        ));
    }
    warnings
}

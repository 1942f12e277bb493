//! Detects title lines above a CSV header.
//!
//! Mistaking the header for a title would drop a row, so each rule requires evidence that a header
//! would lack. Where the evidence fits both readings, the title is ambiguous.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::records::{Cell, Record};
use crate::value::Number;

/// Numbers in this range can be column names.
const YEARS: RangeInclusive<u32> = 1800..=2200;

/// What people and programs write for a missing number, in lower case.
const MISSING_VALUES: [&str; 8] = ["n/a", "na", "#n/a", "nan", "null", "none", "-", "?"];

/// The records at the start of a file that come before the header.
#[derive(Clone, Copy)]
pub(super) struct Title {
    pub records: usize,
    /// Whether the first of them could just as well be the header.
    pub is_ambiguous: bool,
}

impl Title {
    pub const NONE: Self = Self::certain(0);

    const fn certain(records: usize) -> Self {
        Self { records, is_ambiguous: false }
    }

    const fn ambiguous(records: usize) -> Self {
        Self { records, is_ambiguous: true }
    }
}

pub(super) fn find_title(sample: &[Record], separator: u8) -> Title {
    let Some(table_width) = most_common_width(sample) else { return Title::NONE };

    // Records that cannot be the header of this table: a single cell, or a short comment or label.
    let is_narrow = |record: &&Record| {
        let text = first_cell(record);
        let is_comment = text.starts_with('#') || text.ends_with(':');
        record.used_width() <= 1 || (record.used_width() < table_width && is_comment)
    };
    let narrow_records = sample.iter().take_while(is_narrow).count();

    find_comments(sample, table_width)
        .or_else(|| find_wide_title(sample, narrow_records, table_width))
        .or_else(|| find_narrow_title(sample, narrow_records, separator))
        .unwrap_or(Title::NONE)
}

/// Returns whether `header` has numbers in the same columns as `first_row`, so that it may be a row.
pub(super) fn looks_like_data(header: &Record, first_row: &Record) -> bool {
    // pandas numbers the columns of an unlabelled frame from 0.
    let is_position = |(index, cell): (usize, &Cell)| cell.text == index.to_string();
    let names_positions = header.cells.iter().enumerate().all(is_position);
    has_number(header)
        && !has_only_years(header)
        && !names_positions
        && header.cells.iter().map(is_number).eq(first_row.cells.iter().map(is_number))
}

/// Returns the most common width above 1. The greater width wins a tie.
fn most_common_width(sample: &[Record]) -> Option<usize> {
    let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
    for record in sample {
        let width = record.used_width();
        if width > 1 {
            *counts.entry(width).or_default() += 1;
        }
    }
    let (width, _) = counts.into_iter().max_by_key(|(_, count)| *count)?;
    Some(width)
}

/// Handles sentences after `# `, which can contain any number of commas.
fn find_comments(sample: &[Record], table_width: usize) -> Option<Title> {
    let is_comment = |record: &&Record| {
        record.cells[0].raw.starts_with("# ")
            && (record.used_width() <= 1 || looks_like_prose(record))
    };
    let comments = sample.iter().take_while(is_comment).count();
    let last_comment = sample[..comments].last()?;
    let header = sample.get(comments)?;
    if header.used_width() < table_width || !looks_like_names(header) || looks_like_prose(header) {
        return None;
    }
    // Some programs write the header itself as a comment.
    let may_be_header =
        last_comment.used_width() == table_width && !has_names_above_numbers(sample, comments);
    if may_be_header { None } else { Some(Title::certain(comments)) }
}

/// Handles a title that contains the separator, such as `Sales, 2024`, and so looks like a header.
/// It would be the record at `title_index`.
fn find_wide_title(sample: &[Record], title_index: usize, table_width: usize) -> Option<Title> {
    let header_index =
        (title_index + 1..sample.len()).find(|index| sample[*index].used_width() >= table_width)?;
    let title = &sample[title_index];
    if names_groups_of_columns(title)
        && header_index == title_index + 1
        && has_names_above_numbers(sample, header_index)
        && !has_missing_value(&sample[header_index])
        // One word above a column of numbers could be a note in the first row.
        && sample[header_index + 1].cells.iter().filter(|cell| is_number(cell)).count() > 1
    {
        return Some(Title::certain(header_index));
    }
    if title.used_width() >= table_width {
        judge_title_as_wide_as_table(sample, title, header_index)
    } else {
        judge_title_narrower_than_table(sample, title_index, header_index)
    }
}

/// Such a title could be the header itself, so it takes several signs together.
fn judge_title_as_wide_as_table(
    sample: &[Record],
    title: &Record,
    header_index: usize,
) -> Option<Title> {
    let header = &sample[header_index];
    let only_title_is_prose = looks_like_prose(title) && !looks_like_prose(header);
    if !only_title_is_prose || !has_names_above_numbers(sample, header_index) {
        return None;
    }
    if has_number(title) {
        return Some(Title::certain(header_index));
    }
    if looks_like_prose(&sample[header_index + 1]) {
        return None;
    }
    if header.follows_blank {
        return Some(Title::certain(header_index));
    }
    // In `name, score` above `Ann,n/a`, the second line is a row that lacks its number.
    let has_single_words = title.cells.iter().all(|cell| !cell.text.trim().contains(' '));
    if has_single_words && has_missing_value(header) {
        return None;
    }
    Some(Title::ambiguous(header_index))
}

fn judge_title_narrower_than_table(
    sample: &[Record],
    title_index: usize,
    header_index: usize,
) -> Option<Title> {
    let title = &sample[title_index];
    let header = &sample[header_index];
    if header.follows_blank && (looks_like_names(header) || has_only_years(header)) {
        return Some(Title::certain(header_index));
    }
    if !looks_like_names(header) {
        return None;
    }
    if has_number(title) || (looks_like_prose(title) && !looks_like_prose(header)) {
        return Some(Title::certain(header_index));
    }
    if !first_cell(title).contains(' ') || !has_names_above_numbers(sample, header_index) {
        return None;
    }
    // If the next record has the same width, this may be a table whose later rows are too wide.
    if sample[title_index + 1].used_width() == title.used_width() {
        Some(Title::ambiguous(header_index))
    } else {
        Some(Title::certain(header_index))
    }
}

/// Decides whether the narrow records before `header_index` are a title. Otherwise the first of them
/// is the header of a file with a single column.
fn find_narrow_title(sample: &[Record], header_index: usize, separator: u8) -> Option<Title> {
    if header_index == 0 {
        return None;
    }
    let header = sample.get(header_index)?;
    let first_title = first_cell(&sample[0]);
    if first_title.contains(['#', ':'])
        || (is_capitalised(&sample[0]) && looks_like_names(header) && !looks_like_prose(header))
        || header.follows_blank
        || has_names_above_numbers(sample, header_index)
    {
        return Some(Title::certain(header_index));
    }
    if !first_title.contains(' ') {
        return None;
    }
    // Both `nut, small` and `1,5` could be values of a single column.
    let may_be_value = looks_like_prose(header) || (has_number(header) && !has_only_years(header));
    if separator == b',' && may_be_value {
        Some(Title::ambiguous(header_index))
    } else {
        Some(Title::certain(header_index))
    }
}

fn first_cell<'a>(record: &'a Record) -> &'a str {
    record.cells[0].text.trim()
}

fn is_capitalised(record: &Record) -> bool {
    first_cell(record).starts_with(|c: char| c.is_alphabetic() && !c.is_lowercase())
}

/// Accepts a decimal point or a decimal comma.
fn is_number(cell: &Cell) -> bool {
    Number::parse_lenient(&cell.text.trim().replace(',', ".")).is_some()
}

fn has_number(record: &Record) -> bool {
    record.cells.iter().any(is_number)
}

/// Returns whether the record has numbers, and all of them are years that follow a label.
fn has_only_years(record: &Record) -> bool {
    let is_year = |cell: &Cell| cell.text.trim().parse().is_ok_and(|year| YEARS.contains(&year));
    has_number(record)
        && !is_number(&record.cells[0])
        && record.cells.iter().all(|cell| is_year(cell) || !is_number(cell))
}

fn has_missing_value(record: &Record) -> bool {
    let is_missing = |cell: &Cell| MISSING_VALUES.contains(&&*cell.text.trim().to_lowercase());
    record.cells.iter().any(is_missing)
}

/// A label above several columns is a merged cell, which a spreadsheet saves as `Details,,Figures`.
fn names_groups_of_columns(record: &Record) -> bool {
    let cells = &record.cells[..record.used_width()];
    cells.iter().skip_while(|cell| cell.is_blank()).any(Cell::is_blank)
}

/// Column names include no numbers, and have no gaps between them.
fn looks_like_names(record: &Record) -> bool {
    !has_number(record) && !record.cells[..record.used_width()].iter().any(Cell::is_blank)
}

/// In prose, a space follows the comma.
fn looks_like_prose(record: &Record) -> bool {
    record.cells[1..].iter().any(|cell| cell.raw.starts_with(' '))
}

fn has_names_above_numbers(sample: &[Record], header_index: usize) -> bool {
    looks_like_names(&sample[header_index]) && sample.get(header_index + 1).is_some_and(has_number)
}

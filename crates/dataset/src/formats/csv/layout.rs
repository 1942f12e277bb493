//! Detects a CSV file's separator, its header and the names of its columns.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use wharf_core::Result;

use super::body::{BlankRows, Body};
use super::dialect::Dialect;
use super::records::{Cell, MAX_CELLS, Record, Records};
use super::settings::Csv;
use super::title::{Title, find_title};
use crate::formats::errors::{invalid_data, invalid_line, line_number};

/// The separators that are detected.
pub(super) const SEPARATORS: [u8; 4] = *b",;\t|";

/// How many records at the start of a file are used for detection.
const SAMPLE_RECORDS: usize = 200;

/// The longest column name, in bytes. Every row holds its own copy of each name.
const MAX_NAME_LENGTH: usize = 1024;

/// The share of records that must fit the header before a title above it is believed.
const MIN_FITTING_PERCENT_BELOW_TITLE: usize = 75;

/// The Ctrl-Z with which DOS programs end a file.
const DOS_END_OF_FILE: char = '\x1a';

/// The start of a first line such as `sep=;`, which tells Excel the separator.
const SEPARATOR_DIRECTIVE: &[u8] = b"sep=";

pub(super) struct Layout<'a> {
    pub dialect: Dialect,
    /// The first record of the title that was detected, if any.
    pub first_title: Option<Record<'a>>,
    pub header: Option<Record<'a>>,
    /// The offset of the header, or of the first row if there is no header.
    pub start: usize,
    /// The name of each column. `None` for one that has neither a name nor any content.
    pub columns: Vec<Option<String>>,
    pub body: Body<'a>,
}

impl<'a> Layout<'a> {
    /// Detects whatever `csv` does not specify. Returns `None` if the text is blank.
    pub fn detect(text: &'a str, csv: &Csv) -> Result<Option<Self>> {
        if let Some(offset) = text.find('\0') {
            let line = line_number(text.as_bytes(), offset);
            return Err(invalid_line(line, "the file contains a zero byte, so it is not text"));
        }
        let text = text.strip_suffix(DOS_END_OF_FILE).unwrap_or(text);

        let mut records = Records::new(text, csv.dialect()?);
        let declared = declared_separator(text);
        if declared.is_some() {
            records.skip_line();
        }
        if let Some(line) = csv.header_line {
            records.skip_to_line(line);
        }
        let title = choose_separator(&mut records, declared, csv)?;

        if !csv.has_header {
            return Self::without_header(records, csv);
        }
        let layout = Self::with_header(records, title, csv)?;
        if let Some(line) = csv.header_line
            && layout.is_none()
            && !text.trim().is_empty()
        {
            return Err(invalid_line(line, "the file ends before its header"));
        }
        Ok(layout)
    }

    fn with_header(mut records: Records<'a>, title: Title, csv: &Csv) -> Result<Option<Self>> {
        let first_title =
            if title.records > 0 { records.clone().next().transpose()? } else { None };
        let Some(header) = records.nth(title.records).transpose()? else { return Ok(None) };
        if let Some(first_title) = &first_title
            && title.is_ambiguous
        {
            let cause = format!("this could be the header, or a title above line {}", header.line);
            return Err(invalid_line(first_title.line, cause)
                .with_hint("specify the header line with `header_line()` or --header-line"));
        }
        records.dialect.is_padded = is_padded(&header);
        let columns = name_columns(&header, records.clone())?;

        // A title or an unnamed column is the sign of a spreadsheet.
        let has_title = title.records > 0 || csv.skips_first_lines();
        let is_spreadsheet = has_title || header.cells.iter().any(Cell::is_blank);
        let usual = if is_spreadsheet { BlankRows::Skip } else { BlankRows::KeepInner };
        Ok(Some(Self {
            dialect: records.dialect,
            first_title,
            start: header.span.start,
            header: Some(header),
            body: Body::new(records, csv.blank_rows.unwrap_or(usual), columns.len()),
            columns,
        }))
    }

    /// The first row with content decides how many columns there are.
    fn without_header(records: Records<'a>, csv: &Csv) -> Result<Option<Self>> {
        let first_with_content = records.clone().next();
        let first = first_with_content.or_else(|| records.clone().next_including_blank());
        let Some(first) = first.transpose()? else { return Ok(None) };
        let width = first.cells.len();
        let dialect = records.dialect;
        let body = Body::new(records, csv.blank_rows.unwrap_or(BlankRows::KeepInner), width);
        let Some(first_row) = body.clone().next().transpose()? else { return Ok(None) };
        Ok(Some(Self {
            dialect,
            first_title: None,
            header: None,
            start: first_row.span.start,
            columns: (0..width).map(|index| Some(positional_name(index))).collect(),
            body,
        }))
    }
}

/// Sets the separator of `records`, and returns the title that goes with that separator.
fn choose_separator(records: &mut Records, declared: Option<u8>, csv: &Csv) -> Result<Title> {
    let dialect = records.dialect;
    let evaluate = |separator| Candidate::evaluate(records, separator, csv);
    let known = if csv.separator.is_some() { Some(dialect.separator) } else { declared };
    let chosen = match known {
        Some(separator) => Some(evaluate(separator)),
        None => {
            let taken = [dialect.quote, dialect.escape, dialect.comment];
            let free = SEPARATORS.into_iter().filter(|byte| !taken.contains(&Some(*byte)));
            best_candidate(free.map(evaluate), csv)?
        }
    };
    // Without a plausible separator, the file has a single column and no title.
    let Some(chosen) = chosen else { return Ok(Title::NONE) };
    records.dialect.separator = chosen.separator;
    Ok(chosen.title)
}

/// Returns whether a space comes before each name that follows a separator, as in `name, city`.
fn is_padded(header: &Record) -> bool {
    let mut names = header.cells[1..].iter().filter(|cell| !cell.is_blank()).peekable();
    names.peek().is_some() && names.all(|cell| cell.raw.starts_with(' '))
}

fn positional_name(index: usize) -> String {
    format!("column_{}", index + 1)
}

/// The inverse of [`positional_name`].
pub(super) fn position_of(name: &str) -> Option<usize> {
    let number: usize = name.strip_prefix("column_")?.parse().ok()?;
    let index = number.checked_sub(1)?;
    (index < MAX_CELLS && positional_name(index) == name).then_some(index)
}

/// Returns the separator that a first line such as `sep=;` declares.
fn declared_separator(text: &str) -> Option<u8> {
    let first_line = text.split(['\r', '\n']).next()?.trim_start_matches('"').as_bytes();
    let (directive, rest) = first_line.split_at_checked(SEPARATOR_DIRECTIVE.len())?;
    let (&separator, padding) = rest.split_first()?;
    // A spreadsheet that saves the file may quote this line, and pad it with empty cells.
    let is_padding = |byte: &u8| SEPARATORS.contains(byte) || matches!(byte, b'"' | b' ');
    let is_declaration = directive.eq_ignore_ascii_case(SEPARATOR_DIRECTIVE)
        && separator != b'"'
        && padding.iter().all(is_padding);
    is_declaration.then_some(separator)
}

/// How well one separator explains the start of a file.
struct Candidate {
    separator: u8,
    title: Title,
    header_width: usize,
    /// How many records have the header's width, including the header itself.
    fitting_records: usize,
    /// How many records were sampled, including titles and one that failed to parse.
    sampled_records: usize,
    /// Whether a cell that is not quoted contains a quote, as if a quoted cell had been split.
    has_stray_quote: bool,
}

/// The order of preference among candidates. Greater is better, and earlier fields take precedence.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    keeps_quoted_cells_whole: bool,
    is_tab_in_tsv: bool,
    fitting_per_thousand: usize,
    all_records_fit: bool,
    fewer_titles: Reverse<usize>,
    header_width: usize,
}

impl Candidate {
    fn evaluate(records: &Records, separator: u8, csv: &Csv) -> Self {
        let mut records = records.clone();
        records.dialect.separator = separator;
        let quote = records.dialect.quote;
        let results: Vec<_> = records.take(SAMPLE_RECORDS).collect();
        let sampled_records = results.len();
        let sample: Vec<Record> = results.into_iter().flatten().collect();

        let may_have_title = csv.has_header && csv.header_line.is_none();
        let title = if may_have_title { find_title(&sample, separator) } else { Title::NONE };
        let table = &sample[title.records..];
        let header_width = table.first().map_or(0, |header| header.cells.len());
        let named_width = table.first().map_or(0, Record::used_width);
        // Blank cells at the end of the header or of a record may be present or missing.
        let fits = |record: &&Record| {
            record.cells.len() >= named_width && record.used_width() <= header_width
        };
        let fitting_records = table.iter().filter(fits).count();
        let has_stray_quote = table
            .iter()
            .flat_map(|record| &record.cells)
            .any(|cell| !cell.is_quoted && cell.raw.bytes().any(|byte| Some(byte) == quote));
        Self { separator, title, header_width, fitting_records, sampled_records, has_stray_quote }
    }

    fn is_plausible(&self) -> bool {
        if self.header_width <= 1 {
            return false;
        }
        if self.title.records == 0 {
            return true;
        }
        // A single column whose cells happen to contain a separator also looks like a title above a
        // table, so a title needs more evidence.
        let table_records = self.sampled_records - self.title.records;
        self.separator != b'|'
            && self.fitting_records > 1
            && self.fitting_records * 100 >= table_records * MIN_FITTING_PERCENT_BELOW_TITLE
    }

    /// Only for plausible candidates, whose sample is never empty.
    fn score(&self, csv: &Csv) -> Score {
        Score {
            // A header is better evidence, so this counts only where there is none.
            keeps_quoted_cells_whole: csv.has_header || !self.has_stray_quote,
            is_tab_in_tsv: csv.usual_separator == b'\t' && self.separator == b'\t',
            fitting_per_thousand: self.fitting_records * 1000 / self.sampled_records,
            all_records_fit: self.fitting_records + self.title.records == self.sampled_records,
            fewer_titles: Reverse(self.title.records),
            header_width: self.header_width,
        }
    }
}

/// Returns the best plausible candidate, if any. A tie is an error.
fn best_candidate(
    candidates: impl IntoIterator<Item = Candidate>,
    csv: &Csv,
) -> Result<Option<Candidate>> {
    let mut candidates: Vec<_> = candidates.into_iter().filter(Candidate::is_plausible).collect();
    candidates.sort_by_key(|candidate| Reverse(candidate.score(csv)));
    if let [first, second, ..] = &candidates[..]
        && first.score(csv) == second.score(csv)
    {
        let first = char::from(first.separator);
        let second = char::from(second.separator);
        let message = format!("line 1: both {first:?} and {second:?} could be the separator");
        return Err(invalid_data(message).with_hint("specify the separator"));
    }
    Ok(candidates.into_iter().next())
}

/// Gives each column a unique name. A repeated name becomes `name_2`, and an unnamed third column
/// with content becomes `column_3`.
fn name_columns(header: &Record, body: Records) -> Result<Vec<Option<String>>> {
    let labels: Vec<&str> = header.cells.iter().map(|cell| cell.text.trim()).collect();
    if labels.iter().any(|label| label.len() > MAX_NAME_LENGTH) {
        let cause = format!("a column name is longer than {MAX_NAME_LENGTH} bytes");
        return Err(invalid_line(header.line, cause));
    }
    // This takes an extra pass over the file, so it is done only if a column has no name.
    let with_content =
        if labels.contains(&"") { columns_with_content(body) } else { HashSet::new() };

    // Every label is reserved from the start, so that no generated name takes a later column's.
    let mut taken: HashSet<String> = labels.iter().map(|label| label.to_string()).collect();
    let mut counts: HashMap<String, usize> = HashMap::new();
    let mut names = Vec::with_capacity(labels.len());
    for (index, label) in labels.into_iter().enumerate() {
        if label.is_empty() && !with_content.contains(&index) {
            names.push(None);
            continue;
        }
        let stem = if label.is_empty() { positional_name(index) } else { label.to_owned() };
        let count = counts.entry(stem.clone()).or_default();
        loop {
            *count += 1;
            let name = if *count == 1 { stem.clone() } else { format!("{stem}_{count}") };
            if name == label || taken.insert(name.clone()) {
                names.push(Some(name));
                break;
            }
        }
    }
    Ok(names)
}

/// Returns the indexes of the columns that have a cell that is not blank.
fn columns_with_content(body: Records) -> HashSet<usize> {
    let mut indexes = HashSet::new();
    for record in body.flatten() {
        for (index, cell) in record.cells.iter().enumerate() {
            if !cell.is_blank() {
                indexes.insert(index);
            }
        }
    }
    indexes
}

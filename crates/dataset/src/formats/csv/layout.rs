//! Finding a file's separator, its header and the names of its columns.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use wharf_core::Result;

use super::Csv;
use super::split::{Record, Records};
use super::title::titles;
use crate::formats::{invalid, invalid_at, line_at};

pub(super) const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many records decide the layout.
const SAMPLE: usize = 200;
const MAX_NAME: usize = 1024;

pub(super) struct Layout<'a> {
    pub header: Record<'a>,
    /// `None` for one with no name and no content.
    pub columns: Vec<Option<String>>,
    pub body: Records<'a>,
}

/// How the start of a file looks with one separator.
struct Reading {
    separator: u8,
    /// How many records lie above the header.
    titles: usize,
    width: usize,
    /// How many records have the header's width, and how many there are.
    fitting: (usize, usize),
}

impl<'a> Layout<'a> {
    /// `None` if the text is blank.
    pub fn find(text: &'a str, csv: &Csv) -> Result<Option<Self>> {
        if let Some(at) = text.find('\0') {
            return Err(invalid_at(
                line_at(text.as_bytes(), at),
                "it holds a zero byte, so it is not text",
            ));
        }
        // DOS ends a file with this mark.
        let text = text.strip_suffix('\x1a').unwrap_or(text);
        let mut body = Records { text, separator: csv.usual_separator, at: 0, line: 1 };
        let declared = declared(text).inspect(|_| body.skip_line());
        while body.at < text.len() && csv.header_line.is_some_and(|line| body.line < line) {
            body.skip_line();
        }
        let read = |separator| {
            Reading::new(Records { separator, ..body.clone() }, csv.header_line.is_none())
        };
        let reading = match csv.chosen_separator()?.or(declared) {
            Some(separator) => read(separator),
            None => choose(SEPARATORS.map(read), csv.usual_separator)?
                .unwrap_or(Reading { titles: 0, ..read(csv.usual_separator) }),
        };
        body.separator = reading.separator;
        let Some(header) = body.nth(reading.titles).transpose()? else {
            let line = csv.header_line.filter(|_| !text.trim().is_empty());
            return line
                .map_or(Ok(None), |line| Err(invalid_at(line, "the file ends before its header")));
        };
        Ok(Some(Self { columns: names(&header, body.clone())?, header, body }))
    }
}

/// The separator that a first line such as `sep=;` names.
fn declared(text: &str) -> Option<u8> {
    let line = text.split(['\r', '\n']).next()?.trim_start_matches('"').as_bytes();
    let is_padding = |byte: &u8| SEPARATORS.contains(byte) || b"\" ".contains(byte);
    (line.get(..4)?.eq_ignore_ascii_case(b"sep=") && line.get(5..)?.iter().all(is_padding))
        .then(|| line[4])
        .filter(|byte| *byte != b'"')
}

fn choose(readings: [Reading; 4], usual: u8) -> Result<Option<Reading>> {
    let mut readings: Vec<_> = readings.into_iter().filter(Reading::is_likely).collect();
    let rank = |reading: &Reading| {
        let is_named = usual == b'\t' && reading.separator == usual;
        Reverse((
            is_named,
            reading.fitting.0 * 1000 / reading.fitting.1,
            reading.fitting.0 + reading.titles == reading.fitting.1,
            Reverse(reading.titles),
            reading.width,
        ))
    };
    readings.sort_by_key(rank);
    match &readings[..] {
        [a, b, ..] if rank(a) == rank(b) => {
            let [a, b] = [a, b].map(|reading| char::from(reading.separator));
            Err(invalid(format!("line 1: both {a:?} and {b:?} could be the separator"))
                .with_hint("name the separator"))
        }
        _ => Ok(readings.into_iter().next()),
    }
}

impl Reading {
    fn new(records: Records, may_have_title: bool) -> Self {
        let separator = records.separator;
        let sample: Vec<_> = records.take(SAMPLE).collect();
        let (total, sample) = (sample.len(), sample.into_iter().flatten().collect::<Vec<_>>());
        let titles = if may_have_title { titles(&sample) } else { 0 };
        let (filled, width) =
            sample.get(titles).map_or((0, 0), |header| (header.filled(), header.cells.len()));
        let fits = |record: &&Record| record.cells.len() >= filled && record.filled() <= width;
        Self {
            separator,
            titles,
            width,
            fitting: (sample[titles..].iter().filter(fits).count(), total),
        }
    }

    /// Cells of a single column may hold a separator by chance, so passing over a title takes more proof.
    fn is_likely(&self) -> bool {
        let (fitting, total) = self.fitting;
        self.width > 1
            && (self.titles == 0
                || (self.separator != b'|'
                    && fitting > 1
                    && fitting * 4 >= (total - self.titles) * 3))
    }
}

/// A repeated name gets `_2`, and a column with content and no name is `column_` and its number.
fn names(header: &Record, body: Records) -> Result<Vec<Option<String>>> {
    let given: Vec<_> = header.cells.iter().map(|cell| cell.text.trim()).collect();
    if given.iter().any(|name| name.len() > MAX_NAME) {
        return Err(invalid_at(
            header.line,
            format!("a column's name has more than {MAX_NAME} bytes"),
        ));
    }
    let mut used = HashSet::new();
    if given.contains(&"") {
        for record in body.flatten() {
            used.extend(
                record
                    .cells
                    .iter()
                    .enumerate()
                    .filter(|(_, cell)| !cell.text.trim().is_empty())
                    .map(|(index, _)| index),
            );
        }
    }
    let (mut taken, mut repeats) = (
        given.iter().map(|name| name.to_string()).collect::<HashSet<_>>(),
        HashMap::<String, usize>::new(),
    );
    let name = |(index, given): (usize, &&str)| {
        let stem = if given.is_empty() {
            used.contains(&index).then(|| format!("column_{}", index + 1))?
        } else {
            given.to_string()
        };
        let count = repeats.entry(stem.clone()).or_default();
        loop {
            *count += 1;
            let name = if *count == 1 { stem.clone() } else { format!("{stem}_{count}") };
            if taken.insert(name.clone()) || name == *given {
                return Some(name);
            }
        }
    };
    Ok(given.iter().enumerate().map(name).collect())
}

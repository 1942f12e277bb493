//! Sorting rows into the files of each part. Pure: no I/O.

use std::collections::HashMap;

use indexmap::IndexMap;
use wharf_core::{Error, Result};

use super::in_row;
use crate::composite::{Column, Table};
use crate::value::Fit;
use crate::{Row, Value};

/// The rows for one file.
pub(super) struct Group {
    pub keys: Vec<Value>,
    /// A join repeats them for each row of the other parts, so they are kept apart by the rest of the joined row.
    pub repeats: IndexMap<String, Vec<Row>>,
}

/// The same for equal keys, since those have one form.
pub(super) fn id(keys: &[Value]) -> String {
    Value::List(keys.to_vec()).to_string()
}

pub(super) fn split(
    table: &Table,
    part: usize,
    rows: &[Row],
    fit: Fit,
) -> Result<IndexMap<String, Group>> {
    let (settings, mut groups) = (&table.parts[part].1.0, IndexMap::new());
    for (index, row) in rows.iter().enumerate() {
        let (mut keys, mut own, mut rest) = (Row::new(), Row::new(), Row::new());
        for (column, value) in row.iter() {
            match table.column(column).map_err(in_row(index))? {
                Column::Placeholder(name) if settings.template.index(name).is_some() => {
                    keys.insert(name, value.clone())
                }
                Column::Cell(of, name) if of == part && settings.is_derived(name) => None,
                Column::Cell(of, name) if of == part => own.insert(name, value.clone()),
                _ => rest.insert(column, value.clone()),
            };
        }
        let is_absent = table.is_composite && own.iter().all(|(_, value)| fit.is_gap(value));
        let keys = match settings.template.keys_of(&keys) {
            _ if is_absent && own.is_empty() => continue,
            Err(_) if is_absent => continue,
            keys => keys.map_err(in_row(index))?,
        };
        let group =
            groups.entry(id(&keys)).or_insert_with(|| Group { keys, repeats: IndexMap::new() });
        group.repeats.entry(rest.to_string()).or_default().push(own);
    }
    Ok(groups)
}

/// Alike for rows that differ only in the order of their columns, or in nulls.
pub(super) fn key(row: &Row) -> Vec<(String, String)> {
    let mut cells: Vec<_> = row
        .iter()
        .filter(|(_, value)| !Fit::Text.is_gap(value))
        .map(|(name, value)| (name.to_owned(), value.to_text()))
        .collect();
    cells.sort();
    cells
}

/// How often each row occurs, in lowest terms, and the factor that this took out.
pub(super) fn tally(rows: &[Row]) -> (HashMap<Vec<(String, String)>, usize>, usize) {
    fn gcd(a: usize, b: usize) -> usize {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let mut counts = HashMap::new();
    rows.iter().for_each(|row| *counts.entry(key(row)).or_default() += 1);
    let factor = counts.values().copied().fold(0, gcd).max(1);
    counts.values_mut().for_each(|count| *count /= factor);
    (counts, factor)
}

impl Group {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.repeats.values().flatten()
    }

    /// The rows that the file is to hold.
    pub fn settle(mut self, holds_one: bool) -> Result<Vec<Row>> {
        let shortest = self
            .repeats
            .values()
            .enumerate()
            .min_by_key(|(_, rows)| rows.len())
            .map_or(0, |(at, _)| at);
        let mut rows =
            self.repeats.swap_remove_index(shortest).map(|(_, rows)| rows).unwrap_or_default();
        if holds_one && !rows.iter().chain(self.rows()).all(|row| *row == rows[0]) {
            return Err(Error::invalid_input("it holds one object, and is given rows that differ")
                .with_hint("make them equal, or write lists (`lists()`, or --list)"));
        }
        let own =
            if holds_one || self.repeats.is_empty() { Default::default() } else { tally(&rows).0 };
        if !holds_one && self.repeats.values().any(|other| tally(other).0 != own) {
            return Err(Error::invalid_input("the join repeats its rows, and the repeats differ")
                .with_hint("use `update`, or write the part alone"));
        }
        rows.truncate(if holds_one { 1 } else { usize::MAX });
        Ok(rows)
    }
}

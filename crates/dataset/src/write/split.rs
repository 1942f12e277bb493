//! Sorting rows into the files of each part. Pure: no I/O.

use indexmap::IndexMap;
use wharf_core::{Error, Result};

use super::in_row;
use crate::composite::{Column, Table};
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

pub(super) fn split(table: &Table, part: usize, rows: &[Row]) -> Result<IndexMap<String, Group>> {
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
        let is_absent = table.is_composite && own.iter().all(|(_, value)| value.is_null());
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

impl Group {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.repeats.values().flatten()
    }

    /// The rows that the file is to hold.
    pub fn settle(mut self, holds_one: bool) -> Result<Vec<Row>> {
        let mut rows = self.repeats.swap_remove_index(0).map(|(_, rows)| rows).unwrap_or_default();
        if holds_one && !rows.iter().chain(self.rows()).all(|row| *row == rows[0]) {
            return Err(Error::invalid_input("it holds one object, and is given rows that differ")
                .with_hint("make them equal, or write lists (`lists()`, or --list)"));
        }
        if !holds_one && self.repeats.values().any(|other| *other != rows) {
            return Err(Error::invalid_input("the join repeats its rows, and the repeats differ")
                .with_hint("use `update`, or write the part alone"));
        }
        rows.truncate(if holds_one { 1 } else { usize::MAX });
        Ok(rows)
    }
}

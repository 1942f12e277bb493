//! Planning an update or a delete, which change only the rows that are selected.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use serde::de::DeserializeOwned;
use wharf_core::{Error, Result};

use super::Action;
use super::plan::Plan;
use crate::composite::Column;
use crate::find::find;
use crate::join::{Joined, Snapshot};
use crate::load::Content;
use crate::query::Query;
use crate::value::{apply_to_row, columns, from_row, to_row};
use crate::{Row, Value};

/// By part and file, then by row and column. `None` takes the column out.
type Edits = BTreeMap<(usize, usize), indexmap::IndexMap<(usize, String), Option<Value>>>;

pub(super) async fn update<T: Serialize + DeserializeOwned>(
    query: Query,
    mut edit: impl FnMut(&mut T),
) -> Result<Plan> {
    let mut constraints = query.constraints()?;
    let (snapshot, mut edits) =
        (Snapshot::take(&query, &constraints, Content::Kept).await?, Edits::new());
    let is_all_text = query.table.has_all_text_part();
    for joined in snapshot.joined() {
        let stored = snapshot.row(&joined);
        if !constraints.accept(&stored) {
            continue;
        }
        let mut edit_row = || {
            let mut typed: T = from_row(stored.clone(), is_all_text)?;
            let before = to_row(&typed)?;
            edit(&mut typed);
            record(
                &snapshot,
                &joined,
                &stored,
                &apply_to_row(&stored, &before, &to_row(&typed)?),
                &mut edits,
            )
        };
        edit_row().map_err(|error| match joined.sources[..] {
            [Some((file, _))] => {
                query.table.parts[0].1.0.blame(error, "update", &snapshot.files[0][file].found.path)
            }
            _ => error,
        })?;
    }
    constraints.check_spelling()?;

    let mut plan = Plan::conditional();
    for ((part, file), cells) in edits {
        let old = &snapshot.files[part][file];
        let mut rows = old.rows.clone();
        for ((row, name), value) in cells {
            match value {
                Some(value) => rows[row].insert(name, value),
                None => rows[row].remove(&name),
            };
        }
        plan.put((part, &query.table.parts[part].1.0), &old.found.path, Some(old), &rows)?;
    }
    Ok(plan)
}

/// Gives each change to the row of the file that it came from.
fn record(
    snapshot: &Snapshot,
    joined: &Joined,
    stored: &Row,
    edited: &Row,
    edits: &mut Edits,
) -> Result<()> {
    for (part, (file, _)) in
        joined.sources.iter().enumerate().filter_map(|(part, source)| Some((part, (*source)?)))
    {
        edits.entry((part, file)).or_default();
    }
    for column in columns([stored, edited])
        .into_iter()
        .filter(|column| stored.get(column) != edited.get(column))
    {
        let refusal =
            |why: &str| Error::invalid_input(format!("`{column}` cannot be changed: {why}"));
        let Column::Cell(part, name) = snapshot.table.column(column)? else {
            return Err(refusal("it is part of the path"));
        };
        let settings = &snapshot.table.parts[part].1.0;
        if settings.is_derived(name) || !settings.is_writable {
            return Err(refusal("it is read-only"));
        }
        let (file, row) = joined.sources[part].ok_or_else(|| {
            refusal("its part has no file for this row").with_hint("`write` makes one")
        })?;
        let value = edited.get(column).cloned();
        if edits
            .entry((part, file))
            .or_default()
            .insert((row, name.to_owned()), value.clone())
            .is_some_and(|other| other != value)
        {
            return Err(refusal("joined rows share it, and give it different values"));
        }
    }
    Ok(())
}

pub(super) async fn delete(query: Query) -> Result<Plan> {
    if query.table.is_composite {
        return Err(Error::invalid_input("a joined row lies in several files")
            .with_hint("delete from one part"));
    }
    let (mut constraints, part) = (query.constraints()?, &query.table.parts[0].1);
    if !constraints.looks_at_content {
        let mut plan = Plan::default();
        for found in find(part, &constraints.keys[0], &query).await? {
            if constraints.accept(&part.template().names().zip(found.keys).collect()) {
                plan.add(0, &found.path, None, Action::Delete, None);
            }
        }
        return Ok(plan);
    }
    let (snapshot, mut doomed) = (
        Snapshot::take(&query, &constraints, Content::Kept).await?,
        HashMap::<usize, Vec<usize>>::new(),
    );
    for joined in
        snapshot.joined().into_iter().filter(|joined| constraints.accept(&snapshot.row(joined)))
    {
        joined.sources[0]
            .into_iter()
            .for_each(|(file, row)| doomed.entry(file).or_default().push(row));
    }
    constraints.check_spelling()?;
    let mut plan = Plan::conditional();
    for (old, doomed) in snapshot.files[0]
        .iter()
        .enumerate()
        .filter_map(|(index, old)| Some((old, doomed.get(&index)?)))
    {
        let rows: Vec<_> = old
            .rows
            .iter()
            .enumerate()
            .filter(|(row, _)| doomed.binary_search(row).is_err())
            .map(|(_, row)| row.clone())
            .collect();
        if rows.is_empty() {
            plan.add(0, &old.found.path, None, Action::Delete, old.found.stat.version());
        } else {
            plan.put((0, &part.0), &old.found.path, Some(old), &rows)?;
        }
    }
    Ok(plan)
}

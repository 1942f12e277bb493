//! Planning a write, which replaces the files that its rows belong to.

use std::collections::HashMap;

use futures::TryStreamExt;
use futures::future::try_join_all;
use indexmap::IndexMap;
use wharf_core::{Error, Result};

use super::plan::Plan;
use super::split::{Group, id, key, split, tally};
use crate::composite::Table;
use crate::dataset::Settings;
use crate::find::find;
use crate::load::{Content, Loaded, load};
use crate::query::Query;
use crate::template::natural;
use crate::value::{Fit, align, reconcile_row};
use crate::{Dataset, Row, Value};

/// Up to this many files are each looked for. For more, all that could be among them is listed.
const LOOKED_FOR_ALONE: usize = 16;

pub(super) async fn plan(table: Table, rows: Vec<Row>, fit: Fit) -> Result<Plan> {
    let (mut plan, query) = (Plan::default(), Query::new(table.clone()));
    for (index, (_, part)) in
        table.parts.iter().enumerate().filter(|(_, (_, part))| part.0.is_writable)
    {
        let (groups, settings) = (split(&table, index, &rows, fit)?, &*part.0);
        let mut existing = existing(part, &groups, &query).await?;
        let mut files = Vec::new();
        for (id, group) in groups {
            let old = existing.remove(&id);
            let is_absent = table.is_composite
                && group.rows().flat_map(Row::iter).all(|(_, value)| fit.is_gap(value));
            match old {
                Some(old) => files.push((old.found.path.clone(), Some(old), group)),
                None if is_absent => {}
                None => files.push((settings.template.path_for(&group.keys)?, None, group)),
            }
        }
        files.sort_by(|a, b| natural(a.0.as_str(), b.0.as_str()));
        for (path, old, group) in files {
            let settled = settings.format_for(&path).and_then(|format| {
                new_rows(
                    settings,
                    group,
                    format.holds_one(&settings.options),
                    old.as_ref(),
                    fit,
                    table.is_composite,
                )
            });
            plan.put(
                (index, settings),
                &path,
                old.as_ref(),
                &settled.map_err(|error| settings.blame(error, "write", &path))?,
            )?;
        }
    }
    Ok(plan)
}

/// The files that are there for `groups`, under whichever spelling of their values.
async fn existing(
    part: &Dataset,
    groups: &IndexMap<String, Group>,
    query: &Query,
) -> Result<HashMap<String, Loaded>> {
    let mut searches: Vec<Vec<_>> =
        groups.values().map(|group| group.keys.iter().cloned().map(Some).collect()).collect();
    if searches.len() > LOOKED_FOR_ALONE {
        let common = |a: Vec<Option<Value>>, b: Vec<_>| {
            a.into_iter().zip(b).map(|(a, b)| a.filter(|a| Some(a) == Option::as_ref(&b))).collect()
        };
        searches = searches.into_iter().reduce(common).into_iter().collect();
    }
    let found =
        try_join_all(searches.iter().map(|keys| find(part, keys, query)).collect::<Vec<_>>())
            .await?;
    let wanted =
        found.into_iter().flatten().filter(|found| groups.contains_key(&id(&found.keys))).collect();
    let (mut files, mut existing) =
        (load(part, wanted, &[], query, Content::Replaced)?, HashMap::<String, Loaded>::new());
    while let Some(file) = files.try_next().await? {
        let path = file.found.path.clone();
        if let Some(other) = existing.insert(id(&file.found.keys), file) {
            let message = format!(
                "both {:?} and {:?} have the values of one row",
                other.found.path.as_str(),
                path.as_str()
            );
            return Err(Error::invalid_input(message).with_hint("rename one, or use `update`"));
        }
    }
    Ok(existing)
}

/// The rows that the file is to hold.
fn new_rows(
    settings: &Settings,
    group: Group,
    holds_one: bool,
    old: Option<&Loaded>,
    fit: Fit,
    is_joined: bool,
) -> Result<Vec<Row>> {
    let (keys, stored) = (group.keys.clone(), old.map_or(&[][..], |old| &old.rows));
    let visible: Vec<Row> = stored
        .iter()
        .map(|row| row.clone().into_iter().filter(|(name, _)| !settings.is_derived(name)).collect())
        .collect();
    let rows = group.settle(holds_one)?;
    // Equal rows of another part repeat these in a way that nothing else shows.
    if let Some(((new, times), (old, old_times))) =
        is_joined.then(|| (tally(&rows), tally(&visible)))
        && times > old_times
    {
        let ambiguous = || {
            Error::invalid_input("each of its rows is repeated, perhaps only by the join")
                .with_hint("use `update`, or write the part alone")
        };
        return if new == old { Ok(stored.to_vec()) } else { Err(ambiguous()) };
    }
    let restore = |(partner, row): (Option<usize>, Row)| {
        let mut row = partner.iter().fold(row, |row, at| reconcile_row(&visible[*at], row, fit));
        // The path hides a column of its own name, and the file keeps it.
        let model = partner.map(|at| &stored[at]).or(stored.first());
        for (at, (name, value)) in model
            .into_iter()
            .flat_map(Row::iter)
            .enumerate()
            .filter(|(_, (name, _))| settings.is_derived(name))
        {
            let from_path = settings
                .template
                .index(name)
                .filter(|_| partner.is_none())
                .map(|field| &keys[field]);
            row.insert_at(at, name, from_path.unwrap_or(value).clone());
        }
        row
    };
    Ok(align(&visible, &rows, key).into_iter().zip(rows).map(restore).collect())
}

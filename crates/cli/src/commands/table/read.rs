//! Implements the `table read` command.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use wharf::dataset::{Dataset, Event, Join, Row};
use wharf::{Capability, Dir, ErrorKind};

use super::open::{self, Table};
use super::print;
use crate::args::table as args;
use crate::commands::GlobalArgs;
use crate::failure::CommandResult;
use crate::output::{pluralize, print_error, print_status};

pub async fn read(args: args::Read, global: &GlobalArgs) -> CommandResult {
    let format = if args.json { args::Output::Jsonl } else { args.output };
    print::check_format(format)?;
    let (table, dirs) = open::open(&args.table, args.cache.as_deref(), global).await?;

    let mut select = match &table {
        Table::Single(dataset) => dataset.select(),
        Table::Joined(composite) => composite.clone().join(args.join.into()).select(),
    };
    let unmatched_names = Arc::new(AtomicU64::new(0));
    let counter = unmatched_names.clone();
    select = select.on_event(move |event| match event {
        Event::Skipped { error, .. } => print_error(format_args!("skipped: {error}")),
        Event::Unmatched { .. } => {
            counter.fetch_add(1, Relaxed);
        }
        // The library logs its warnings.
        _ => {}
    });
    for (column, value) in args.constraints {
        select = select.eq(column, value);
    }
    if args.skip_bad_files {
        select = select.skip_bad_files();
    }

    let row_count = print::rows(select.stream(), format, !args.no_formula_guard).await?;
    if row_count == 0 {
        check_dirs_exist(&dirs).await?;
        if let Table::Single(dataset) = &table {
            check_named_file_exists(dataset).await?;
        }
    }
    if !global.quiet {
        print_summary(row_count, unmatched_names.load(Relaxed));
        if row_count == 0 && args.table.format.is_some() {
            print_status(
                "--format is the format of the files; use --output to choose what is printed",
            );
        }
    }
    Ok(())
}

/// A missing directory has no rows, but it is more likely to be a typo than an empty table.
async fn check_dirs_exist(dirs: &[Dir]) -> wharf::Result<()> {
    for dir in dirs {
        if dir.store().capabilities().has(Capability::List) {
            dir.stat().await?;
        }
    }
    Ok(())
}

/// A template without placeholders names one file, which must exist.
async fn check_named_file_exists(dataset: &Dataset) -> wharf::Result<()> {
    if dataset.template().names().next().is_some() {
        return Ok(());
    }
    let file = dataset.file(Row::new())?;
    match file.stat().await {
        Ok(_) => Ok(()),
        Err(error) if file.url().contains('*') => {
            Err(error.with_hint("`*` is not a wildcard here; use a placeholder, such as {name}"))
        }
        Err(error) if error.kind() == ErrorKind::IsADirectory => {
            Err(error.with_hint("a template must match files, as in data/{name}.csv"))
        }
        Err(error) => Err(error),
    }
}

fn print_summary(row_count: u64, unmatched_names: u64) {
    let mut summary = format!("read {}", pluralize(row_count, "row"));
    if unmatched_names > 0 {
        summary += &format!("; {} did not match the template", pluralize(unmatched_names, "name"));
    }
    print_status(summary);
}

impl From<args::Join> for Join {
    fn from(choice: args::Join) -> Self {
        match choice {
            args::Join::Outer => Self::Outer,
            args::Join::Inner => Self::Inner,
            args::Join::Left => Self::Left,
        }
    }
}

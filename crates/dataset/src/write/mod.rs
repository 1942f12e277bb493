//! Changing a dataset: all is planned and checked, and only then is any file touched.

mod changes;
mod edit;
mod plan;
mod replace;
mod split;

use std::fmt;

use futures::FutureExt;
use futures::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;
use wharf_core::{Error, Result};
use wharf_support::{Op, operation};

pub use self::changes::{Action, Change, Changes};
use self::plan::Plan;
use crate::composite::Table;
use crate::query::Query;
use crate::value::{Fit, to_row};
use crate::{Frame, Row};

/// A write, update or delete that has not started. It gives its [`Changes`].
///
/// If it fails midway, the error names the files that changed, and [`Changes::of`] gives them.
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct Write {
    table: Table,
    plan: BoxFuture<'static, Result<Plan>>,
    is_dry_run: bool,
    is_guarded: bool,
}

impl Write {
    fn new(table: &Table, plan: impl Future<Output = Result<Plan>> + Send + 'static) -> Self {
        Self { table: table.clone(), plan: plan.boxed(), is_dry_run: false, is_guarded: true }
    }

    pub(crate) fn failed(table: &Table, error: Error) -> Self {
        Self::new(table, async { Err(error) })
    }

    pub(crate) fn replace(table: Table, rows: impl IntoIterator<Item: Serialize>) -> Self {
        let rows =
            rows.into_iter().enumerate().map(|(index, row)| to_row(&row).map_err(in_row(index)));
        Self::of_rows(table, rows.collect(), Fit::Exact)
    }

    pub(crate) fn frame<F: Frame>(table: Table, frame: &F) -> Self {
        let fit = if F::IS_ALL_TEXT { Fit::Text } else { Fit::Loose };
        Self::of_rows(table, frame.to_rows(), fit)
    }

    fn of_rows(table: Table, rows: Result<Vec<Row>>, fit: Fit) -> Self {
        match rows {
            Ok(rows) => Self::new(&table, replace::plan(table.clone().uncached(), rows, fit)),
            Err(error) => Self::failed(&table, error),
        }
    }

    pub(crate) fn update<T: Serialize + DeserializeOwned + 'static>(
        query: Query,
        edit: impl FnMut(&mut T) + Send + 'static,
    ) -> Self {
        Self::new(
            &query.table.clone(),
            edit::update(Query { table: query.table.uncached(), ..query }, edit),
        )
    }

    pub(crate) fn delete(query: Query) -> Self {
        Self::new(
            &query.table.clone(),
            edit::delete(Query { table: query.table.uncached(), ..query }),
        )
    }

    /// Changes nothing, and gives what would change.
    pub fn dry_run(mut self) -> Self {
        self.is_dry_run = true;
        self
    }

    /// Lets an update overwrite what another writer has changed meanwhile. A store without
    /// compare-and-swap refuses an update otherwise.
    pub fn unguarded(mut self) -> Self {
        self.is_guarded = false;
        self
    }

    fn into_op(self) -> Op<Changes> {
        Op::new(async move {
            let run = async {
                self.table.check_writable()?;
                let plan = self.plan.await?.checked(&self.table, self.is_guarded)?;
                if self.is_dry_run {
                    plan.preview(&self.table)
                } else {
                    plan.carry_out(&self.table).await
                }
            };
            run.await.map_err(|error: Error| error.at("write", self.table.url()))
        })
    }
}

operation!(Write => Changes);

impl fmt::Debug for Write {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Write").field("to", &self.table.url()).finish_non_exhaustive()
    }
}

fn in_row(index: usize) -> impl Fn(Error) -> Error {
    move |error| Error::new(error.kind(), format!("row {}: {error}", index + 1))
}

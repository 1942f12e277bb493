//! The new content of each file, and putting it in place.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;
use futures::{StreamExt, stream};
use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Capability, Error, ErrorKind, Path, Result};
use wharf_fs::File;

use super::changes::{Action, Change, Changes, Partial};
use crate::Row;
use crate::composite::Table;
use crate::dataset::Settings;
use crate::load::Loaded;

/// The limit of the usual file systems, which tell it only when the file is made.
const MAX_NAME: usize = 255;

#[derive(Default)]
pub(super) struct Plan {
    steps: Vec<Step>,
    unchanged: usize,
    /// Whether the steps rest on what their files held.
    pub is_conditional: bool,
}

struct Step {
    part: usize,
    path: Path,
    /// `None` deletes.
    content: Option<Bytes>,
    action: Action,
    condition: Condition,
}

impl Plan {
    pub fn conditional() -> Self {
        Self { is_conditional: true, ..Self::default() }
    }

    /// Plans that a file holds `rows`, unless it does.
    pub fn put(
        &mut self,
        (part, settings): (usize, &Settings),
        path: &Path,
        old: Option<&Loaded>,
        rows: &[Row],
    ) -> Result<()> {
        let previous = old.and_then(|old| old.content.as_ref());
        let encode = || {
            let content = settings.format_for(path)?.write(rows, previous, &settings.options)?;
            settings.check_size(content.len() as u64).map(|()| content)
        };
        let content = match old {
            Some(old) if old.rows == rows => None,
            _ => Some(encode().map_err(|error| settings.blame(error, "write", path))?)
                .filter(|content| Some(content) != previous),
        };
        match (content, old) {
            (None, _) => self.unchanged += 1,
            (content, Some(old)) => {
                self.add(part, path, content, Action::Replace, old.found.stat.version())
            }
            (content, None) => self.add(part, path, content, Action::Create, None),
        }
        Ok(())
    }

    pub fn add(
        &mut self,
        part: usize,
        path: &Path,
        content: Option<Bytes>,
        action: Action,
        version: Option<&wharf_core::Version>,
    ) {
        let condition = version
            .filter(|_| self.is_conditional)
            .map_or(Condition::Always, |version| Condition::IfVersion(version.clone()));
        self.steps.push(Step { part, path: path.clone(), content, action, condition });
    }

    /// Refuses whatever the stores would refuse.
    pub fn checked(mut self, table: &Table, is_guarded: bool) -> Result<Self> {
        let mut files = std::collections::HashSet::new();
        for step in &mut self.steps {
            let file = step.file(table)?;
            let (store, blame) = (file.store(), |error: Error| error.at("write", file.url()));
            store.capabilities().require(Capability::Write).map_err(blame)?;
            store.backend()?.check_write(file.path(), &WriteOptions::default()).map_err(blame)?;
            if store.capabilities().has(Capability::Hierarchy)
                && step.action == Action::Create
                && step.path.segments().any(|name| name.len() > MAX_NAME)
            {
                return Err(blame(Error::new(
                    ErrorKind::InvalidName,
                    format!("a name has at most {MAX_NAME} bytes"),
                )));
            }
            if !is_guarded {
                step.condition = Condition::Always;
            } else if self.is_conditional
                && (step.condition == Condition::Always
                    || !store.capabilities().has(Capability::CompareAndSwap))
            {
                return Err(blame(
                    Error::unsupported(Capability::CompareAndSwap)
                        .with_hint("`unguarded()` writes without it"),
                ));
            }
            if !files.insert(file.url()) {
                return Err(blame(Error::invalid_input("two parts would both write it")));
            }
        }
        Ok(self)
    }

    pub fn preview(&self, table: &Table) -> Result<Changes> {
        let changed = self
            .steps
            .iter()
            .map(|step| Ok(Change { file: step.file(table)?, action: step.action }));
        Ok(Changes { changed: changed.collect::<Result<_>>()?, unchanged: self.unchanged })
    }

    /// After a failure nothing more is begun, and what is on its way is waited for.
    pub async fn carry_out(self, table: &Table) -> Result<Changes> {
        let Changes { changed: planned, unchanged } = self.preview(table)?;
        let (at_once, has_failed) = (table.parts[0].1.0.files_at_once()?, &AtomicBool::new(false));
        let run = |(step, change): (Step, Change)| async move {
            let is_due = !has_failed.load(Relaxed);
            let result =
                if is_due { step.run(&change.file).await.map(|()| Some(change)) } else { Ok(None) };
            result.inspect_err(|_| has_failed.store(true, Relaxed))
        };
        let results: Vec<_> = stream::iter(self.steps.into_iter().zip(planned))
            .map(run)
            .buffered(at_once)
            .collect()
            .await;
        let changes =
            Changes { changed: results.iter().flatten().flatten().cloned().collect(), unchanged };
        let Some(failure) = results.into_iter().find_map(Result::err) else { return Ok(changes) };
        let partial = Partial(changes, failure.clone());
        Err(failure.with_hint(partial.to_string()).with_source(partial))
    }
}

impl Step {
    /// It goes through any cache, which must hear of the change.
    fn file(&self, table: &Table) -> Result<File> {
        table.parts[self.part].1.dir().file(&self.path)
    }

    async fn run(self, file: &File) -> Result<()> {
        match (self.content, self.condition) {
            (Some(content), Condition::IfVersion(version)) => {
                file.write(content).if_version(version).await.map(drop)
            }
            (Some(content), _) => file.write(content).await.map(drop),
            (None, Condition::IfVersion(version)) => {
                let store = file.store().backend()?;
                let deleted = match store.delete_version(file.path(), &version).await {
                    Err(error) if error.kind() == ErrorKind::Unsupported => {
                        match Condition::IfVersion(version)
                            .check(file.uncached().stat().await?.version())
                        {
                            Ok(()) => store.delete(file.path()).await,
                            changed => changed,
                        }
                    }
                    deleted => deleted,
                };
                deleted.map_err(|error| error.at("remove", file.url()))
            }
            (None, _) => file.remove().missing_ok().await,
        }
    }
}

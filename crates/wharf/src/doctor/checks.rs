//! Runs the checks in order, and skips those that an earlier result makes pointless.

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};
use wharf_core::backend::Lookup;
use wharf_core::{Capability, Error, ErrorKind, Result};
use wharf_fs::{Dir, File};

use super::cures::cure;
use super::scratch::Scratch;
use super::{Check, Diagnosis, Outcome};

pub(super) const CREDENTIALS: &str = "credentials";
pub(super) const LIST: &str = "list";
pub(super) const WRITE: &str = "write";
pub(super) const READ: &str = "read";
pub(super) const MULTIPART: &str = "multipart";
pub(super) const CONDITIONAL_WRITE: &str = "conditional write";
pub(super) const COPY: &str = "copy";
pub(super) const DELETE: &str = "delete";
pub(super) const UNUSUAL_NAMES: &str = "unusual names";
pub(super) const CLEANUP: &str = "cleanup";

/// Every diagnosis has these checks, even if they were skipped.
const OPERATIONS: [&str; 8] =
    [LIST, WRITE, READ, MULTIPART, CONDITIONAL_WRITE, COPY, DELETE, UNUSUAL_NAMES];

/// How many entries are searched for a file to read, where none can be written.
const MAX_SEARCHED_ENTRIES: usize = 100;

pub(super) async fn run(
    dir: &Dir,
    read_only: bool,
    cancel: BoxFuture<'static, ()>,
) -> Result<Diagnosis> {
    let backend = dir.store().backend()?;
    let mut run = Run { dir, checks: Vec::new(), skip_reason: "an earlier check failed", cancel };
    let mut settings = vec![("url", dir.url())];

    let credentials = backend.describe_credentials().await;
    if let Ok(Some(description)) = &credentials {
        settings.push((CREDENTIALS, description.clone()));
    }
    // A store that has nothing to say about its credentials gets no check for them.
    let has_credentials = match credentials {
        Ok(None) => true,
        result => run.record(CREDENTIALS, result.map(|_| ())),
    };
    if has_credentials {
        run.check_operations(read_only).await?;
    }

    // This comes last, because the requests may have revealed the region.
    settings.extend(backend.describe_connection());
    Ok(Diagnosis { settings, checks: run.finish() })
}

struct Run<'a> {
    dir: &'a Dir,
    checks: Vec<Check>,
    /// Why the checks that have not run by the end were skipped.
    skip_reason: &'static str,
    cancel: BoxFuture<'static, ()>,
}

impl Run<'_> {
    async fn check_operations(&mut self, read_only: bool) -> Result<()> {
        let dir = self.dir;
        if let Some(file) = as_file(dir).await {
            self.record(READ, read_first_byte(&file).await);
            self.skip_reason = "the URL is a file";
            return Ok(());
        }

        let listed = list(dir).await;
        // Credentials that may not list can often still write. After any other failure, nothing works.
        let is_reachable = listed.as_ref().err().is_none_or(|error| {
            matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Unsupported)
        });
        let can_list = self.record(LIST, listed);
        if !is_reachable {
            return Ok(());
        }

        if read_only {
            self.skip_reason = "this is a read-only check";
        } else {
            let mut scratch = Scratch::new(dir)?;
            self.check_writes(&mut scratch, can_list).await;
            if let Err(error) = scratch.remove().await {
                self.record(CLEANUP, Err(error));
            }
        }
        if !self.has_run(READ) && can_list {
            match find_file(dir).await {
                Some(file) => _ = self.record(READ, read_first_byte(&file).await),
                None => self.skip(READ, "there is no file to read"),
            }
        }
        Ok(())
    }

    /// A check is never abandoned halfway, because its write could then land after the cleanup.
    async fn check_writes(&mut self, scratch: &mut Scratch, can_list: bool) {
        if !self.record(WRITE, scratch.write().await) {
            self.skip_reason = "nothing can be written";
            return;
        }
        let can_read = self.record(READ, scratch.read().await);
        let mut can_delete = false;
        for name in [MULTIPART, CONDITIONAL_WRITE, COPY, DELETE, UNUSUAL_NAMES] {
            if (&mut self.cancel).now_or_never().is_some() {
                self.record(name, Err(ErrorKind::Cancelled.into()));
                self.skip_reason = "it was cancelled";
                return;
            }
            match name {
                MULTIPART => _ = self.record(name, scratch.multipart(can_read).await),
                CONDITIONAL_WRITE => _ = self.record(name, scratch.conditional_write().await),
                COPY if can_read => _ = self.record(name, scratch.copy().await),
                COPY => self.skip(name, "reading failed"),
                DELETE => can_delete = self.record(name, scratch.delete().await),
                _ if can_delete && can_list => {
                    _ = self.record(name, scratch.unusual_names(can_read).await)
                }
                _ => self.skip(name, "listing or deleting failed"),
            }
        }
    }

    /// Adds the result of the check `name`, and returns whether it passed.
    fn record(&mut self, name: &'static str, result: Result<()>) -> bool {
        let Err(error) = result else {
            self.checks.push(Check { name, outcome: Outcome::Passed, detail: None, cure: None });
            return true;
        };
        let is_unsupported = error.kind() == ErrorKind::Unsupported && error.code().is_none();
        let is_optional =
            error.kind() == ErrorKind::Unsupported && [CONDITIONAL_WRITE, COPY].contains(&name);
        self.checks.push(Check {
            name,
            outcome: if is_unsupported || is_optional {
                Outcome::Unsupported
            } else {
                Outcome::Failed
            },
            detail: Some(error.message().to_owned()),
            cure: cure(name, &error, &self.dir.url()),
        });
        false
    }

    fn skip(&mut self, name: &'static str, reason: &str) {
        let detail = Some(reason.to_owned());
        self.checks.push(Check { name, outcome: Outcome::Skipped, detail, cure: None });
    }

    fn has_run(&self, name: &str) -> bool {
        self.checks.iter().any(|check| check.name == name)
    }

    fn finish(mut self) -> Vec<Check> {
        for name in OPERATIONS {
            if !self.has_run(name) {
                self.skip(name, self.skip_reason);
            }
        }
        self.checks
    }
}

/// Returns the file that has the path of `dir`, if there is one.
async fn as_file(dir: &Dir) -> Option<File> {
    let file = dir.store().file(dir.path()).ok()?;
    let stat = dir.store().backend().ok()?.stat(file.path(), Lookup::File).await.ok()?;
    if stat.is_file() { Some(file) } else { None }
}

async fn list(dir: &Dir) -> Result<()> {
    // Writing would create a missing directory, and that would stay behind.
    if dir.store().capabilities().has(Capability::Hierarchy) && !dir.exists().await? {
        return Err(Error::new(ErrorKind::NotFound, "the directory does not exist")
            .with_hint("check the path, or create the directory"));
    }
    match dir.list().next().await {
        Some(Err(error)) if error.entry().is_none() && error.key().is_none() => Err(error),
        _ => Ok(()),
    }
}

async fn find_file(dir: &Dir) -> Option<File> {
    let mut entries = dir.walk().take(MAX_SEARCHED_ENTRIES);
    while let Some(entry) = entries.next().await {
        if let Ok(entry) = entry
            && entry.size() > 0
            && !entry.stat().is_archived()
        {
            return entry.into_file().ok();
        }
    }
    None
}

async fn read_first_byte(file: &File) -> Result<()> {
    file.read_range(..1).await?;
    Ok(())
}

//! Takes one file through the `decide` and `copy` stages, and returns its result.

use std::sync::Arc;

use wharf_core::{Error, ErrorKind, Result};
use wharf_support::lock;

use crate::context::TransferContext;
use crate::copy::copy_file;
use crate::decide::{self, Decision};
use crate::moving::move_file;
use crate::scan::{Existing, FileTask};
use crate::spool::SpoolEntry;
use crate::state::JournalEntry;
use crate::{Event, Job, SkipReason};

/// Transfers one file, and returns the event that reports its success or failure.
pub(crate) async fn transfer_file(context: Arc<TransferContext>, task: FileTask) -> Event {
    let FileTask { entry, destination, existing, journal_entry } = task;
    let path = entry.path().clone();
    let size = entry.size();
    let job = match Job::new(context.clone(), entry, destination) {
        Ok(job) => job,
        Err(error) => return Event::Failed { path: Some(path), remaining: size, error },
    };
    let error = match decide_and_copy(&job, existing, journal_entry).await {
        Ok(result) => return result,
        Err(error) => error,
    };
    if error.kind() == ErrorKind::AlreadyExists
        && let Some(reason) = decide::reason_to_accept_existing(&job).await
    {
        return Event::Skipped { path, size, reason };
    }
    if error.kind() == ErrorKind::Archived && may_skip_as_archived(&job).await {
        context.warn(format!("skipping {}, which is archived; restore it first", job.source()));
        return Event::Skipped { path, size, reason: SkipReason::Archived };
    }
    let error = error.at(context.settings.operation(), job.source().url());
    Event::Failed { path: Some(path), remaining: job.remaining(), error }
}

/// A sync runs again and again, and would fail every time. A copy or a move fails instead, because
/// whoever runs it may go on to delete the source.
async fn may_skip_as_archived(job: &Job) -> bool {
    if !job.context.is_tree || !job.context.settings.is_sync() {
        return false;
    }
    // The error could also be about the destination.
    job.stat().is_archived() || job.fresh_stat().await.is_ok_and(|stat| stat.is_archived())
}

async fn decide_and_copy(
    job: &Job,
    existing: Existing,
    journal_entry: Option<JournalEntry>,
) -> Result<Event> {
    let context = &job.context;
    let path = job.path().clone();
    let size = job.stat().size();
    let was_listed = existing.is_listed();
    let result = match decide::decide(job, existing, journal_entry).await? {
        Decision::WouldCopy => {
            // A real run finds this out by reading. The listing does not show what has been restored.
            if job.stat().is_archived() && job.fresh_stat().await?.is_archived() {
                return Err(
                    Error::new(ErrorKind::Archived, "it is archived").with_hint("restore it first")
                );
            }
            return Ok(Event::Planned { path, size, target: job.target().url() });
        }
        Decision::Skip(reason) => Event::Skipped { path, size, reason },
        Decision::Copy(name_lock) => {
            let method = if context.settings.is_move() {
                move_file(job, &name_lock).await?
            } else {
                copy_file(job, &name_lock).await?
            };
            decide::journal_copied_file(job).await;
            job.report_remaining_progress();
            if job.has_left_metadata_behind() {
                lock(&context.run_state.report).add_metadata_left_behind();
            }
            Event::Done { path, size: job.size(), method }
        }
    };
    // The destination may list this copy under another name, which would make it look like an extra
    // file. `verify` checks the new files for that before anything is deleted.
    if context.settings.deletes_extras() && !was_listed && !context.destination_was_empty {
        lock(&context.new_files).push(&SpoolEntry::file(job.path(), job.size(), None))?;
    }
    Ok(result)
}

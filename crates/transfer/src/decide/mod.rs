//! Stage 3: decides whether each file is copied, skipped or failed.

mod attributes;
mod content;
mod destination;
mod in_place;
mod journaling;
mod multipart_etag;
mod unchanged;
mod verdict;

use std::sync::atomic::Ordering::Relaxed;

use wharf_core::backend::Condition;
use wharf_core::{ErrorKind, Result};

pub(crate) use self::destination::check_destination;
use self::destination::check_outside_aliased_source;
pub(crate) use self::in_place::check_move_in_place;
pub(crate) use self::journaling::journal_copied_file;
use self::unchanged::compare_with_destination;
pub(crate) use self::unchanged::is_unchanged_by_listing;
use crate::errors::write_through_symlink;
use crate::scan::Existing;
use crate::state::JournalEntry;
use crate::verify::NameLock;
use crate::{IfExists, Job, SkipReason};

/// What should happen to one file.
pub(crate) enum Decision<'a> {
    Skip(SkipReason),
    /// The file would be copied, but this is a dry run.
    WouldCopy,
    /// The file may be written while this lock on its name is held.
    Copy(NameLock<'a>),
}

/// Decides what to do with one file. An error means that the file must not be written.
pub(crate) async fn decide(
    job: &Job,
    existing: Existing,
    journal_entry: Option<JournalEntry>,
) -> Result<Decision<'_>> {
    let settings = &job.context.settings;
    // A real sync that deletes would remove the symlink and retry, so its dry run reports a copy.
    let would_replace_symlink = settings.dry_run && settings.deletes_extras();
    if matches!(existing, Existing::BehindSymlink) && !would_replace_symlink {
        return Err(write_through_symlink(job.target()));
    }

    // A name that the destination listed is known to be stored exactly. Any other name might resolve
    // to a different file, which must be neither overwritten nor mistaken for an unchanged copy.
    let name_lock = job.context.names.lock_name(job).await;
    if !existing.is_listed() && !settings.dry_run {
        name_lock.check_before_write(job).await?;
    }

    if let Some(reason) = reason_to_skip(job, existing, journal_entry).await? {
        return Ok(Decision::Skip(reason));
    }
    check_writable(job).await?;
    if settings.dry_run {
        return Ok(Decision::WouldCopy);
    }
    // This check may write a probe file, so a dry run does not reach it.
    check_outside_aliased_source(job).await?;
    // A move checks this later, once it knows that it cannot rename the file.
    let copies_in_place = job.context.destination_store.writes_in_place() && !settings.is_move();
    if copies_in_place && !in_place::needs_copy(job).await? {
        return Ok(Decision::Skip(SkipReason::Unchanged));
    }
    Ok(Decision::Copy(name_lock))
}

async fn reason_to_skip(
    job: &Job,
    existing: Existing,
    journal_entry: Option<JournalEntry>,
) -> Result<Option<SkipReason>> {
    if job.context.settings.is_sync() {
        return compare_with_destination(job, existing, journal_entry).await;
    }
    // Apart from a sync, only a resumed copy skips files here: those that an earlier run finished.
    if journal_entry.is_none() {
        return Ok(None);
    }
    // An error only means that the file is not skipped, because the credentials may be write-only.
    Ok(compare_with_destination(job, existing, journal_entry).await.unwrap_or(None))
}

/// Fails if the destination must not be written, before any of the source is read.
async fn check_writable(job: &Job) -> Result<()> {
    let context = &job.context;
    let destination = job.target();
    check_destination(context, job.path(), destination.path()).await?;
    context
        .destination_store
        .check_write(destination.path(), &Default::default())
        .map_err(|error| job.write_error(error))?;
    if context.settings.if_exists != IfExists::Overwrite && !context.destination_was_empty {
        check_absent(job).await?;
    }
    Ok(())
}

/// Fails if the destination exists.
///
/// The write is conditional too, where the store allows that. But its condition is checked only after
/// the data has been sent, and some servers ignore it.
async fn check_absent(job: &Job) -> Result<()> {
    let was_denied = &job.context.existence_check_denied;
    let is_write_conditional = job.write_condition() == Condition::IfAbsent;
    if is_write_conditional && was_denied.load(Relaxed) {
        return Ok(());
    }
    match job.target().exists().await {
        Ok(false) => Ok(()),
        Ok(true) => Err(job.write_error(ErrorKind::AlreadyExists.into())),
        Err(error) if error.kind() != ErrorKind::PermissionDenied => Err(error),
        // The credentials may be write-only.
        Err(_) if is_write_conditional => {
            was_denied.store(true, Relaxed);
            Ok(())
        }
        Err(error) => Err(error.with_hint(
            "this store has no conditional writes, so keeping an existing file needs permission to \
             list or read; or else allow overwriting",
        )),
    }
}

/// For a file that failed with `AlreadyExists`, returns the reason to count it as skipped instead.
pub(crate) async fn reason_to_accept_existing(job: &Job) -> Option<SkipReason> {
    let settings = &job.context.settings;
    if settings.if_exists == IfExists::Skip {
        return Some(SkipReason::Exists);
    }
    // A queue may deliver a batch twice, in which case identical copies already exist.
    if settings.is_worker() {
        return compare_with_destination(job, Existing::Unknown, None).await.unwrap_or(None);
    }
    None
}

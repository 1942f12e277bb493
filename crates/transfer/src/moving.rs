//! Moves one file: by a rename if possible, and otherwise by a copy and a delete.
//!
//! After a copy, the source is deleted only if all of these hold:
//!
//! 1. No exclude pattern covers it in another tool's syntax.
//! 2. It is a regular file.
//! 3. The destination is neither a symlink nor the source itself (`check_replaceable`).
//! 4. The copy succeeded, and was stored under the intended name (`copy_file`).
//! 5. A stat finds the copy, with the right size (`confirm_copy`).
//! 6. The source has not changed since before the copy (`delete_copied`).
//!
//! A copy that a custom strategy wrote is not looked up, for either its name or its size.

use wharf_core::backend::{Completeness, Lookup};
use wharf_core::{Capability, Error, ErrorKind, Kind, Result, Stat};
use wharf_fs::File;
use wharf_store_util::moving::{confirm_copy, delete_copied, is_same_file};
use wharf_store_util::names::are_lookalikes;

use crate::copy::copy_file;
use crate::decide::check_move_in_place;
use crate::errors::{destination_is_source, move_through_symlink};
use crate::verify::NameLock;
use crate::{Job, Method};

/// The longest path that a symlink can hold on Linux (`PATH_MAX`).
const MAX_SYMLINK_LENGTH: u64 = 4096;

pub(crate) async fn move_file(job: &Job, name_lock: &NameLock<'_>) -> Result<Method> {
    let context = &job.context;
    let source_path = job.source().path();
    let destination_path = job.target().path();
    let writes_in_place = context.destination_store.writes_in_place();
    if job.stat().is_file() && context.is_excluded_in_other_tools(job.path()) {
        if writes_in_place {
            check_move_in_place(job).await?;
        }
        return copy_file(job, name_lock).await;
    }

    if can_rename(job) && is_safe_to_rename(job).await? {
        let condition = job.write_condition();
        match context.destination_store.rename(source_path, destination_path, &condition).await {
            Ok(()) => return Ok(Method::Renamed),
            // Fall back to a copy.
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => return Err(error),
        }
    }
    if !job.stat().is_file() {
        return Err(Error::invalid_input(
            "a symlink or special file can only be moved by a rename within one store",
        ));
    }

    let source_before_copy = job.fresh_stat().await?;
    let destination_is_absent = context.destination_was_empty
        && context.destination_store.completeness() == Completeness::Complete;
    if !destination_is_absent {
        check_replaceable(job, &source_before_copy).await?;
    }
    if writes_in_place {
        check_move_in_place(job).await?;
    }
    let method = copy_file(job, name_lock).await?;
    // A custom strategy may write different content, or use a different name.
    if method != Method::Custom {
        confirm_copy(&*context.destination_store, destination_path, job.size()).await?;
    }
    delete_copied(&*context.source_store, source_path, &source_before_copy).await?;
    Ok(method)
}

/// Whether the store can rename the file, and a rename would do all that the caller asked for.
fn can_rename(job: &Job) -> bool {
    let context = &job.context;
    let store = &context.destination_store;
    context.settings.strategy.is_none()
        && context.source_store.identity() == store.identity()
        && (store.capabilities().has(Capability::Rename) || store.may_have_rename())
        && job.assigned_metadata().is_none()
}

/// Checks that a rename cannot replace a file with a symlink to that same file.
///
/// Most stores reject such a rename themselves. A store that may hide symlinks cannot, so the two
/// files are compared here. Returns `false` if they could be the same file: the move then falls back
/// to a copy, which has its own checks. Fails if the source looks like a symlink to the destination.
async fn is_safe_to_rename(job: &Job) -> Result<bool> {
    let store = &job.context.destination_store;
    let source = job.source();
    let destination = job.target();
    // Such a store handles a rename that only changes the case correctly.
    if !store.may_hide_links()
        || are_lookalikes(source.path().as_str(), destination.path().as_str())
    {
        return Ok(true);
    }
    let existing = match store.stat(destination.path(), Lookup::File).await {
        Ok(existing) if existing.is_file() => existing,
        Err(error) if error.is_retryable() => return Err(error),
        _ => return Ok(true),
    };
    let source_lstat = store.stat(source.path(), Lookup::NoFollow).await?;
    if source_lstat.is_file() && is_same_file(&source_lstat, &existing) {
        return Ok(false);
    }
    let could_be_symlink = if source_lstat.is_file() {
        // Some servers describe a symlink as a short file, whose size is the length of the path in it.
        let size = source_lstat.size();
        (1..=MAX_SYMLINK_LENGTH).contains(&size) && size != existing.size()
    } else {
        true
    };
    if could_be_symlink && could_point_to_destination(job, &source_lstat).await? {
        return Err(Error::invalid_input(format!(
            "the source may be a symlink to its destination {destination}, which a rename would \
             destroy"
        ))
        .with_hint("if the destination is a different file, remove it first"));
    }
    Ok(true)
}

/// Whether the source cannot be read, or starts with the same bytes as the destination.
async fn could_point_to_destination(job: &Job, source_lstat: &Stat) -> Result<bool> {
    let length = if source_lstat.is_file() { source_lstat.size() } else { MAX_SYMLINK_LENGTH };
    let read_start = async |file: &File| match file.read_range(..length).await {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.is_retryable() => Err(error),
        Err(_) => Ok(None),
    };
    let Some(source_start) = read_start(job.source()).await? else {
        return Ok(true);
    };
    Ok(read_start(job.target()).await? == Some(source_start))
}

/// Fails if replacing the destination and then deleting the source could lose a file.
async fn check_replaceable(job: &Job, source: &Stat) -> Result<()> {
    let context = &job.context;
    let store = &context.destination_store;
    let destination = job.target();
    let lookup = if store.has_symlinks() { Lookup::NoFollow } else { Lookup::File };
    let existing = match store.stat(destination.path(), lookup).await {
        Ok(existing) => existing,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        // The credentials may be write-only.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => return Ok(()),
        Err(error) => return Err(error),
    };
    if existing.kind() == Kind::Special {
        return Err(move_through_symlink(destination));
    }
    // This may write a probe file, so a store that writes in place has a check of its own.
    if existing.is_file()
        && !store.writes_in_place()
        && context.may_be_aliased()
        && context.aliases.is_same_file(job, source, &existing).await?
    {
        return Err(destination_is_source(destination));
    }
    Ok(())
}

//! Keeps a write in place from truncating its own source.
//!
//! The destination can be the source under another URL, or a link to it. A write through a temporary
//! file survives that, but a write in place empties the file before it has been read. A drop folder
//! may not allow probe files, so the checks here only read.

use wharf_core::backend::Lookup;
use wharf_core::{Error, ErrorKind, Result};
use wharf_store_util::moving::is_same_file;

use super::content::FilePair;
use crate::Job;
use crate::verify::could_be_same_time;

/// What is known about whether a job's destination is its source.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// The destination is missing, or differs from the source.
    Distinct,
    /// It has the source's content, and a time that could be the source's.
    SameContent,
    /// It has the source's size and could have its time, but cannot be read.
    SameSize,
    /// The server does not describe it, or the source is changing.
    Unknown,
}

/// Prepares a copy. Returns `false` if the destination has the content already, and must be left alone.
pub(super) async fn needs_copy(job: &Job) -> Result<bool> {
    match examine(job).await? {
        Evidence::Distinct => {}
        // A custom strategy may write other content than the source's.
        Evidence::SameContent if job.context.settings.strategy.is_none() => return Ok(false),
        _ => job.read_source_before_writing(),
    }
    Ok(true)
}

/// Prepares a move by copying. Fails if deleting the source could delete the destination too.
pub(crate) async fn check_move_in_place(job: &Job) -> Result<()> {
    match examine(job).await? {
        Evidence::Distinct => Ok(()),
        // If it is the same file, the write changes the source, and a move keeps a changed source.
        Evidence::Unknown => {
            job.read_source_before_writing();
            Ok(())
        }
        Evidence::SameContent | Evidence::SameSize => {
            let message = format!("the destination {} may be the source itself", job.target());
            Err(Error::invalid_input(message)
                .with_hint("if they are different files, remove one of them"))
        }
    }
}

async fn examine(job: &Job) -> Result<Evidence> {
    let context = &job.context;
    if context.destination_was_empty {
        return Ok(Evidence::Distinct);
    }
    let store = &context.destination_store;
    let store = store.uncached().unwrap_or_else(|| store.clone());
    let destination = match store.stat(job.target().path(), Lookup::File).await {
        Ok(stat) if stat.is_file() => stat,
        Ok(_) => return Ok(Evidence::Distinct),
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Evidence::Distinct),
        Err(error) if error.is_retryable() => return Err(job.write_error(error)),
        Err(_) => return Ok(Evidence::Unknown),
    };

    // A file that grows between two stats differs from itself.
    let source = job.fresh_stat().await?;
    if !is_same_file(&source, job.stat()) {
        return Ok(Evidence::Unknown);
    }
    if source.size() != destination.size()
        || !could_be_same_time(source.modified(), destination.modified())
    {
        return Ok(Evidence::Distinct);
    }
    match FilePair::new(job, destination).compare_bytes().await {
        Ok(true) => Ok(Evidence::SameContent),
        Ok(false) => Ok(Evidence::Distinct),
        Err(error) if error.is_retryable() => Err(error),
        Err(_) => Ok(Evidence::SameSize),
    }
}

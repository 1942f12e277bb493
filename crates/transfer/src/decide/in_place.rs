//! Keeps a write in place from truncating its own source.
//!
//! The destination can be the source under another URL, or a link to it. A write through a temporary
//! file survives that, but a write in place empties the file before it has been read. A drop folder
//! may not allow probe files, so the checks here only read.

use std::time::Duration;

use wharf_core::backend::Lookup;
use wharf_core::{Error, ErrorKind, Result, Stat};
use wharf_store_util::moving::is_same_file;

use super::content::FilePair;
use crate::Job;
use crate::verify::could_be_same_time;

/// The coarsest step of a file server's modification times, which is that of FAT.
const TIME_PRECISION: Duration = Duration::from_secs(2);

/// What is known about whether a job's destination is its source.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// The destination is missing, or differs from the source.
    Distinct,
    /// It has the source's content, and a time that could be the source's.
    SameContent,
    /// It has the source's size and could have its time, but cannot be read.
    SameSize,
    /// The server does not describe it.
    Unknown,
}

/// Prepares a copy. Returns `false` if the destination has the content already, and must be left alone.
pub(super) async fn needs_copy(job: &Job) -> Result<bool> {
    let strategy = job.context.settings.strategy.as_deref();
    let copies_exactly = strategy.is_none_or(|strategy| strategy.is_built_in());
    match examine(job).await? {
        Evidence::Distinct => {}
        Evidence::SameContent if copies_exactly => return Ok(false),
        // A custom strategy may write other content, and would not buffer the source first.
        Evidence::SameContent | Evidence::SameSize if !copies_exactly => {
            return Err(may_be_source(job));
        }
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
            wait_until_a_write_changes_the_time(job).await
        }
        Evidence::SameContent | Evidence::SameSize => Err(may_be_source(job)),
    }
}

fn may_be_source(job: &Job) -> Error {
    let message = format!("the destination {} may be the source itself", job.target());
    Error::invalid_input(message).with_hint("if they are different files, remove one of them")
}

/// A file that is rewritten just after it was last modified can keep its time.
async fn wait_until_a_write_changes_the_time(job: &Job) -> Result<()> {
    let modified = job.fresh_stat().await?.modified();
    let age = modified.and_then(|time| time.elapsed().ok());
    if age.is_none_or(|age| age < TIME_PRECISION) {
        tokio::time::sleep(TIME_PRECISION).await;
    }
    Ok(())
}

async fn examine(job: &Job) -> Result<Evidence> {
    let context = &job.context;
    if context.destination_was_empty {
        return Ok(Evidence::Distinct);
    }
    let store = &context.destination_store;
    let store = store.uncached().unwrap_or_else(|| store.clone());

    // A file that changes between two stats differs from itself. So the source must look the same
    // before and after the stat of the destination. The listing serves as the first look.
    let mut source_before = job.stat().clone();
    for _ in 0..2 {
        let destination = match store.stat(job.target().path(), Lookup::File).await {
            Ok(stat) if stat.is_file() => stat,
            Ok(_) => return Ok(Evidence::Distinct),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Evidence::Distinct),
            Err(error) if error.is_retryable() => return Err(job.write_error(error)),
            Err(_) => return Ok(Evidence::Unknown),
        };
        job.start_bypassing_cache();
        let source = job.fresh_stat().await?;
        if is_same_file(&source, &source_before) {
            return compare(job, &source, destination).await;
        }
        source_before = source;
    }
    Err(job.read_error(Error::changed()))
}

async fn compare(job: &Job, source: &Stat, destination: Stat) -> Result<Evidence> {
    if source.size() != destination.size()
        || !could_be_same_time(source.modified(), destination.modified())
    {
        return Ok(Evidence::Distinct);
    }
    // The comparison reads the version that was listed, which a cache may still hold.
    if !is_same_file(source, job.stat()) {
        return Ok(Evidence::SameSize);
    }
    match FilePair::new(job, destination).compare_bytes().await {
        Ok(true) => Ok(Evidence::SameContent),
        Ok(false) => Ok(Evidence::Distinct),
        Err(error) if error.is_retryable() => Err(error),
        Err(_) => Ok(Evidence::SameSize),
    }
}

//! `Report`, the counts and first failures of an operation on many items.

use std::fmt;

use crate::{Error, ErrorKind, Result};

/// The outcome of a bulk operation, such as a copy or a recursive removal: counts of the items, and
/// the first failures.
#[derive(Clone, Debug, Default)]
pub struct Report {
    completed: u64,
    skipped: u64,
    failed: u64,
    deleted: u64,
    bytes: u64,
    archived: u64,
    metadata_left_behind: u64,
    failures: Vec<Error>,
}

impl Report {
    /// How many errors a report keeps, so that its memory use is bounded. The rest are only
    /// counted.
    const MAX_FAILURES: usize = 100;

    /// Returns the number of items that succeeded.
    pub fn completed(&self) -> u64 {
        self.completed
    }

    /// Returns the number of items that were deliberately skipped.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// Returns the number of items that failed.
    pub fn failed(&self) -> u64 {
        self.failed
    }

    /// Returns the number of files that a sync deleted.
    pub fn deleted(&self) -> u64 {
        self.deleted
    }

    /// Returns the total size of the completed items.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Returns how many of the skipped files were skipped because they are archived.
    pub fn archived(&self) -> u64 {
        self.archived
    }

    /// Returns the number of files that were copied without their user metadata, although the
    /// destination could have stored it.
    pub fn metadata_left_behind(&self) -> u64 {
        self.metadata_left_behind
    }

    /// Returns the first 100 errors. Each names the item that failed.
    pub fn failures(&self) -> &[Error] {
        &self.failures
    }

    /// Counts an item as completed, and adds its size to the total.
    pub fn add_completed(&mut self, bytes: u64) {
        self.completed += 1;
        self.bytes += bytes;
    }

    /// Counts an item as skipped.
    pub fn add_skipped(&mut self) {
        self.skipped += 1;
    }

    /// Counts a file as skipped because it is archived.
    pub fn add_archived(&mut self) {
        self.skipped += 1;
        self.archived += 1;
    }

    /// Counts a completed file as copied without its user metadata.
    pub fn add_metadata_left_behind(&mut self) {
        self.metadata_left_behind += 1;
    }

    /// Counts a file as deleted.
    pub fn add_deleted(&mut self) {
        self.deleted += 1;
    }

    /// Counts an item as failed.
    pub fn add_failure(&mut self, error: Error) {
        self.failed += 1;
        if self.failures.len() < Self::MAX_FAILURES {
            self.failures.push(error);
        }
    }

    /// Returns the report if no item failed.
    ///
    /// # Errors
    ///
    /// If the operation had a single item, returns that item's error. Otherwise returns
    /// `Incomplete`. In both cases, [`Error::report`] returns this report.
    pub fn into_result(self) -> Result<Self> {
        let Some(first) = self.failures.first() else { return Ok(self) };
        let items = self.completed + self.skipped + self.failed + self.deleted;
        if items == 1 {
            return Err(first.clone().with_report(self));
        }
        let message = format!("{self}; the first failure: {first}");
        let is_retryable = self.failures.iter().all(Error::is_retryable);
        let error = Error::new(ErrorKind::Incomplete, message).with_retryable(is_retryable);
        Err(error.with_report(self))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { completed, skipped, failed, deleted, bytes, .. } = self;
        let size = format_size(*bytes);
        write!(f, "{completed} completed ({size}), {skipped} skipped, {failed} failed")?;
        if *deleted > 0 {
            write!(f, ", {deleted} deleted")?;
        }
        Ok(())
    }
}

/// Formats a size for a summary, as in `22 B` or `20.1 MiB`.
#[doc(hidden)]
pub fn format_size(bytes: u64) -> String {
    const STEP: f64 = 1024.0;
    /// From here on, rounding to one decimal would print `1024.0`.
    const ROUNDS_TO_STEP: f64 = 1023.95;

    let mut amount = bytes as f64;
    if amount < STEP {
        return format!("{bytes} B");
    }
    for unit in ["KiB", "MiB", "GiB", "TiB"] {
        amount /= STEP;
        if amount < ROUNDS_TO_STEP {
            return format!("{amount:.1} {unit}");
        }
    }
    format!("{:.1} PiB", amount / STEP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_has_a_readable_size() {
        let mut report = Report::default();
        assert_eq!(report.to_string(), "0 completed (0 B), 0 skipped, 0 failed");
        report.add_completed(21_121_554);
        assert_eq!(report.to_string(), "1 completed (20.1 MiB), 0 skipped, 0 failed");
    }

    #[test]
    fn counts_every_failure_but_keeps_only_the_first() {
        let mut report = Report::default();
        report.add_completed(3);
        assert!(report.clone().into_result().is_ok());
        (0..250).for_each(|_| report.add_failure(Error::changed()));
        let error = report.into_result().unwrap_err();
        let report = error.report().unwrap();
        assert_eq!((report.completed(), report.failed(), report.failures().len()), (1, 250, 100));
    }
}

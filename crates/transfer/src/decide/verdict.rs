//! Compares two files by size and modification time. This module does no I/O.

use std::cmp::Ordering;
use std::time::{SystemTime, UNIX_EPOCH};

use wharf_core::backend::Backend;
use wharf_core::{Capabilities, Capability, Stat};

/// One second, in nanoseconds.
const SECOND: i128 = 1_000_000_000;
/// The precisions at which stores keep times, in nanoseconds: 1 s, 10 ms, 1 ms, 1 µs and 100 ns.
const PRECISIONS: [i128; 5] = [SECOND, 10_000_000, 1_000_000, 1_000, 100];

/// What size and time say about a source file and its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Both files are empty, or their times match exactly, with sub-second precision. The next run
    /// will see that too, so no journal entry is needed.
    Identical,
    /// The times match at the coarser precision, or the journal says that the files are the same.
    Same,
    Different,
    /// The original time stored with an object would decide, but listings do not include it.
    FetchStoredTime,
    /// Only the content can decide.
    CompareContent,
}

/// What the journal says about a source file and its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum JournalStatus {
    NoEntry,
    /// Neither file has changed since the entry was written.
    Matches,
    /// Neither file seems to have changed, but the entry was written too soon to be trusted.
    Untrusted,
    /// One of the files has changed since, or has no time or version that would show it.
    Outdated,
}

/// A file's stat, with the capabilities of its store, which determine what its times mean.
#[derive(Clone, Copy)]
pub(super) struct FileInfo<'a> {
    stat: &'a Stat,
    capabilities: Capabilities,
}

impl<'a> FileInfo<'a> {
    pub fn new(store: &dyn Backend, stat: &'a Stat) -> Self {
        Self { stat, capabilities: store.capabilities() }
    }

    /// Whether this file is newer than `other`. Returns `false` if either has no time.
    pub fn is_newer_than(self, other: Self) -> bool {
        match (self.best_time(), other.best_time()) {
            (Some(time), Some(other_time)) => compare_times(time, other_time).is_gt(),
            _ => false,
        }
    }

    /// Whether the store lets a copy keep its source's modification time.
    fn store_preserves_times(self) -> bool {
        self.capabilities.has(Capability::SetModified)
    }

    /// When the content last changed. An object store's own timestamp is only the upload time.
    fn content_time(self) -> Option<i128> {
        if self.store_preserves_times() {
            return self.stat.modified().map(unix_nanos);
        }
        self.stat.properties()?.source_modified.map(unix_nanos)
    }

    /// When the content last changed or, if that is unknown, when it was uploaded.
    fn best_time(self) -> Option<i128> {
        self.content_time().or(self.stat.modified().map(unix_nanos))
    }

    /// Whether a stat request could return a stored time that the listing left out.
    fn may_have_stored_time(self) -> bool {
        !self.store_preserves_times()
            && self.capabilities.has(Capability::Properties)
            && self.stat.properties().is_none()
    }
}

pub(super) fn compare_metadata(
    source: FileInfo,
    destination: FileInfo,
    journal: JournalStatus,
) -> Verdict {
    if source.stat.size() != destination.stat.size() {
        return Verdict::Different;
    }
    if source.stat.size() == 0 || have_identical_precise_times(source, destination) {
        return Verdict::Identical;
    }
    if journal == JournalStatus::Matches {
        return Verdict::Same;
    }
    // Times that differ prove nothing here, because the server may have refused to set the copy's.
    if journal == JournalStatus::Untrusted {
        return Verdict::CompareContent;
    }
    if let Some(source_time) = source.content_time()
        && let Some(destination_time) = destination.content_time()
    {
        if compare_times(source_time, destination_time).is_ne() {
            return Verdict::Different;
        }
        // The times match, but the journal knows of a write that they may be too coarse to show.
        if journal == JournalStatus::Outdated {
            return Verdict::CompareContent;
        }
        return Verdict::Same;
    }
    // An upload time proves nothing: a second upload may have happened within the same second.
    if source.may_have_stored_time() || destination.may_have_stored_time() {
        return Verdict::FetchStoredTime;
    }
    Verdict::CompareContent
}

/// Whether both stores keep real modification times, and these are equal and finer than a second.
fn have_identical_precise_times(source: FileInfo, destination: FileInfo) -> bool {
    if !source.store_preserves_times() || !destination.store_preserves_times() {
        return false;
    }
    match (source.content_time(), destination.content_time()) {
        (Some(first), Some(second)) => first == second && apparent_precision(first) < SECOND,
        _ => false,
    }
}

/// Compares two times at the coarser of their precisions.
fn compare_times(first: i128, second: i128) -> Ordering {
    let precision = apparent_precision(first).max(apparent_precision(second));
    first.div_euclid(precision).cmp(&second.div_euclid(precision))
}

/// Returns the coarsest precision that `time` could have been truncated to.
fn apparent_precision(time: i128) -> i128 {
    PRECISIONS.into_iter().find(|precision| time % precision == 0).unwrap_or(1)
}

fn unix_nanos(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use wharf_core::Properties;

    use super::JournalStatus::*;
    use super::Verdict::*;
    use super::*;

    struct TestFile {
        stat: Stat,
        capability: Capability,
    }

    impl TestFile {
        fn info(&self) -> FileInfo<'_> {
            FileInfo { stat: &self.stat, capabilities: Capabilities::of(&[self.capability]) }
        }
    }

    fn at(millis: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(millis)
    }

    /// A file on a store that preserves modification times.
    fn disk(millis: u64) -> TestFile {
        let stat = Stat::file(1).with_modified(at(millis));
        TestFile { stat, capability: Capability::SetModified }
    }

    /// An object as a listing describes it: with its upload time, but without its properties.
    fn listed(millis: u64) -> TestFile {
        TestFile { stat: disk(millis).stat, capability: Capability::Properties }
    }

    /// An object whose properties have been fetched.
    fn fetched(millis: u64, stored_millis: Option<u64>) -> TestFile {
        let mut properties = Properties::default();
        properties.source_modified = stored_millis.map(at);
        let stat = disk(millis).stat.with_properties(properties);
        TestFile { stat, capability: Capability::Properties }
    }

    #[test]
    fn each_kind_of_pair_gets_its_verdict() {
        let larger = TestFile { stat: Stat::file(2), capability: Capability::List };
        let cases = [
            (disk(5700), disk(5700), Outdated, Identical),
            (disk(5700), disk(5000), NoEntry, Same),
            (disk(5000), disk(5700), NoEntry, Same),
            (disk(5700), disk(5000), Outdated, CompareContent),
            (disk(5700), disk(5701), NoEntry, Same),
            (disk(5701), disk(5702), NoEntry, Different),
            (disk(4000), disk(9000), NoEntry, Different),
            (disk(5700), disk(6000), Matches, Same),
            // The time of an upload says nothing about what was uploaded.
            (disk(5000), listed(5000), NoEntry, FetchStoredTime),
            (disk(5000), fetched(5000, None), NoEntry, CompareContent),
            (disk(5700), fetched(9000, Some(5700)), NoEntry, Same),
            (disk(5700), fetched(9000, Some(5700)), Outdated, CompareContent),
            (disk(1700), fetched(9000, Some(5700)), NoEntry, Different),
            (fetched(5000, None), disk(5000), NoEntry, CompareContent),
            (listed(5000), disk(5700), NoEntry, FetchStoredTime),
            (fetched(5000, Some(1700)), fetched(9000, Some(1700)), NoEntry, Same),
            (listed(5000), listed(5000), Matches, Same),
            (larger, disk(5000), Matches, Different),
        ];
        for (index, (source, destination, journal, expected)) in cases.into_iter().enumerate() {
            let verdict = compare_metadata(source.info(), destination.info(), journal);
            assert_eq!(verdict, expected, "case {index}");
        }
    }
}

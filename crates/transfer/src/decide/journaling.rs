//! Checks a pair of files against the journal, and records the pairs that need no further copy.

use std::time::{SystemTime, UNIX_EPOCH};

use wharf_core::backend::{Backend, Lookup};
use wharf_core::{Capability, Path, Stat};
use wharf_store_util::version::is_recent;

use super::verdict::{FileInfo, JournalStatus, Verdict, compare_metadata};
use crate::Job;
use crate::context::TransferContext;
use crate::state::{JournalEntry, version_fingerprint};

/// One version of a source file, and one version of its destination.
#[derive(Clone, Copy)]
pub(super) struct VersionPair<'a> {
    /// Relative to the roots.
    pub path: &'a Path,
    pub source: &'a Stat,
    pub destination: &'a Stat,
}

impl VersionPair<'_> {
    /// Compares the two files by size and time.
    pub fn compare(self, context: &TransferContext, status: JournalStatus) -> Verdict {
        let source = FileInfo::new(&*context.source_store, self.source);
        let destination = FileInfo::new(&*context.destination_store, self.destination);
        compare_metadata(source, destination, status)
    }

    /// Returns whether the journal's `entry` for this path still describes both files.
    pub fn journal_status(
        self,
        context: &TransferContext,
        entry: Option<JournalEntry>,
    ) -> JournalStatus {
        let Some(entry) = entry else {
            return JournalStatus::NoEntry;
        };
        // With no time and no version, the entry would rest on the source's size alone.
        if self.source.modified().is_none() && self.source.version().is_none() {
            return JournalStatus::Outdated;
        }
        let current = self.to_entry(context, entry.crc);
        if entry == current {
            JournalStatus::Matches
        } else if entry == current.untrusted() {
            JournalStatus::Untrusted
        } else {
            JournalStatus::Outdated
        }
    }

    /// Records that, at the time `compared_at`, these versions were found to need no copy.
    pub fn journal_as_skipped(
        self,
        context: &TransferContext,
        crc: Option<u64>,
        compared_at: SystemTime,
    ) {
        let Some(journal) = &context.journal else {
            return;
        };
        if context.settings.dry_run {
            return;
        }
        let entry = self.to_entry(context, crc);
        if may_change_unnoticed(&*context.source_store, self.source, compared_at)
            || may_change_unnoticed(&*context.destination_store, self.destination, compared_at)
        {
            journal.insert_untrusted(self.path, entry);
        } else {
            journal.insert(self.path, entry);
        }
    }

    fn to_entry(self, context: &TransferContext, crc: Option<u64>) -> JournalEntry {
        let TransferContext { source_store, destination_store, .. } = context;
        JournalEntry {
            source: version_fingerprint(&**source_store, self.path, self.source),
            destination: version_fingerprint(&**destination_store, self.path, self.destination),
            crc,
        }
    }
}

/// Records a file that has just been copied, so that the next run can skip it without a request.
pub(crate) async fn journal_copied_file(job: &Job) {
    let context = &*job.context;
    let Some(journal) = &context.journal else {
        return;
    };
    let store = &*context.destination_store;
    let written = job.written();
    let crc = written.as_ref().and_then(|written| written.crc);
    // The entry must match the next run's listing. If the write returned no stat, or one without the
    // version that the listing will have, it takes another request.
    let has_versions = store.capabilities().has(Capability::Versions);
    let destination = match written {
        Some(written) if written.stat.version().is_some() || !has_versions => written.stat,
        _ => match store.stat(job.target().path(), Lookup::File).await {
            Ok(stat) => stat,
            Err(_) => return,
        },
    };
    let pair = VersionPair { path: job.path(), source: job.stat(), destination: &destination };

    // No entry is needed if the next sync can tell from the times alone that the files are the same.
    let compares_times = context.settings.sync_options().is_some_and(|sync| !sync.checksum);
    if compares_times && pair.compare(context, JournalStatus::NoEntry) == Verdict::Identical {
        return;
    }
    let entry = pair.to_entry(context, crc);
    if may_change_unnoticed(&*context.source_store, job.stat(), job.started()) {
        journal.insert_untrusted(job.path(), entry);
    } else if may_change_unnoticed(store, &destination, SystemTime::now()) {
        // This applies to every upload to such a server. Distrusting all of them for good would
        // make the next sync read them all back.
        journal.insert_trusted_after_delay(job.path(), entry);
    } else {
        journal.insert(job.path(), entry);
    }
}

/// Whether the file could be replaced after `observed_at` and still have the same `stat`.
///
/// Some servers keep times in whole seconds, and derive their ETags from those times. There a
/// rewrite within the same second leaves no trace.
fn may_change_unnoticed(store: &dyn Backend, stat: &Stat, observed_at: SystemTime) -> bool {
    let Some(modified) = stat.modified() else {
        return false;
    };
    let is_whole_second =
        modified.duration_since(UNIX_EPOCH).is_ok_and(|time| time.subsec_nanos() == 0);
    !store.capabilities().has(Capability::Versions)
        && is_whole_second
        && is_recent(modified, observed_at)
}

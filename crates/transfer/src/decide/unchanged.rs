//! Decides whether a file is already up to date at the destination, with as few requests as possible.
//!
//! The evidence is tried in order of cost: the listings and the journal, then the modification time
//! stored with an object, and then checksums or the content itself.

use std::time::SystemTime;

use wharf_core::backend::Lookup;
use wharf_core::{Result, Stat};
use wharf_store_util::none_if_missing;

use super::attributes::{lacks_attributes, needs_attribute_check};
use super::content::FilePair;
use super::journaling::VersionPair;
use super::verdict::{FileInfo, JournalStatus, Verdict, compare_metadata};
use crate::context::TransferContext;
use crate::scan::{Existing, FileTask};
use crate::settings::{Mode, SyncOptions};
use crate::state::JournalEntry;
use crate::{Job, SkipReason};

/// Whether the listings and the journal are enough for a sync to skip a file. Makes no requests.
pub(crate) fn is_unchanged_by_listing(context: &TransferContext, task: &FileTask) -> bool {
    let Some(options) = context.settings.sync_options() else {
        return false;
    };
    let Existing::Listed(destination) = &task.existing else {
        return false;
    };
    if needs_attribute_check(context, &task.entry) {
        return false;
    }
    let versions = VersionPair { path: task.entry.path(), source: task.entry.stat(), destination };
    let status = versions.journal_status(context, task.journal_entry);
    let journal_matches = status == JournalStatus::Matches;
    if options.checksum {
        // A file that can be edited in place may have new content under the same version.
        return journal_matches
            && !context.source_store.edits_in_place()
            && !context.destination_store.edits_in_place();
    }
    let verdict = versions.compare(context, status);
    if verdict == Verdict::Same && !journal_matches {
        versions.journal_as_skipped(context, None, SystemTime::now());
    }
    matches!(verdict, Verdict::Identical | Verdict::Same) || journal_matches
}

/// Compares a file with its destination. Returns the reason to skip it, or `None` to copy it.
pub(super) async fn compare_with_destination(
    job: &Job,
    existing: Existing,
    journal_entry: Option<JournalEntry>,
) -> Result<Option<SkipReason>> {
    let context = &*job.context;
    let Some(destination) = existing_file(job, existing).await? else {
        return Ok(None);
    };
    let versions = VersionPair { path: job.path(), source: job.stat(), destination: &destination };
    let status = versions.journal_status(context, journal_entry);
    let journal_matches = status == JournalStatus::Matches;
    let options = match context.settings.mode {
        Mode::Sync(options) => options,
        // A worker compares like a sync with the default options.
        Mode::Work(_) => SyncOptions::default(),
        // A resumed copy relies on the journal alone.
        _ if journal_matches => return Ok(Some(SkipReason::AlreadyCopied)),
        _ => return Ok(None),
    };

    let mut pair = FilePair::new(job, destination.clone());
    // If the journal knows the content's CRC, only the side that could have been edited is read.
    let reason = if options.checksum
        && journal_matches
        && let Some(crc) = journal_entry.and_then(|entry| entry.crc)
        && pair.editable_side_has_crc(crc).await?
    {
        Some(SkipReason::Unchanged)
    } else {
        let reason = compare_pair(&mut pair, context, options, status).await?;
        if reason.is_some() {
            versions.journal_as_skipped(context, pair.crc, job.started());
        }
        reason
    };

    let is_unchanged_in_sync = reason == Some(SkipReason::Unchanged) && context.settings.is_sync();
    if is_unchanged_in_sync && lacks_attributes(job, &mut pair).await? {
        return Ok(None);
    }
    Ok(reason)
}

/// Returns the stat of the destination, if it exists and is a regular file.
async fn existing_file(job: &Job, existing: Existing) -> Result<Option<Stat>> {
    let stat = match existing {
        Existing::Listed(stat) => Some(stat),
        Existing::Unknown => {
            let result =
                job.context.destination_store.stat(job.target().path(), Lookup::File).await;
            none_if_missing(result).map_err(|error| job.write_error(error))?
        }
        Existing::Missing | Existing::BehindSymlink => None,
    };
    Ok(stat.filter(Stat::is_file))
}

async fn compare_pair(
    pair: &mut FilePair<'_>,
    context: &TransferContext,
    options: SyncOptions,
    status: JournalStatus,
) -> Result<Option<SkipReason>> {
    let source_store = &*context.source_store;
    let destination_store = &*context.destination_store;
    if options.only_if_newer {
        pair.fetch_properties().await?;
        let source = FileInfo::new(source_store, &pair.source);
        let destination = FileInfo::new(destination_store, &pair.destination);
        if destination.is_newer_than(source) {
            return Ok(Some(SkipReason::Newer));
        }
    }

    let compare_times = |pair: &FilePair| {
        let source = FileInfo::new(source_store, &pair.source);
        let destination = FileInfo::new(destination_store, &pair.destination);
        compare_metadata(source, destination, status)
    };
    let mut verdict = if options.checksum { Verdict::CompareContent } else { compare_times(pair) };
    if verdict == Verdict::FetchStoredTime {
        pair.fetch_properties().await?;
        verdict = compare_times(pair);
    }
    let is_same = match verdict {
        Verdict::Identical | Verdict::Same => true,
        Verdict::Different => false,
        Verdict::FetchStoredTime | Verdict::CompareContent => pair.has_same_content().await?,
    };
    if is_same { Ok(Some(SkipReason::Unchanged)) } else { Ok(None) }
}

//! Decides whether an unchanged file must be copied again, because it lacks its metadata or tags.

use wharf_core::{Capability, ErrorKind, Metadata, Result};
use wharf_fs::Entry;

use super::content::FilePair;
use crate::Job;
use crate::context::TransferContext;

/// Whether this sync carries metadata or tags that `source` may have. Listings show neither.
pub(super) fn needs_attribute_check(context: &TransferContext, source: &Entry) -> bool {
    let settings = &context.settings;
    let capabilities = context.source_store.capabilities();
    let has_assigned_metadata =
        || source.node().into_file().is_ok_and(|file| file.assigned_metadata().is_some());
    let carries_metadata =
        settings.metadata && (capabilities.has(Capability::Properties) || has_assigned_metadata());
    carries_metadata || (settings.tags && capabilities.has(Capability::Tags))
}

/// Whether the destination lacks any of the metadata or tags that this sync carries.
///
/// Entries that only the destination has are no reason to replace it.
pub(super) async fn lacks_attributes(job: &Job, pair: &mut FilePair<'_>) -> Result<bool> {
    let context = &job.context;
    if context.settings.metadata {
        pair.fetch_properties().await?;
        let stored = pair.source.properties().map(|properties| properties.metadata.clone());
        // If the destination's properties cannot be read, every run would copy the file again.
        if let Some(wanted) = job.assigned_metadata().or(stored)
            && let Some(present) = pair.destination.properties()
            && !includes(&lower_case_names(&present.metadata), &lower_case_names(&wanted))
        {
            return Ok(true);
        }
    }
    if context.settings.tags && context.source_store.capabilities().has(Capability::Tags) {
        let wanted = job.source().tags().await?;
        if !wanted.is_empty() {
            return match job.target().tags().await {
                Ok(present) => Ok(!includes(&present, &wanted)),
                Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
                Err(error) => Err(error),
            };
        }
    }
    Ok(false)
}

fn includes(present: &Metadata, wanted: &Metadata) -> bool {
    wanted.iter().all(|(name, value)| present.get(name) == Some(value))
}

/// The clouds store metadata names in lower case.
fn lower_case_names(metadata: &Metadata) -> Metadata {
    metadata.iter().map(|(name, value)| (name.to_ascii_lowercase(), value.clone())).collect()
}

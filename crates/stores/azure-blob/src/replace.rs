//! Replaces a blob that Azure does not overwrite in place: one of another type, or an archived one.
//!
//! Such a blob has to be deleted first, so this is the one kind of write that is not atomic. It is
//! deleted only once the new content is ready, and the write has failed because of it.

use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_object_store::Cloud;
use wharf_store_util::none_if_missing;

use crate::dialect::AzureDialect;

/// Whether a write failed because the existing blob cannot be overwritten.
pub(crate) fn is_in_the_way(error: &Error) -> bool {
    matches!(error.code(), Some("InvalidBlobType" | "BlobArchived"))
}

/// Deletes the blob at `path` if the write's condition allows replacing it. Returns the options to
/// write with afterwards.
pub(crate) async fn make_way(
    cloud: &Cloud<AzureDialect>,
    path: &Path,
    options: &WriteOptions,
) -> Result<WriteOptions> {
    let existing = none_if_missing(cloud.stat_object(path).await)?;
    if existing.as_ref().is_some_and(Stat::is_dir) {
        return Err(ErrorKind::IsADirectory.into());
    }
    let version = existing.as_ref().and_then(Stat::version);
    options.condition.check(version)?;
    if version.is_some() {
        cloud.delete(path, version).await?;
    }

    let mut options = options.clone();
    if options.condition != Condition::Always {
        // The delete checked the version. Whatever appears after it is someone else's write.
        options.condition = Condition::IfAbsent;
    }
    Ok(options)
}

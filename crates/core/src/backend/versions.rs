//! The entries of a listing of old versions.

use futures::stream::BoxStream;

use crate::{Path, Result, Stat};

/// One version of a file, as returned by [`Backend::list_versions`](super::Backend::list_versions).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ListedVersion {
    /// The path, relative to the listed directory.
    pub path: Path,
    /// The service's ID for this version. It is `None` for a directory that is only implied by the
    /// paths below it, and for a deletion that the service does not store as a version.
    ///
    /// This is not a [`Version`](crate::Version), which only tells whether a file has changed.
    pub id: Option<String>,
    /// The size of this version. Its modification time is when the version was created.
    pub stat: Stat,
    /// Whether this is the file's current state.
    pub is_latest: bool,
    /// Whether this version records that the file was deleted. It has no content.
    pub is_delete_marker: bool,
}

impl ListedVersion {
    /// Creates a version that is neither the latest nor a delete marker.
    pub fn new(path: Path, id: Option<String>, stat: Stat) -> Self {
        Self { path, id, stat, is_latest: false, is_delete_marker: false }
    }
}

/// A stream of versions.
pub type VersionListing = BoxStream<'static, Result<ListedVersion>>;

//! The `Upload` trait for multipart uploads, with types for parts, limits and resuming.

use std::ops::Range;
use std::time::SystemTime;

use async_trait::async_trait;
use futures::stream::BoxStream;

use super::Body;
use crate::{Error, Path, Result, Stat};

/// A store's limits on the parts of a multipart upload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartLimits {
    /// The minimum size of every part but the last, in bytes.
    pub min_size: u64,
    /// The maximum size of a part, in bytes.
    pub max_size: u64,
    /// The maximum number of parts in one file.
    pub max_count: u32,
    /// Whether the store holds each body in memory, so that it can retry the request.
    pub buffered: bool,
    /// Whether every part but the last must have the same size.
    pub equal_sizes: bool,
}

impl PartLimits {
    /// The limits of a local disk, which writes a part of any size straight to its offset.
    ///
    /// With these limits, [`Backend::is_local_disk`](super::Backend::is_local_disk) defaults to
    /// true.
    pub const IN_PLACE: Self = Self {
        min_size: 1,
        max_size: u64::MAX,
        max_count: u32::MAX,
        buffered: false,
        equal_sizes: false,
    };

    /// Creates the limits of a store that holds each part in memory while sending it.
    pub const fn buffered(min_size: u64, max_size: u64, max_count: u32) -> Self {
        Self { min_size, max_size, max_count, buffered: true, equal_sizes: false }
    }
}

/// The position of one part in a multipart upload.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The part's number, starting at zero.
    pub index: u32,
    /// The byte range of the file that the part covers.
    pub range: Range<u64>,
}

impl Part {
    /// Creates the part number `index`, which covers `range`.
    pub fn new(index: u32, range: Range<u64>) -> Self {
        Self { index, range }
    }

    /// Returns the part's length in bytes.
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }
}

/// A multipart upload in progress, returned by
/// [`Backend::begin_upload`](super::Backend::begin_upload).
///
/// The caller sends each part with [`put_part`](Upload::put_part), and then calls
/// [`commit`](Upload::commit). If either fails, it calls [`abort`](Upload::abort). Readers must not
/// see any of the new content before the commit.
///
/// To let a later process resume the upload, also implement [`keep`](Upload::keep).
#[async_trait]
pub trait Upload: Send + Sync + 'static {
    /// Uploads one part. Parts may be uploaded concurrently and in any order.
    async fn put_part(&self, part: &Part, body: Body) -> Result<()>;

    /// Makes the file visible, and returns its metadata. The parts cover the file without gaps.
    async fn commit(&self) -> Result<Stat>;

    /// Discards the uploaded parts.
    ///
    /// This is also called after a failed commit. That commit may have succeeded on the server, so
    /// an abort must never remove a committed file.
    async fn abort(&self) -> Result<()>;

    /// Makes the uploaded parts outlive this value and this process, and returns a token for
    /// [`Backend::reopen_upload`](super::Backend::reopen_upload).
    ///
    /// The token must not contain a secret. Returns `None` if the store cannot resume uploads.
    fn keep(&self) -> Option<String> {
        None
    }

    /// Reads back a range that has been uploaded but not yet committed.
    async fn read_back(&self, _range: Range<u64>) -> Result<Body> {
        Err(Error::unsupported("reading an unfinished file"))
    }
}

/// The result of [`Backend::reopen_upload`](super::Backend::reopen_upload).
#[non_exhaustive]
pub enum Reopened {
    /// The upload can continue. The list has those of the caller's parts that the store still
    /// holds.
    Open(Box<dyn Upload>, Vec<Part>),
    /// The upload was already committed, and the file has not been replaced since.
    Published(Stat),
}

impl std::fmt::Debug for Reopened {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Open(_, parts) => f.debug_tuple("Open").field(parts).finish(),
            Self::Published(stat) => f.debug_tuple("Published").field(stat).finish(),
        }
    }
}

/// An upload that has been neither committed nor aborted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OpenUpload {
    /// The destination file, or else the temporary file that holds the parts. The path is relative
    /// to the store's root.
    pub path: Path,
    /// The token for [`Backend::abort_upload`](super::Backend::abort_upload). If the upload was
    /// kept, this is a suffix of the token that [`Upload::keep`] returned.
    pub token: String,
    /// When the upload was started or last written to.
    pub time: Option<SystemTime>,
}

impl OpenUpload {
    /// Creates the description of an unfinished upload.
    pub fn new(path: Path, token: String, time: Option<SystemTime>) -> Self {
        Self { path, token, time }
    }
}

/// A stream of unfinished uploads.
pub type OpenUploads = BoxStream<'static, Result<OpenUpload>>;

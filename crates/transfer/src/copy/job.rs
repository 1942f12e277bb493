//! Defines `Job`: the source, destination and progress of one file in a transfer.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use wharf_core::backend::{CopySource, Lookup};
use wharf_core::{Capability, Error, ErrorKind, Path, Result, Stat};
use wharf_fs::{Dir, Entry, File};
use wharf_support::lock;

use crate::Event;
use crate::context::TransferContext;

/// One file of a transfer, as passed to a [`Strategy`](crate::Strategy).
///
/// Clones refer to the same file, and share its progress.
#[derive(Clone)]
pub struct Job {
    pub(crate) context: Arc<TransferContext>,
    state: Arc<JobState>,
}

struct JobState {
    entry: Entry,
    source: File,
    destination: File,
    started: SystemTime,
    /// The size of the version being copied, which may be newer than the one that was listed.
    size: AtomicU64,
    /// How many bytes have been reported to the listeners.
    bytes_reported: AtomicU64,
    /// Set once the source's cache has proved to be stale for this file.
    bypasses_cache: AtomicBool,
    /// Set if the source has user metadata that the destination could store, but is not given.
    leaves_metadata_behind: AtomicBool,
    /// Set if opening the destination might truncate the source.
    reads_source_first: AtomicBool,
    written: Mutex<Option<WrittenFile>>,
}

/// What is known about a finished copy. The journal records it.
#[derive(Clone)]
pub(crate) struct WrittenFile {
    pub stat: Stat,
    /// The CRC-64/NVME of the content, if it was computed during the copy.
    pub crc: Option<u64>,
}

impl Job {
    /// Returns the file to copy.
    pub fn source(&self) -> &File {
        &self.state.source
    }

    /// Returns the file to write.
    pub fn target(&self) -> &File {
        &self.state.destination
    }

    /// Returns the file's path relative to the source directory.
    pub fn path(&self) -> &Path {
        self.state.entry.path()
    }

    /// Returns the source's stat, as of the listing.
    pub fn stat(&self) -> &Stat {
        self.state.entry.stat()
    }

    /// Reports that another `bytes` have been copied.
    ///
    /// Calling this is optional. Any bytes that remain unreported are reported when the file is done.
    pub fn advance(&self, bytes: u64) {
        if bytes > 0 {
            self.state.bytes_reported.fetch_add(bytes, Ordering::Relaxed);
            self.context.settings.emit(|| Event::Progress { path: self.path().clone(), bytes });
        }
    }

    /// Has the operating system or the service copy the file, without passing it through this process.
    ///
    /// # Errors
    ///
    /// - `Unsupported` if there is no direct copy between these two stores.
    /// - `PermissionDenied` if the destination's credentials cannot read the source.
    /// - `Changed` if the source is modified during the copy.
    pub async fn copy_directly(&self) -> Result<()> {
        let context = &self.context;
        context.destination_store.capabilities().require(Capability::DirectCopy)?;
        if !context.is_same_service() {
            return Err(Error::unsupported("direct copies from another service"));
        }
        // If the store has no properties, the listing said all that a stat would, which saves one.
        if context.is_tree && !context.source_store.capabilities().has(Capability::Properties) {
            match self.copy_version_directly(self.stat().clone()).await {
                // The file changed after it was listed. Nothing has been reported yet, so retry with
                // a fresh stat.
                Err(error)
                    if error.kind() == ErrorKind::Changed
                        && self.remaining() == self.stat().size() => {}
                result => return result,
            }
        }
        self.copy_version_directly(self.full_stat().await?).await
    }

    /// Streams the file through this process, in concurrent parts and within the memory budget.
    ///
    /// # Errors
    ///
    /// - `Changed` if the source is modified during the copy.
    /// - `InvalidData` if the content does not match the source's stored checksum.
    /// - Any error from reading the source or writing the destination.
    pub async fn copy_by_streaming(&self) -> Result<()> {
        self.context.trial_upload.run(self, Box::pin(super::streaming::copy(self))).await
    }
}

impl Job {
    pub(crate) fn new(
        context: Arc<TransferContext>,
        entry: Entry,
        destination: File,
    ) -> Result<Self> {
        let state = JobState {
            source: entry.node().into_file()?,
            size: AtomicU64::new(entry.size()),
            entry,
            destination,
            started: SystemTime::now(),
            bytes_reported: AtomicU64::new(0),
            bypasses_cache: AtomicBool::new(false),
            leaves_metadata_behind: AtomicBool::new(false),
            reads_source_first: AtomicBool::new(false),
            written: Mutex::default(),
        };
        Ok(Self { context, state: Arc::new(state) })
    }

    /// Copies exactly the version of the source that `stat` describes.
    async fn copy_version_directly(&self, stat: Stat) -> Result<()> {
        let TransferContext { source_store, destination_store, .. } = &*self.context;
        let options = self.prepare_write(&stat).await?;
        let job = self.clone();
        let source =
            CopySource::new(source_store.identity().clone(), self.source().path().clone(), stat)
                .with_progress(move |bytes| job.advance(bytes));
        let written = destination_store
            .copy(&source, self.target().path(), &options)
            .await
            .map_err(|error| error.at("copy", format!("{} to {}", self.source(), self.target())))?;
        self.set_written(written, None);
        Ok(())
    }

    /// Returns the source directory of the whole transfer.
    pub(crate) fn source_root(&self) -> Result<Dir> {
        let depth = self.path().segments().count();
        let root = self.source().path().parents().nth(depth - 1).unwrap_or_default();
        self.source().store().dir(root)
    }

    /// Returns when work on this file started. None of it was read before then.
    pub(crate) fn started(&self) -> SystemTime {
        self.state.started
    }

    /// Returns the size of the version being copied.
    pub(crate) fn size(&self) -> u64 {
        self.state.size.load(Ordering::Relaxed)
    }

    pub(super) fn set_size(&self, size: u64) {
        self.state.size.store(size, Ordering::Relaxed);
    }

    /// Returns how many bytes have not been reported as copied yet.
    pub(crate) fn remaining(&self) -> u64 {
        self.size().saturating_sub(self.state.bytes_reported.load(Ordering::Relaxed))
    }

    /// Reports that an earlier run already copied `bytes`.
    pub(super) fn report_resumed(&self, bytes: u64) {
        if bytes > 0 {
            self.state.bytes_reported.fetch_add(bytes, Ordering::Relaxed);
            self.context.settings.emit(|| Event::Resumed { path: self.path().clone(), bytes });
        }
    }

    /// Reports the bytes that the copy did not, so that the file's progress adds up to its size.
    pub(crate) fn report_remaining_progress(&self) {
        self.advance(self.remaining());
    }

    pub(super) fn leave_metadata_behind(&self) {
        self.state.leaves_metadata_behind.store(true, Ordering::Relaxed);
    }

    pub(crate) fn has_left_metadata_behind(&self) -> bool {
        self.state.leaves_metadata_behind.load(Ordering::Relaxed)
    }

    /// Makes a streamed copy buffer the whole source before it opens the destination.
    pub(crate) fn read_source_before_writing(&self) {
        self.state.reads_source_first.store(true, Ordering::Relaxed);
    }

    pub(super) fn reads_source_first(&self) -> bool {
        self.state.reads_source_first.load(Ordering::Relaxed)
    }

    pub(super) fn set_written(&self, stat: Stat, crc: Option<u64>) {
        *lock(&self.state.written) = Some(WrittenFile { stat, crc });
    }

    /// Returns `None` if the file was renamed, or was written by a custom strategy.
    pub(crate) fn written(&self) -> Option<WrittenFile> {
        lock(&self.state.written).clone()
    }

    /// Returns a recent stat of the source, with its properties and checksum.
    pub(super) async fn full_stat(&self) -> Result<Stat> {
        let is_complete = self.stat().properties().is_some()
            || !self.context.source_store.capabilities().has(Capability::Properties);
        // A single file's stat was fetched moments ago by `validate`, but a listing may be old.
        let is_recent = !self.context.is_tree && !self.bypasses_cache();
        if is_complete && is_recent { Ok(self.stat().clone()) } else { self.fresh_stat().await }
    }

    /// Requests a new stat of the source. Fails if it is no longer a regular file.
    pub(crate) async fn fresh_stat(&self) -> Result<Stat> {
        let source_store = &self.context.source_store;
        let uncached = if self.bypasses_cache() { source_store.uncached() } else { None };
        let store = uncached.as_ref().unwrap_or(source_store);
        match store.stat(self.source().path(), Lookup::Full).await {
            Ok(stat) if stat.is_file() => Ok(stat),
            Ok(_) => Err(self.read_error(ErrorKind::IsADirectory.into())),
            Err(error) => Err(self.read_error(error)),
        }
    }

    /// Makes later stats of the source bypass its cache, and returns `true`, if a retry could then
    /// succeed. That is not so if there is no cache, it is already bypassed, or progress has been
    /// reported.
    pub(crate) fn start_bypassing_cache(&self) -> bool {
        let has_reported_progress = self.state.bytes_reported.load(Ordering::Relaxed) > 0;
        if has_reported_progress || self.context.source_store.uncached().is_none() {
            return false;
        }
        let was_bypassing = self.state.bypasses_cache.swap(true, Ordering::Relaxed);
        !was_bypassing
    }

    fn bypasses_cache(&self) -> bool {
        self.state.bypasses_cache.load(Ordering::Relaxed)
    }

    /// Labels `error` as a failure to read the source.
    pub(crate) fn read_error(&self, error: Error) -> Error {
        error.at("read", self.source().url())
    }

    /// Labels `error` as a failure to write the destination.
    pub(crate) fn write_error(&self, error: Error) -> Error {
        error.at("write", self.target().url())
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job").field("source", self.source()).field("target", self.target()).finish()
    }
}

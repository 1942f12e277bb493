//! The [`Backend`] trait, which connects a store to Wharf.
//!
//! A backend translates a few basic operations into requests to one service. Globs, buffered
//! readers and writers, caches, copies and syncs are all built on those operations, so a new
//! backend gets them without further work.
//!
//! This page states the contract. For a walkthrough, read the guide to writing a backend,
//! `docs/backends.md` in Wharf's repository. The `wharf-kit` crate has helpers for retries, resumed
//! downloads and listings, and `wharf_conformance::store_suite!` tests a backend against the rules.
//!
//! # What to implement
//!
//! Eight methods are required. Three describe the store: [`capabilities`](Backend::capabilities),
//! [`identity`](Backend::identity) and [`url`](Backend::url). Five operate on it:
//! [`stat`](Backend::stat), [`list`](Backend::list), [`read`](Backend::read),
//! [`write`](Backend::write) and [`delete`](Backend::delete).
//!
//! Every other method has a default, which returns `Unsupported` or is built on the required ones.
//! The [trait's page](Backend) says which to override for each feature.
//!
//! # Example
//!
//! A read-only store that contains one file:
//!
//! ```
//! use bytes::Bytes;
//! use futures::{StreamExt, stream};
//! use wharf_core::backend::{
//!     Backend, Body, Download, Identity, ListOptions, Listed, Listing, Lookup, ReadOptions,
//!     WriteOptions, async_trait,
//! };
//! use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat};
//!
//! const NAME: &str = "hello.txt";
//! const CONTENT: &[u8] = b"Hello, world!";
//!
//! #[derive(Debug)]
//! struct Greeting {
//!     identity: Identity,
//! }
//!
//! #[async_trait]
//! impl Backend for Greeting {
//!     fn capabilities(&self) -> Capabilities {
//!         Capabilities::of(&[Capability::List])
//!     }
//!
//!     fn identity(&self) -> &Identity {
//!         &self.identity
//!     }
//!
//!     fn url(&self, path: &Path) -> String {
//!         format!("greeting://{path}")
//!     }
//!
//!     async fn stat(&self, path: &Path, _lookup: Lookup) -> Result<Stat> {
//!         match path.as_str() {
//!             "" => Ok(Stat::dir()),
//!             NAME => Ok(Stat::file(CONTENT.len() as u64)),
//!             _ => Err(ErrorKind::NotFound.into()),
//!         }
//!     }
//!
//!     fn list(&self, dir: &Path, options: ListOptions) -> Listing {
//!         if !dir.is_root() || !NAME.starts_with(&options.name_prefix) {
//!             return stream::empty().boxed();
//!         }
//!         let stat = Stat::file(CONTENT.len() as u64);
//!         let entry = Path::parse(NAME).map(|path| Listed::new(path, stat));
//!         stream::iter([entry]).boxed()
//!     }
//!
//!     async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
//!         let stat = self.stat(path, Lookup::File).await?;
//!         if stat.is_dir() {
//!             return Err(ErrorKind::IsADirectory.into());
//!         }
//!         options.check(&stat)?;
//!         let range = options.range.clamp(stat.size());
//!         let bytes = Bytes::from_static(CONTENT).slice(range.start as usize..range.end as usize);
//!         Ok(Download::new(stat, Body::from(bytes)))
//!     }
//!
//!     async fn write(&self, _path: &Path, _body: Body, _options: &WriteOptions) -> Result<Stat> {
//!         Err(Error::unsupported(Capability::Write))
//!     }
//!
//!     async fn delete(&self, _path: &Path) -> Result<()> {
//!         Err(Error::unsupported(Capability::Write))
//!     }
//! }
//!
//! # futures::executor::block_on(async {
//! let store = Greeting { identity: Identity::new("greeting", "") };
//! let download = store.read(&Path::parse(NAME)?, ReadOptions::new(..5, None)).await?;
//! assert_eq!(download.stat.size(), 13);
//! assert_eq!(download.body.into_bytes().await?, "Hello");
//! # Ok::<(), Error>(())
//! # }).unwrap();
//! ```
//!
//! Programs do not call a backend directly. They pass it to `wharf::Store::new`.
//!
//! # Rules
//!
//! 1. **Names are literal.** A [`Path`] is never percent-encoded, so encode it once, when you build
//!    the request. Every path that a listing returns must be accepted by a read.
//! 2. **A prefix ends at a slash.** The directory `run` contains `run/a`, but not `run2` or
//!    `run.csv`. Report a folder marker, such as the empty object `run/`, as a directory.
//! 3. **Only a successful write is visible.** A write that fails, or whose future is dropped,
//!    leaves the old content in place.
//! 4. **A read returns one version.** If the file changes during the read, fail with `Changed`.
//!    Never join bytes from two versions.
//! 5. **Only a definite "not found" means absent.** A timeout or a denied request must never become
//!    `NotFound` or an empty listing, because a sync deletes files on that evidence.
//! 6. **Nothing is silently ignored.** If a name, option or property cannot be stored, return an
//!    error that names it.
//! 7. **Memory use is bounded.** Stream listings and reads, whatever their size.
//! 8. **Timeouts measure idle time,** not total time, so that a slow transfer can finish. Retry
//!    transient failures in the backend, and resume a download that is interrupted.
//!
//! # Errors
//!
//! Choose the [`ErrorKind`](crate::ErrorKind) with care, because callers act on it. The message
//! only needs to say what happened: callers add the operation and the URL. Never put a secret in an
//! error.
//!
//! # Layers
//!
//! A layer, such as a cache, is a backend that wraps another backend. A method that it does not
//! forward falls back to the default, which silently disables that feature of the inner store. Put
//! `#[deny(clippy::missing_trait_methods)]` on the `impl` block to catch this.

mod body;
mod copy;
mod identity;
mod list;
mod read;
mod upload;
mod versions;
mod write;

use std::fmt::Debug;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// The attribute to put on an implementation of [`Backend`] or [`Upload`].
pub use async_trait::async_trait;
use futures::{StreamExt, stream};

pub use self::body::Body;
pub use self::copy::CopySource;
pub use self::identity::{Identity, Place};
pub use self::list::{Completeness, ListOptions, Listed, Listing, Lookup};
pub use self::read::{ByteRange, Download, ReadOptions};
pub use self::upload::{OpenUpload, OpenUploads, Part, PartLimits, Reopened, Upload};
pub use self::versions::{ListedVersion, VersionListing};
pub use self::write::{Condition, PropertyUpdate, WriteOptions};
use crate::{Capabilities, Capability, Error, Metadata, Path, Permissions, Result, Stat, Version};

/// How many deletions the default [`Backend::delete_many`] keeps in flight.
const DELETE_CONCURRENCY: usize = 32;

/// The access that a signed URL grants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignedAccess {
    /// Download the file with `GET`.
    Read,
    /// Replace the file with `PUT`.
    Write,
}

/// A store of files, such as a bucket, a server or a local directory.
///
/// The [module documentation](self) has an example, and the rules that every backend follows.
///
/// # Optional features
///
/// To support a feature, implement its methods and declare its [`Capability`], if it has one.
///
/// | Feature | Capability | Methods |
/// | --- | --- | --- |
/// | Multipart uploads | | [`part_limits`](Self::part_limits), [`begin_upload`](Self::begin_upload) |
/// | Resuming uploads | | [`reopen_upload`](Self::reopen_upload), [`list_uploads`](Self::list_uploads), [`abort_upload`](Self::abort_upload) |
/// | Batch deletes | | [`delete_many`](Self::delete_many) |
/// | Conditional deletes | | [`delete_version`](Self::delete_version) |
/// | Server-side copies | `DirectCopy` | [`copy`](Self::copy) |
/// | Atomic renames | `Rename` | [`rename`](Self::rename) |
/// | Empty directories | `Directories` | [`create_dir`](Self::create_dir), [`delete_dir`](Self::delete_dir) |
/// | Metadata and content headers | `Properties` | [`update_properties`](Self::update_properties) |
/// | Tags | `Tags` | [`tags`](Self::tags), [`update_properties`](Self::update_properties) |
/// | Permissions | `Permissions` | [`permissions`](Self::permissions), [`set_permissions`](Self::set_permissions) |
/// | Setting times | `SetModified` | [`set_modified`](Self::set_modified) |
/// | Signed URLs | `SignedUrls` | [`signed_url`](Self::signed_url) |
/// | Old versions | `OldVersions` | [`list_versions`](Self::list_versions), [`stat_version`](Self::stat_version), [`read_version`](Self::read_version) |
/// | Keys that are not valid paths | | [`open_key`](Self::open_key), [`delete_key`](Self::delete_key) |
/// | Diagnostics | | [`describe_connection`](Self::describe_connection), [`describe_credentials`](Self::describe_credentials) |
///
/// # Describing the store's behaviour
///
/// Transfers and caches use the following methods to decide which safety checks they need. Read
/// the default of each, and override it if it is wrong for your store:
/// [`completeness`](Self::completeness), [`has_symlinks`](Self::has_symlinks),
/// [`may_hide_links`](Self::may_hide_links), [`edits_in_place`](Self::edits_in_place),
/// [`writes_in_place`](Self::writes_in_place), [`may_refuse_temp_files`](Self::may_refuse_temp_files),
/// [`has_exact_versions`](Self::has_exact_versions) and [`is_local_disk`](Self::is_local_disk).
#[async_trait]
pub trait Backend: Debug + Send + Sync + 'static {
    /// Returns the features that the store supports.
    ///
    /// Callers check these first, and never pass an option that needs a missing capability.
    fn capabilities(&self) -> Capabilities;

    /// Returns the identity by which callers recognise that two handles refer to the same store.
    ///
    /// A layer that changes content or names must have an identity of its own.
    fn identity(&self) -> &Identity;

    /// Returns the URL of `path`, for use in messages. It must not contain a secret.
    fn url(&self, path: &Path) -> String;

    /// Returns the metadata of the file or directory at `path`, including its properties.
    ///
    /// `lookup` says which kind of entry the caller expects, which can save a request.
    ///
    /// # Errors
    ///
    /// Returns `NotFound` only if the path definitely does not exist.
    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat>;

    /// Streams the entries below `dir`, with paths relative to `dir`.
    ///
    /// A missing directory has an empty listing.
    ///
    /// # Order
    ///
    /// Return each entry exactly once. Sort the entries by the bytes of their paths, treating a
    /// directory as if its path ended in `/`: `a-`, `a.txt`, `a/`, `a/z`, `a0`. The conformance
    /// suite checks this order on a small listing.
    ///
    /// A service that returns pages in an order of its own cannot be sorted in bounded memory.
    /// Azure Data Lake Storage Gen2, for example, sorts `/` before every other character. On such a
    /// service, sort each page and keep the service's order between pages. Callers rely on two
    /// things:
    ///
    /// - **A directory comes directly before its contents, and those stay together.** Recursive
    ///   removal uses this to tell when a directory is finished, and a copy to tell that one is
    ///   empty. Otherwise, a removal can fail with `DirectoryNotEmpty`.
    /// - **Byte order makes a sync efficient,** because it merges two listings in one pass. A sync
    ///   detects an entry that is out of order, and then checks names individually. That costs
    ///   requests, and some files may be copied again, but no file is wrongly deleted.
    ///
    /// # Errors
    ///
    /// - If one entry cannot be read, yield an error that names it with [`Error::with_entry`], and
    ///   continue with the next. Any other error ends the stream.
    /// - A missing bucket is `NotFound`.
    /// - If the server indicates that it truncated the listing or could not read a directory, yield
    ///   an error. A listing that ends without one is taken to have succeeded.
    fn list(&self, dir: &Path, options: ListOptions) -> Listing;

    /// Reads a byte range from one version of a file.
    ///
    /// A range that extends past the end of the file is not an error. Shorten it with
    /// [`ByteRange::clamp`].
    ///
    /// # Errors
    ///
    /// Returns `NotFound` if the file does not exist, and `Changed` if it is not the version in
    /// `options`. If the file changes during the download, the body yields `Changed`.
    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download>;

    /// Creates or replaces a file with the content of `body`, creating parent directories as
    /// needed.
    ///
    /// If [`PartLimits::buffered`](PartLimits#structfield.buffered) is set, `body` is no larger
    /// than one part. Larger files go through [`Backend::begin_upload`].
    ///
    /// # Errors
    ///
    /// Returns [`Condition::failure`] if the condition in `options` does not hold. If `body` yields
    /// an error, return that error and leave any existing file unchanged.
    async fn write(&self, path: &Path, body: Body, options: &WriteOptions) -> Result<Stat>;

    /// Deletes a file or symlink, but never a directory. Succeeds if the file does not exist.
    async fn delete(&self, path: &Path) -> Result<()>;

    /// Returns a view of this store that bypasses every cache, or `None` if it has no cache.
    ///
    /// Changes that are made through the view still update or invalidate the caches.
    fn uncached(&self) -> Option<Arc<dyn Backend>> {
        None
    }

    /// Returns whether files are accessed by system calls, with no network in between.
    ///
    /// If so, callers batch small files on one thread, and reread a file instead of trusting its
    /// modification time. The default is true if the store's [`PartLimits`] are not buffered.
    fn is_local_disk(&self) -> bool {
        self.part_limits().is_some_and(|limits| !limits.buffered)
    }

    /// Returns whether a path can be a symlink, or pass through one.
    ///
    /// If so, moves and syncs check that they stay inside their directory trees, which costs
    /// requests. The default is true for a store with [`Capability::Hierarchy`].
    fn has_symlinks(&self) -> bool {
        self.capabilities().has(Capability::Hierarchy)
    }

    /// Returns whether a file can be edited without its version changing, or has no version at all.
    ///
    /// If so, a long copy checks its source again at the end, and a sync that compares content
    /// reads the file on every run. The default is true for a store that has
    /// [`Capability::Hierarchy`] or lacks [`Capability::Versions`].
    fn edits_in_place(&self) -> bool {
        let capabilities = self.capabilities();
        capabilities.has(Capability::Hierarchy) || !capabilities.has(Capability::Versions)
    }

    /// Returns whether every change of content produces a new version, even two in quick
    /// succession.
    ///
    /// A version that is derived from the size and modification time does not qualify, so a cache
    /// waits until such a file is a few seconds old. The default is true for a store that has
    /// [`Capability::CompareAndSwap`] and lacks [`Capability::Hierarchy`].
    fn has_exact_versions(&self) -> bool {
        let capabilities = self.capabilities();
        capabilities.has(Capability::CompareAndSwap) && !capabilities.has(Capability::Hierarchy)
    }

    /// Returns how far listings can be trusted to include every name.
    ///
    /// A store may learn this from its server's responses, so call it after a request. A layer that
    /// filters out entries must not forward [`Completeness::Complete`].
    fn completeness(&self) -> Completeness {
        if self.capabilities().has(Capability::HidesFiles) {
            Completeness::Hides("hidden files")
        } else {
            Completeness::Unknown
        }
    }

    /// Returns whether the server may present a symlink as an ordinary directory, in a way that
    /// [`Backend::resolve`] cannot detect.
    ///
    /// If so, transfers and removals make extra checks to stay inside their directory tree.
    fn may_hide_links(&self) -> bool {
        false
    }

    /// Returns whether a write truncates the file under its final name, as with `atomic=false`.
    ///
    /// If so, a transfer checks that the file is not its own source. It also writes no probe files
    /// there unless it is asked to delete, because the server may not let it remove them.
    fn writes_in_place(&self) -> bool {
        false
    }

    /// Returns whether a write uses a temporary file that the server may refuse to rename and delete.
    ///
    /// If so, a transfer sends its first file alone, so that at most one such file is left behind.
    fn may_refuse_temp_files(&self) -> bool {
        false
    }

    /// Returns whether the server may turn out to rename files and directories atomically, which
    /// the store cannot know without a request.
    ///
    /// If so, callers try [`Backend::rename`] even without [`Capability::Rename`], and copy and
    /// delete if it returns `Unsupported`.
    fn may_have_rename(&self) -> bool {
        false
    }

    /// Checks a name and options before a write, without any I/O.
    ///
    /// # Errors
    ///
    /// Returns the error with which [`Backend::write`] would reject them.
    fn check_write(&self, _path: &Path, _options: &WriteOptions) -> Result<()> {
        Ok(())
    }

    /// Returns the real location of `path`, after following symlinks.
    ///
    /// Two paths refer to the same file if their results are equal.
    async fn resolve(&self, path: &Path) -> Result<Place> {
        Ok(Place::new(self.identity().clone(), path.clone()))
    }

    /// Deletes a file only if it has the given version. Succeeds if the file does not exist.
    ///
    /// # Errors
    ///
    /// Returns `Changed` if the file has a different version.
    async fn delete_version(&self, _path: &Path, _version: &Version) -> Result<()> {
        Err(Error::unsupported("conditional deletes"))
    }

    /// Deletes many files, and returns one result for each path, in the same order.
    ///
    /// The default calls [`Backend::delete`] concurrently. Override it if the service has a batch
    /// request.
    async fn delete_many(&self, paths: &[Path]) -> Vec<Result<()>> {
        let deletions: Vec<_> = paths.iter().map(|path| self.delete(path)).collect();
        stream::iter(deletions).buffered(DELETE_CONCURRENCY).collect().await
    }

    /// Returns the limits on multipart uploads, or `None` if the store does not support them.
    fn part_limits(&self) -> Option<PartLimits> {
        None
    }

    /// Starts a multipart upload to `path`. See [`Upload`] for the steps that follow.
    async fn begin_upload(&self, _path: &Path, _options: &WriteOptions) -> Result<Box<dyn Upload>> {
        Err(Error::unsupported("multipart uploads"))
    }

    /// Reopens an interrupted upload, using the `token` that [`Upload::keep`] returned.
    ///
    /// `path` and `options` are those that the upload was started with. `parts` are the parts that
    /// the caller recorded as complete.
    ///
    /// # Errors
    ///
    /// Returns `NotFound` if the upload no longer exists.
    async fn reopen_upload(
        &self,
        _path: &Path,
        _options: &WriteOptions,
        _token: &str,
        _parts: &[Part],
    ) -> Result<Reopened> {
        Err(Error::unsupported("resuming uploads"))
    }

    /// Streams the unfinished uploads below `dir`, including those that other programs started.
    fn list_uploads(&self, _dir: &Path) -> OpenUploads {
        stream::empty().boxed()
    }

    /// Aborts the upload with a token from [`Upload::keep`] or [`Backend::list_uploads`].
    ///
    /// Succeeds if the upload no longer exists.
    async fn abort_upload(&self, _path: &Path, _token: &str) -> Result<()> {
        Err(Error::unsupported("resuming uploads"))
    }

    /// Copies a file to `to` without passing its content through this process.
    ///
    /// The source is in this store, or in another that the service can reach. The copy gets the
    /// properties and tags in `options`, not those of the source.
    ///
    /// # Errors
    ///
    /// Return `Unsupported` only if nothing was written. The caller may then stream the file
    /// instead.
    async fn copy(
        &self,
        _source: &CopySource,
        _to: &Path,
        _options: &WriteOptions,
    ) -> Result<Stat> {
        Err(Error::unsupported(Capability::DirectCopy))
    }

    /// Renames atomically, creating the parent directories of `to` as needed.
    ///
    /// A symlink at either path is itself renamed or replaced, and never followed.
    ///
    /// # Errors
    ///
    /// Return `Unsupported` only if nothing was changed.
    async fn rename(&self, _from: &Path, _to: &Path, _condition: &Condition) -> Result<()> {
        Err(Error::unsupported(Capability::Rename))
    }

    /// Creates a directory and its parents. Succeeds if the directory already exists.
    async fn create_dir(&self, _path: &Path) -> Result<()> {
        Err(Error::unsupported(Capability::Directories))
    }

    /// Deletes an empty directory or a folder marker, but never the entries below it.
    ///
    /// Succeeds if the directory does not exist.
    async fn delete_dir(&self, _path: &Path) -> Result<()> {
        Err(Error::unsupported(Capability::Directories))
    }

    /// Changes the properties and tags that are set in `update`, and leaves the others unchanged.
    async fn update_properties(&self, _path: &Path, _update: &PropertyUpdate) -> Result<()> {
        Err(Error::unsupported(Capability::Properties))
    }

    /// Returns a file's tags.
    async fn tags(&self, _path: &Path) -> Result<Metadata> {
        Err(Error::unsupported(Capability::Tags))
    }

    /// Returns a file's permissions.
    async fn permissions(&self, _path: &Path) -> Result<Permissions> {
        Err(Error::unsupported(Capability::Permissions))
    }

    /// Replaces all of a file's permissions.
    async fn set_permissions(&self, _path: &Path, _permissions: &Permissions) -> Result<()> {
        Err(Error::unsupported(Capability::Permissions))
    }

    /// Sets a file's modification time.
    async fn set_modified(&self, _path: &Path, _time: SystemTime) -> Result<()> {
        Err(Error::unsupported(Capability::SetModified))
    }

    /// Returns a URL that grants `access` to a file without credentials, and expires after
    /// `lifetime`.
    async fn signed_url(
        &self,
        _path: &Path,
        _access: SignedAccess,
        _lifetime: Duration,
    ) -> Result<String> {
        Err(Error::unsupported(Capability::SignedUrls))
    }

    /// Streams every version of the files below `dir`, including deleted files.
    ///
    /// Files come in the order of [`Backend::list`], and the versions of one file newest first.
    /// Errors are reported as that method reports them.
    fn list_versions(&self, _dir: &Path, _options: ListOptions) -> VersionListing {
        stream::iter([Err(Error::unsupported(Capability::OldVersions))]).boxed()
    }

    /// Returns whether the bucket may have replaced files without keeping their old versions, in a
    /// way that [`Backend::list_versions`] does not show.
    ///
    /// A store need not override this if it gives every unversioned file the ID `null`, as S3 does.
    async fn may_lack_old_versions(&self) -> Result<bool> {
        Ok(false)
    }

    /// Like [`Backend::stat`], for the version of a file that has the [ID](ListedVersion::id) `id`.
    async fn stat_version(&self, _path: &Path, _id: &str) -> Result<Stat> {
        Err(Error::unsupported(Capability::OldVersions))
    }

    /// Like [`Backend::read`], for the version of a file that has the [ID](ListedVersion::id) `id`.
    async fn read_version(
        &self,
        _path: &Path,
        _id: &str,
        _options: ReadOptions,
    ) -> Result<Download> {
        Err(Error::unsupported(Capability::OldVersions))
    }

    /// Opens an existing key or prefix that is not a valid [`Path`], such as `a//b`.
    ///
    /// Returns a store that can read and delete it, and its path in that store.
    async fn open_key(&self, _key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        Err(Error::unsupported("keys that are not valid paths"))
    }

    /// Deletes the object whose key a listing reported in [`Error::key`].
    async fn delete_key(&self, _key: &str) -> Result<()> {
        Err(Error::unsupported("keys that are not valid paths"))
    }

    /// Returns text that identifies the store's options for new files, such as their storage class
    /// and encryption key, if any is set. It must not contain a secret.
    ///
    /// An interrupted upload is resumed only if this has not changed.
    fn write_settings(&self) -> Option<String> {
        None
    }

    /// Returns the names and values of the settings in use, such as the endpoint and the region.
    /// They must not contain a secret.
    fn describe_connection(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// Loads the credentials, and says what kind they are and where they came from, without any
    /// secret. Returns `None` if the store has nothing to say about them.
    async fn describe_credentials(&self) -> Result<Option<String>> {
        Ok(None)
    }
}

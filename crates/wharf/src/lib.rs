//! One API for files, objects and message queues, wherever they live.
//!
//! # Opening
//!
//! [`dir`] and [`file()`] turn a URL or a local path into a handle. Handles are cheap to clone, connect
//! on first use, and do not need to be closed.
//!
//! ```
//! use wharf::prelude::*;
//!
//! # #[tokio::main] async fn main() -> wharf::Result<()> {
//! let photos = wharf::dir("memory://studio/photos").await?;
//! photos.file("2026/a.jpg")?.write("a picture").await?;
//!
//! let backup = wharf::dir("memory://archive/photos").await?;
//! let report = photos.copy_to(&backup).filter(|entry| entry.name().ends_with(".jpg")).await?;
//! assert_eq!(report.completed(), 1);
//! assert_eq!(backup.file("2026/a.jpg")?.read_range(2..).await?, "picture");
//! # Ok(()) }
//! ```
//!
//! If a URL could be either a file or a directory, use [`open()`]. [`source`] and [`destination`] open
//! the two sides of a copy by the rules of `cp`.
//!
//! # Blocking code
//!
//! Inside a tokio runtime, await each call. Outside one, end it with `.wait()` instead. Listings then
//! become iterators, and readers and writers implement the `std::io` traits.
//!
//! ```
//! use std::io::{BufRead, Write};
//!
//! let log = wharf::file("memory://logs/today.txt").wait()?;
//! let mut writer = log.writer().wait()?;
//! writeln!(writer, "started")?;
//! writer.finish()?; // The file appears only now.
//! assert_eq!(log.reader().wait()?.lines().count(), 1);
//! # Ok::<(), wharf::Error>(())
//! ```
//!
//! A forked child process can open and use its own handles. Calls on inherited handles fail with
//! [`ErrorKind::Forked`], and dropping those handles does not affect the parent.
//!
//! # Conditional writes
//!
//! A write can require that the file does not exist yet, or that it is still at a known version.
//!
//! ```
//! use wharf::ErrorKind;
//!
//! let counter = wharf::file("memory://state/counter").wait()?;
//! let first = counter.write("1").if_absent().wait()?;
//! let version = first.version().expect("this store has versions");
//! counter.write("2").if_version(version.clone()).wait()?;
//! let late = counter.write("2").if_version(version.clone()).wait();
//! assert_eq!(late.unwrap_err().kind(), ErrorKind::Changed);
//! # Ok::<(), wharf::Error>(())
//! ```
//!
//! # Queues
//!
//! [`queue()`] returns a [`Queue`]. Wharf renews the lease of a received message for as long as you
//! hold it. The message returns to the queue unless it is acknowledged.
//!
//! ```
//! # #[tokio::main] async fn main() -> wharf::Result<()> {
//! let jobs = wharf::queue("memory://thumbnails").await?;
//! jobs.push("2026/a.jpg").await?;
//!
//! async fn render(path: &str) -> wharf::Result<()> { Ok(()) }
//! let worker = jobs.work(|message| async move { render(message.text()?).await });
//! assert_eq!(worker.concurrency(32).drain().await?.completed(), 1);
//! # Ok(()) }
//! ```
//!
//! # Features
//!
//! | Feature | URLs | Typed builder |
//! | --- | --- | --- |
//! | `local` (default) | `path`, `file:///path` | `local::Local` |
//! | `memory` (default) | `memory://name/path`, and `memory://name` as a queue | `memory::Memory`, `memory_queue::MemoryQueue` |
//! | `s3` | `s3://bucket/key` | `s3::S3` |
//! | `azure-blob` | `az://container/key`, `abfs[s]://container@account.dfs.core.windows.net/key` | `azure_blob::AzureBlob` |
//! | `gcs` | `gs://bucket/key`, `gcs://` | `gcs::Gcs` |
//! | `sftp` | `sftp://user@host:port/path`, `ssh://` | `sftp::Sftp` |
//! | `hdfs` | `hdfs://host:port/path` | `hdfs::Hdfs` |
//! | `webhdfs` | `[s]webhdfs://host:port/path` | `webhdfs::WebHdfs` |
//! | `ftp` | `ftp[s]://user@host:port/path` | `ftp::Ftp` |
//! | `smb` | `smb://user@host/share/path` | `smb::Smb` |
//! | `jupyter` | `jupyter://host:port/path`, `jlab://` | `jupyter::Jupyter` |
//! | `git` | `git://path/to/repo:ref@path` | `git::Git` |
//! | `github` | `github://org:repo@ref/path` | `git::GitHub` |
//! | `dropbox` | `dropbox://path` | `dropbox::Dropbox` |
//! | `gdrive` | `gdrive://path` | `gdrive::GoogleDrive` |
//! | `http` | `http[s]://` to read, `dav[s]://` to list and write | `http::Http`, `http::WebDav` |
//! | `zip` (default) | `URL/a.zip/path`, `zip://path::URL` | `zip::Zip` |
//! | `cache` (default) | `filecache::URL`, `simplecache::`, `blockcache::`, `cached::` | `cache::{ListingCache, ContentCache, indexed}` |
//! | `http-cache` | `httpcache::URL` | `cache::HttpCache` |
//! | `object-store-0-14` | | `object_store_0_14::{FromObjectStore, AsObjectStore}` |
//! | `opendal-0-59` | | `opendal_0_59::FromOperator` |
//! | `dataset` (default) | Any, with `{placeholders}` | `dataset::Dataset` |
//! | `yaml`, `parquet`, `arrow-60` | | Those formats and that frame, for datasets |
//! | `sqs` | `sqs://name`, or a queue's own URL | `sqs::Sqs` |
//! | `azure-queue` | `azq://name` | `azure_queue::AzureQueue` |
//! | `full` | All of them | |
//!
//! [`Store::new`] and [`Queue::new`] wrap a typed backend. [`register`] and [`register_queue`] add a
//! scheme of your own. Any other scheme is looked up as a named remote in `wharf.toml` and `pfio.ini`.

mod archives;
mod caches;
pub mod doctor;
mod hints;
#[cfg(any(
    feature = "ftp",
    feature = "hdfs",
    feature = "http",
    feature = "jupyter",
    feature = "sftp",
    feature = "smb",
    feature = "webhdfs"
))]
mod login;
mod open;
#[cfg(feature = "dataset")]
mod open_dataset;
mod open_queue;
mod open_source;
mod registrations;
mod registry;
mod remotes;
mod route;
mod scheme;
mod schemes;
mod url;

#[cfg(feature = "azure-blob")]
pub use wharf_azure_blob as azure_blob;
#[cfg(feature = "azure-queue")]
pub use wharf_azure_queue as azure_queue;
#[cfg(feature = "cache")]
pub use wharf_cache as cache;
pub use wharf_core::queue as queue_backend;
pub use wharf_core::{Options, Secret, backend, parse_size};
// For the `wharf` command, whose summaries show sizes as a `Report` does.
#[doc(hidden)]
pub use wharf_core::format_size;
#[cfg(feature = "dataset")]
pub use wharf_dataset as dataset;
#[cfg(feature = "dropbox")]
pub use wharf_dropbox as dropbox;
pub use wharf_fs::{
    Access, Algorithm, BlockingReader, BlockingWriter, Buffering, Bytes, Capabilities, Capability,
    Checksum, Dir, Encryption, Entry, Error, ErrorKind, File, Glob, IntoBytes, Items, Iter, Kind,
    ListedVersion, Lock, LockHolder, Metadata, Node, Op, Path, Permissions, Properties, Reader,
    Report, Result, Scope, SignedAccess, Stat, Store, Usage, Version, Writer, builders,
};
#[cfg(feature = "ftp")]
pub use wharf_ftp as ftp;
#[cfg(feature = "gcs")]
pub use wharf_gcs as gcs;
#[cfg(feature = "gdrive")]
pub use wharf_gdrive as gdrive;
#[cfg(any(feature = "git", feature = "github"))]
pub use wharf_git as git;
#[cfg(feature = "hdfs")]
pub use wharf_hdfs as hdfs;
#[cfg(feature = "http")]
pub use wharf_http as http;
#[cfg(feature = "object-store-0-14")]
pub use wharf_interop::v0_14 as object_store_0_14;
#[cfg(feature = "jupyter")]
pub use wharf_jupyter as jupyter;
#[cfg(feature = "local")]
pub use wharf_local as local;
#[cfg(feature = "memory")]
pub use wharf_memory as memory;
#[cfg(feature = "memory")]
pub use wharf_memory_queue as memory_queue;
#[cfg(feature = "opendal-0-59")]
pub use wharf_opendal::v0_59 as opendal_0_59;
pub use wharf_poller::{self as poller, Message, Outgoing, Queue};
#[cfg(feature = "s3")]
pub use wharf_s3 as s3;
#[cfg(feature = "sftp")]
pub use wharf_sftp as sftp;
#[cfg(feature = "smb")]
pub use wharf_smb as smb;
#[cfg(feature = "sqs")]
pub use wharf_sqs as sqs;
// For the `wharf` command, which must not exit before a cancelled upload is aborted.
#[doc(hidden)]
pub use wharf_support::Cleanup;
pub use wharf_transfer as transfer;
#[cfg(feature = "webhdfs")]
pub use wharf_webhdfs as webhdfs;
#[cfg(feature = "zip")]
pub use wharf_zip as zip;

pub use crate::doctor::doctor;
pub use crate::open::{Open, destination, dir, file, open, option_names};
#[cfg(feature = "dataset")]
pub use crate::open_dataset::{OpenDataset, dataset};
pub use crate::open_queue::{OpenQueue, queue, queue_option_names};
pub use crate::open_source::{OpenSource, source};
pub use crate::registry::{register, register_queue};
pub use crate::scheme::{QueueScheme, Scheme};
pub use crate::url::Url;

/// The extension traits that add `copy_to`, `move_to`, `sync_to`, `unfinished_uploads`,
/// `with_cache`, `zip_to` and `open_zip` to handles.
pub mod prelude {
    #[cfg(feature = "cache")]
    pub use wharf_cache::CacheExt;
    #[cfg(feature = "zip")]
    pub use wharf_zip::{OpenZipExt, ZipExt};

    pub use wharf_transfer::{IfExists, TransferExt, UnfinishedExt};
}

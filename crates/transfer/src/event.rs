//! Defines the events that a transfer sends to its listeners.

use wharf_core::{Error, Path};

/// How a file reached its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Its bytes were streamed through this process.
    Streamed,
    /// The operating system or the service copied it.
    Direct,
    /// It was renamed.
    Renamed,
    /// A custom [`Strategy`](crate::Strategy) wrote it.
    Custom,
}

/// Why a file was skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SkipReason {
    /// A file with its name already exists at the destination.
    Exists,
    /// It is one of Wharf's own temporary or lock files. See [`Path::is_internal`].
    Internal,
    /// A sync, a worker or a copy with `atomic=false` found an identical file at the destination.
    Unchanged,
    /// The destination is newer, and [`only_if_newer`](crate::SyncTo::only_if_newer) is set.
    Newer,
    /// An earlier run of this transfer copied it, and neither file has changed since.
    AlreadyCopied,
    /// It is really in the destination, and a symlink or an alias in the source leads to it.
    InDestination,
    /// A sync found it in an archive storage class, from which it must be restored to be read.
    Archived,
}

/// Something that happened during a transfer. Paths are relative to the source directory.
///
/// Each file is first `Found`, and then ends as `Done`, `Planned`, `Skipped` or `Failed`, unless the
/// transfer is stopped first. For a file that is done, the bytes of its `Resumed` and `Progress`
/// events add up to its size.
///
/// ```
/// use wharf_fs::Store;
/// use wharf_memory::Memory;
/// use wharf_transfer::{Event, TransferExt};
///
/// let source = Store::new(Memory::new()).root();
/// source.file("a.txt")?.write("text").wait()?;
///
/// let copy = source.copy_to(Store::new(Memory::new()).root()).on_event(|event| match event {
///     Event::Done { path, size, .. } => println!("copied {path} ({size} bytes)"),
///     Event::Failed { error, .. } => eprintln!("{error}"),
///     _ => {}
/// });
/// copy.wait()?;
/// # Ok::<(), wharf_fs::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Event {
    /// The listing returned a file of `size` bytes that the filters accept.
    #[non_exhaustive]
    Found { path: Path, size: u64 },
    /// The listing has ended, so no more files will be found.
    #[non_exhaustive]
    Listed {},
    /// Another `bytes` of a file have been copied.
    #[non_exhaustive]
    Progress { path: Path, bytes: u64 },
    /// An earlier run already copied `bytes` of a file.
    #[non_exhaustive]
    Resumed { path: Path, bytes: u64 },
    /// A file of `size` bytes has reached its destination.
    #[non_exhaustive]
    Done { path: Path, size: u64, method: Method },
    /// In a dry run or a plan, a file of `size` bytes would be copied to the URL `target`.
    #[non_exhaustive]
    Planned { path: Path, size: u64, target: String },
    /// A file of `size` bytes was skipped.
    #[non_exhaustive]
    Skipped { path: Path, size: u64, reason: SkipReason },
    /// A sync deleted a file of `size` bytes from the destination, or would have in a dry run.
    #[non_exhaustive]
    Deleted { path: Path, size: u64 },
    /// Something failed with `remaining` bytes left to copy. `path` is `None` if the failure does
    /// not belong to a file that was found, such as a failed listing. The error then says what failed.
    #[non_exhaustive]
    Failed { path: Option<Path>, remaining: u64, error: Error },
    /// Nothing failed, but the result may not be what was intended. `message` explains why, and is
    /// also logged through `tracing`.
    #[non_exhaustive]
    Warning { message: String },
}

impl Event {
    /// Returns a failure that does not belong to a file that was `Found`.
    pub(crate) fn failure_without_path(error: Error) -> Self {
        Self::Failed { path: None, remaining: 0, error }
    }
}

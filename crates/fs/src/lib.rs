//! Files and directories on any store.
//!
//! Wrap a backend in a [`Store`], and get [`Dir`] and [`File`] handles from it. A handle is only a
//! store and a path: it is cheap to clone, and creating one does no I/O.
//!
//! A method that does I/O returns a builder. Set any options on it, and then either `.await` it
//! inside a tokio runtime or call `.wait()` in blocking code.
//!
//! ```
//! use wharf_fs::Store;
//! use wharf_memory::Memory;
//!
//! let notes = Store::new(Memory::new()).dir("notes")?;
//! notes.file("2026/monday.txt")?.write("first\nsecond\n").wait()?;
//!
//! for entry in notes.glob("*/*.txt").wait() {
//!     let lines = entry?.into_file()?.lines().all().wait()?;
//!     assert_eq!(lines, ["first", "second"]);
//! }
//! # Ok::<(), wharf_fs::Error>(())
//! ```

mod blocking;
mod chunker;
mod dir;
mod entry;
mod file;
mod glob;
mod handle;
mod history;
mod list;
mod lock;
mod measure;
mod node;
mod properties;
mod ranges;
mod read;
mod reader;
mod remove;
mod rename;
mod store;
mod walk;
mod write;

pub use bytes::Bytes;
pub use wharf_core::backend::{ListedVersion, SignedAccess};
pub use wharf_core::{
    Access, Algorithm, Capabilities, Capability, Checksum, Encryption, Error, ErrorKind, IntoBytes,
    Kind, Metadata, Path, Permissions, Properties, Report, Result, Scope, Stat, Version,
};
pub use wharf_support::{Items, Iter, Op};

pub use crate::blocking::{BlockingReader, BlockingWriter};
pub use crate::dir::Dir;
pub use crate::entry::Entry;
pub use crate::file::File;
pub use crate::glob::Glob;
pub use crate::lock::{Lock, LockHolder};
pub use crate::measure::Usage;
pub use crate::node::Node;
pub use crate::reader::{Buffering, Reader};
pub use crate::store::Store;
pub use crate::write::Writer;

/// The builder types that methods with options return. Programs rarely need to name them.
pub mod builders {
    pub use crate::dir::CreateDir;
    pub use crate::file::SignUrl;
    pub use crate::lock::TakeLock;
    pub use crate::measure::{Count, Measure, Size};
    pub use crate::properties::UpdateProperties;
    pub use crate::ranges::ReadRanges;
    pub use crate::read::{Lines, Read, ReadText};
    pub use crate::reader::OpenReader;
    pub use crate::remove::{RemoveAll, RemoveFile};
    pub use crate::rename::{RenameDir, RenameFile};
    pub use crate::write::{OpenWriter, Write, WriteText};
}

//! The optional features that a store can declare, and the check that one is supported.

use std::fmt;

use crate::{Error, Result};

/// An optional feature of a store. Every store supports `stat` and `read`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Capability {
    /// Lists directories.
    List,
    /// Writes and deletes files.
    Write,
    /// Writes are atomic: readers see either the whole old file or the whole new one.
    AtomicWrite,
    /// Files have a version that a read can be pinned to.
    Versions,
    /// A write can require that the file does not exist.
    CreateIfAbsent,
    /// A write can require that the file has a given version.
    CompareAndSwap,
    /// Copies a file without passing its bytes through this process.
    DirectCopy,
    /// Renames a file atomically, and a directory too if the store has [`Capability::Hierarchy`].
    Rename,
    /// Stores empty directories.
    Directories,
    /// Directories are real: they outlive their files, and a name is never both file and directory.
    Hierarchy,
    /// Stores a content type, other content headers and user metadata with a file.
    Properties,
    /// Stores tags with a file.
    Tags,
    /// Reads and sets a file's permissions.
    Permissions,
    /// Sets a file's modification time.
    SetModified,
    /// Creates URLs that grant access for a limited time.
    SignedUrls,
    /// Omits some files from listings, and deletes them along with their directory. Moves and syncs
    /// therefore never remove a directory from such a store.
    HidesFiles,
    /// Lists and reads the old versions of files, if the bucket keeps them.
    OldVersions,
}

impl Capability {
    /// Every capability, in a stable order.
    pub const ALL: &[Self] = &[
        Self::List,
        Self::Write,
        Self::AtomicWrite,
        Self::Versions,
        Self::CreateIfAbsent,
        Self::CompareAndSwap,
        Self::DirectCopy,
        Self::Rename,
        Self::Directories,
        Self::Hierarchy,
        Self::Properties,
        Self::Tags,
        Self::Permissions,
        Self::SetModified,
        Self::SignedUrls,
        Self::HidesFiles,
        Self::OldVersions,
    ];

    /// The bit that represents this capability in a [`Capabilities`] set.
    fn bit(self) -> u64 {
        1 << self as u32
    }
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::List => "listing",
            Self::Write => "writing",
            Self::AtomicWrite => "atomic writes",
            Self::Versions => "version pinning",
            Self::CreateIfAbsent => "create-if-absent",
            Self::CompareAndSwap => "compare-and-swap",
            Self::DirectCopy => "direct copies",
            Self::Rename => "atomic renames",
            Self::Directories => "empty directories",
            Self::Hierarchy => "real directories",
            Self::Properties => "metadata and content headers",
            Self::Tags => "tags",
            Self::Permissions => "permissions",
            Self::SetModified => "setting times",
            Self::SignedUrls => "signed URLs",
            Self::HidesFiles => "hiding files",
            Self::OldVersions => "old versions",
        })
    }
}

/// The set of optional features that a store supports.
///
/// ```
/// use wharf_core::{Capabilities, Capability, ErrorKind};
///
/// let writable = Capabilities::of(&[Capability::List, Capability::Write]);
/// assert!(writable.has(Capability::Write));
///
/// let read_only = writable.without(Capability::Write);
/// let error = read_only.require(Capability::Write).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Unsupported);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Capabilities(u64);

impl Capabilities {
    /// Creates a set that contains exactly these capabilities.
    pub fn of(capabilities: &[Capability]) -> Self {
        capabilities.iter().copied().fold(Self::default(), Self::with)
    }

    /// Returns the set with `capability` added.
    #[must_use]
    pub fn with(self, capability: Capability) -> Self {
        Self(self.0 | capability.bit())
    }

    /// Returns the set with `capability` removed.
    #[must_use]
    pub fn without(self, capability: Capability) -> Self {
        Self(self.0 & !capability.bit())
    }

    /// Returns whether the set contains `capability`.
    pub fn has(self, capability: Capability) -> bool {
        self.0 & capability.bit() != 0
    }

    /// Checks that the set contains `capability`.
    ///
    /// # Errors
    ///
    /// Returns an `Unsupported` error that names the capability if it is missing.
    pub fn require(self, capability: Capability) -> Result<()> {
        if self.has(capability) { Ok(()) } else { Err(Error::unsupported(capability)) }
    }
}

impl fmt::Debug for Capabilities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let present = Capability::ALL.iter().filter(|capability| self.has(**capability));
        f.debug_set().entries(present).finish()
    }
}

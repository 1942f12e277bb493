//! The result of a stat call: kind, size, modification time, version and other metadata.

use std::fmt;
use std::time::SystemTime;

use crate::{Checksum, Encryption, Properties};

/// The read, write and execute bits of a Unix mode, without the file type, setuid, setgid or sticky
/// bit.
const PERMISSION_BITS: u32 = 0o777;

/// The type of a directory entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A file or object.
    File,
    /// A directory: a real one, a folder marker, or a prefix that is implied by the paths below it.
    Dir,
    /// A symlink, pipe, socket or device. Only calls that do not follow symlinks return this.
    Special,
}

/// An opaque token, such as an ETag, that changes whenever a file's content does. It is not a
/// checksum.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Version(String);

impl Version {
    /// Wraps a token from a backend, or one that was saved earlier.
    pub fn new(token: impl Into<String>) -> Self {
        Self(token.into())
    }

    /// Returns the token as a string.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The metadata of a file or directory.
///
/// Only the kind and size are always present. A backend adds whatever else its service reports:
///
/// ```
/// use std::time::SystemTime;
///
/// use wharf_core::{Stat, Version};
///
/// let stat = Stat::file(1024).with_modified(SystemTime::now()).with_version(Version::new("v7"));
/// assert!(stat.is_file());
/// assert_eq!(stat.size(), 1024);
/// assert_eq!(stat.version().map(Version::as_str), Some("v7"));
/// assert_eq!(stat.checksum(), None);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stat {
    kind: Kind,
    size: u64,
    modified: Option<SystemTime>,
    version: Option<Version>,
    mode: Option<u32>,
    checksum: Option<Checksum>,
    properties: Option<Box<Properties>>,
    storage_class: Option<Box<str>>,
    inherits_storage_class: bool,
    is_archived: bool,
    encryption: Option<Box<Encryption>>,
}

impl Stat {
    fn new(kind: Kind, size: u64) -> Self {
        Self {
            kind,
            size,
            modified: None,
            version: None,
            mode: None,
            checksum: None,
            properties: None,
            storage_class: None,
            inherits_storage_class: false,
            is_archived: false,
            encryption: None,
        }
    }

    /// Creates the metadata of a file of `size` bytes.
    pub fn file(size: u64) -> Self {
        Self::new(Kind::File, size)
    }

    /// Creates the metadata of a directory.
    pub fn dir() -> Self {
        Self::new(Kind::Dir, 0)
    }

    /// Creates the metadata of a symlink or special file.
    pub fn special() -> Self {
        Self::new(Kind::Special, 0)
    }

    /// Sets the modification time.
    #[must_use]
    pub fn with_modified(mut self, modified: impl Into<Option<SystemTime>>) -> Self {
        self.modified = modified.into();
        self
    }

    /// Sets the version.
    #[must_use]
    pub fn with_version(mut self, version: impl Into<Option<Version>>) -> Self {
        self.version = version.into();
        self
    }

    /// Sets the Unix mode. Only the nine permission bits are kept.
    #[must_use]
    pub fn with_mode(mut self, mode: impl Into<Option<u32>>) -> Self {
        self.mode = mode.into().map(|mode| mode & PERMISSION_BITS);
        self
    }

    /// Sets the checksum.
    #[must_use]
    pub fn with_checksum(mut self, checksum: impl Into<Option<Checksum>>) -> Self {
        self.checksum = checksum.into();
        self
    }

    /// Sets the properties.
    #[must_use]
    pub fn with_properties(mut self, properties: Properties) -> Self {
        self.properties = Some(Box::new(properties));
        self
    }

    /// Sets the storage class or access tier.
    #[must_use]
    pub fn with_storage_class(mut self, storage_class: Option<&str>) -> Self {
        self.storage_class = storage_class.map(Box::from);
        self
    }

    /// Sets whether the storage class is only the account's default, and was never set on the file.
    #[must_use]
    pub fn with_inherited_storage_class(mut self, is_inherited: bool) -> Self {
        self.inherits_storage_class = is_inherited;
        self
    }

    /// Sets whether the file must be restored from an archive before it can be read.
    #[must_use]
    pub fn with_archived(mut self, is_archived: bool) -> Self {
        self.is_archived = is_archived;
        self
    }

    /// Sets how the service has encrypted the file.
    #[must_use]
    pub fn with_encryption(mut self, encryption: Option<Encryption>) -> Self {
        self.encryption = encryption.map(Box::new);
        self
    }

    /// Returns the type of the entry.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Returns whether the entry is a file.
    pub fn is_file(&self) -> bool {
        self.kind == Kind::File
    }

    /// Returns whether the entry is a directory.
    pub fn is_dir(&self) -> bool {
        self.kind == Kind::Dir
    }

    /// Returns a file's length in bytes, or zero for any other entry.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Returns the modification time, if the store reports one.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// Returns a file's version, if the store has versions.
    pub fn version(&self) -> Option<&Version> {
        self.version.as_ref()
    }

    /// Returns the nine permission bits, if the store has Unix modes.
    pub fn mode(&self) -> Option<u32> {
        self.mode
    }

    /// Returns the stored checksum of the whole file, if the store reported one. Most listings do
    /// not.
    pub fn checksum(&self) -> Option<&Checksum> {
        self.checksum.as_ref()
    }

    /// Returns a file's properties, or `None` if the store has none. Listings always omit them.
    pub fn properties(&self) -> Option<&Properties> {
        self.properties.as_deref()
    }

    /// Returns a file's storage class or access tier as the service names it, such as
    /// `STANDARD_IA` on S3 or `Cool` on Azure.
    pub fn storage_class(&self) -> Option<&str> {
        self.storage_class.as_deref()
    }

    /// Returns whether the storage class follows the account's default, as an inferred tier does on
    /// Azure. A move does not set such a class on the new file.
    pub fn inherits_storage_class(&self) -> bool {
        self.inherits_storage_class
    }

    /// Returns whether the file appears to need restoring from an archive before it can be read.
    ///
    /// A listing may not show that a file has been restored. Only a read is certain: it fails with
    /// [`ErrorKind::Archived`](crate::ErrorKind::Archived).
    pub fn is_archived(&self) -> bool {
        self.is_archived
    }

    /// Returns how the service has encrypted a file, if it reported that. Listings omit it.
    pub fn encryption(&self) -> Option<&Encryption> {
        self.encryption.as_deref()
    }
}

//! The options and preconditions of a write, and updates to a stored file's properties.

use std::time::SystemTime;

use crate::{
    Capabilities, Capability, Encryption, Error, ErrorKind, Metadata, Properties, Result, Stat,
    Version,
};

/// A precondition that must hold at the moment when a write becomes visible.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// No precondition: any existing file is replaced.
    #[default]
    Always,
    /// The file must not exist. Otherwise the write fails with `AlreadyExists`.
    IfAbsent,
    /// The file must exist and have this version. Otherwise the write fails with `Changed`.
    IfVersion(Version),
}

impl Condition {
    /// Checks the condition against the file's `current` version, which is `None` if there is no
    /// file.
    ///
    /// # Errors
    ///
    /// Returns [`Condition::failure`] if the condition does not hold.
    pub fn check(&self, current: Option<&Version>) -> Result<()> {
        match self {
            Self::IfAbsent if current.is_some() => Err(self.failure()),
            Self::IfVersion(version) if current != Some(version) => Err(self.failure()),
            _ => Ok(()),
        }
    }

    /// Returns the error that a write fails with when the condition does not hold.
    pub fn failure(&self) -> Error {
        match self {
            Self::IfAbsent => ErrorKind::AlreadyExists.into(),
            _ => Error::changed(),
        }
    }
}

/// The options of a write. Start from `WriteOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The precondition of the write.
    pub condition: Condition,
    /// Content headers and metadata for the new file.
    pub properties: Properties,
    /// Tags for the new file.
    pub tags: Metadata,
    /// The modification time to set, instead of the current time.
    pub modified: Option<SystemTime>,
    /// The Unix mode of a new file, before the umask is applied. A replaced file keeps its mode.
    pub mode: Option<u32>,
    /// Whether the file must be able to survive a power failure once the write has succeeded.
    pub durable: bool,
    /// Whether the upload will be [kept](super::Upload::keep), in which case a later run may need
    /// to recognise the committed file.
    pub resumable: bool,
    /// Whether [`Condition::IfAbsent`] may be checked just before the write instead of atomically,
    /// if the server turns out to have no conditional writes.
    pub may_check_first: bool,
    /// The storage class of the file that is being moved here. The store's own options override it.
    pub storage_class: Option<String>,
    /// The encryption of the file that is being moved here. The store's own options override it.
    pub encryption: Option<Encryption>,
}

impl WriteOptions {
    /// Keeps the storage class and the encryption key of a file that is moved within one service.
    ///
    /// Encryption with the service's own key is kept only within one bucket. In another bucket it
    /// could be weaker than that bucket's default.
    pub fn keep_storage_of(&mut self, moved: &Stat, is_same_bucket: bool) {
        if let Some(storage_class) = moved.storage_class()
            && !moved.inherits_storage_class()
        {
            self.storage_class = Some(storage_class.to_owned());
        }
        if let Some(encryption) = moved.encryption()
            && (is_same_bucket || encryption.key.is_some())
        {
            self.encryption = Some(encryption.clone());
        }
    }

    /// Checks that a store with `capabilities` can honour every option.
    ///
    /// # Errors
    ///
    /// Returns `Unsupported`, naming the first capability that is missing.
    pub fn check(&self, capabilities: Capabilities) -> Result<()> {
        capabilities.require(Capability::Write)?;
        match self.condition {
            Condition::Always => {}
            Condition::IfAbsent if self.may_check_first => {}
            Condition::IfAbsent => capabilities.require(Capability::CreateIfAbsent)?,
            Condition::IfVersion(_) => capabilities.require(Capability::CompareAndSwap)?,
        }
        if !self.properties.is_empty() {
            capabilities.require(Capability::Properties)?;
        }
        if !self.tags.is_empty() {
            capabilities.require(Capability::Tags)?;
        }
        if self.modified.is_some() {
            capabilities.require(Capability::SetModified)?;
        }
        if self.mode.is_some() {
            capabilities.require(Capability::Hierarchy)?;
            capabilities.require(Capability::Permissions)?;
        }
        Ok(())
    }
}

/// A change to a stored file's properties. Fields that are `None` are left unchanged.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PropertyUpdate {
    /// The new content type.
    pub content_type: Option<String>,
    /// The new metadata, which replaces all existing metadata.
    pub metadata: Option<Metadata>,
    /// The new tags, which replace all existing tags.
    pub tags: Option<Metadata>,
}

impl PropertyUpdate {
    /// Returns whether the update changes anything other than tags.
    pub fn changes_properties(&self) -> bool {
        self.content_type.is_some() || self.metadata.is_some()
    }

    /// Returns `current` with the update applied.
    pub fn applied_to(&self, mut current: Properties) -> Properties {
        if let Some(content_type) = &self.content_type {
            current.content_type = Some(content_type.clone());
        }
        if let Some(metadata) = &self.metadata {
            current.metadata = metadata.clone();
        }
        current
    }
}

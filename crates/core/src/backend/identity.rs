//! Identifies stores and locations in them, to detect that two paths are the same or overlap.

use crate::Path;

/// Identifies a store or queue, regardless of who opened it and with which credentials.
///
/// ```
/// use wharf_core::backend::Identity;
///
/// let photos = Identity::new("acme:https://storage.example.com", "photos");
/// let backups = Identity::new("acme:https://storage.example.com", "backups");
/// assert_ne!(photos, backups);
/// assert_eq!(photos.service(), backups.service());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    service: String,
    root: String,
    viewed: Option<Box<Identity>>,
}

impl Identity {
    /// Creates an identity. `service` uniquely names the protocol and endpoint, and `root` is the
    /// bucket or directory on it.
    ///
    /// Stores with the same `service` may be able to copy from each other directly.
    pub fn new(service: impl Into<String>, root: impl Into<String>) -> Self {
        Self { service: service.into(), root: root.into(), viewed: None }
    }

    /// Records that this store shows the files of the store `viewed` under other names.
    #[must_use]
    pub fn as_view_of(mut self, viewed: Identity) -> Self {
        self.viewed = Some(Box::new(viewed));
        self
    }

    /// Returns the identity of the store that holds the files. That is this one, unless it is a
    /// [view](Identity::as_view_of).
    pub fn holder(&self) -> &Identity {
        self.viewed.as_deref().unwrap_or(self)
    }

    /// Returns the protocol and endpoint.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// Returns the bucket or directory.
    pub fn root(&self) -> &str {
        &self.root
    }
}

/// The real location of a path, after following symlinks. Used to detect that two paths overlap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    identity: Identity,
    path: Path,
}

impl Place {
    /// Creates the location of `path` in the store `identity`.
    pub fn new(identity: Identity, path: Path) -> Self {
        Self { identity, path }
    }

    /// Returns the identity of the store.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Returns the path within the store.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the location of `path` below this one.
    ///
    /// A store that is contained in a file, such as an archive, resolves to locations below that
    /// file.
    #[must_use]
    pub fn join(&self, path: &Path) -> Self {
        Self::new(self.identity.clone(), self.path.concat(path))
    }

    /// Returns this location relative to `base`, or `None` if it is neither `base` nor below it.
    pub fn relative_to(&self, base: &Place) -> Option<Path> {
        if self.identity != base.identity {
            return None;
        }
        self.path.relative_to(&base.path)
    }

    /// Returns whether this is the root of a bucket or file system.
    pub fn is_root(&self) -> bool {
        self.path.is_root()
    }
}

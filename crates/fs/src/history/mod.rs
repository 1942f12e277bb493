//! Lists the old versions of files, and opens files and directories as they once were.

mod snapshot;

use std::sync::Arc;
use std::time::SystemTime;

use futures::future::ready;
use futures::{StreamExt, TryStreamExt};
use wharf_core::backend::{Backend, ListOptions, ListedVersion, VersionListing};
use wharf_core::{Capability, Error, Path, Result};

use self::snapshot::{Selector, Snapshot};
use crate::walk::recursive_options;
use crate::{Dir, File, Items, Store};

impl Store {
    /// Returns a read-only store that has each file as it was at `time`. This sends no request.
    ///
    /// The bucket must have kept its old versions. If a file is known to have been written later
    /// without that, listing or reading it fails.
    ///
    /// # Errors
    ///
    /// - `Unsupported` if the store lacks [`Capability::OldVersions`].
    /// - `InvalidInput` if `time` is in the future.
    pub fn as_of(&self, time: SystemTime) -> Result<Store> {
        if time > SystemTime::now() {
            return Err(Error::invalid_input("the time to read as of is in the future"));
        }
        self.snapshot(Selector::AsOf(time))
    }

    fn snapshot(&self, selector: Selector) -> Result<Store> {
        self.capabilities().require(Capability::OldVersions)?;
        Ok(self.layered(|backend| Arc::new(Snapshot::new(backend, selector))))
    }
}

impl Dir {
    /// Returns a read-only handle to this directory as it was at `time`.
    ///
    /// To restore a tree, copy or sync from this handle. The destination may be the directory itself.
    ///
    /// # Errors
    ///
    /// Fails as [`Store::as_of`] does.
    pub fn as_of(&self, time: SystemTime) -> Result<Dir> {
        Ok(self.on(&self.store().as_of(time).map_err(|error| error.at("open", self.url()))?))
    }

    /// Lists every version of the files directly inside this directory, and its subdirectories.
    ///
    /// Deleted files are included. The versions of one file come together, newest first.
    ///
    /// # Errors
    ///
    /// Fails with `Unsupported` if the store lacks [`Capability::OldVersions`], and otherwise as
    /// [`Dir::list`] does.
    pub fn list_versions(&self) -> Items<ListedVersion> {
        self.handle.call_streaming("list the versions in", |backend, path| {
            backend.capabilities().require(Capability::OldVersions)?;
            Ok(backend.list_versions(&path, ListOptions::default()))
        })
    }

    /// Like [`Dir::list_versions`], for every file under this directory. Directories are left out.
    pub fn walk_versions(&self) -> Items<ListedVersion> {
        self.handle.call_streaming("list the versions in", |backend, path| {
            backend.capabilities().require(Capability::OldVersions)?;
            let versions = backend.list_versions(&path, recursive_options());
            Ok(versions.try_filter(|version| ready(version.stat.is_file())))
        })
    }
}

impl File {
    /// Lists this file's versions, newest first. A file that never existed has none.
    ///
    /// # Errors
    ///
    /// Fails as [`Dir::list_versions`] does.
    pub fn versions(&self) -> Items<ListedVersion> {
        self.handle.call_streaming("list the versions of", |backend, path| {
            backend.capabilities().require(Capability::OldVersions)?;
            Ok(versions_of_file(&*backend, &path))
        })
    }

    /// Returns a read-only handle to the version of this file that has the [ID](ListedVersion::id)
    /// `id`. This sends no request.
    ///
    /// # Errors
    ///
    /// Fails with `Unsupported` if the store lacks [`Capability::OldVersions`].
    pub fn at_version(&self, id: impl Into<String>) -> Result<File> {
        let store = self.store().snapshot(Selector::Id(id.into()));
        Ok(self.on(&store.map_err(|error| error.at("open", self.url()))?))
    }

    /// Returns a read-only handle to this file as it was at `time`.
    ///
    /// # Errors
    ///
    /// Fails as [`Store::as_of`] does.
    pub fn as_of(&self, time: SystemTime) -> Result<File> {
        Ok(self.on(&self.store().as_of(time).map_err(|error| error.at("open", self.url()))?))
    }
}

/// Lists the versions of the one file at `path`.
fn versions_of_file(backend: &dyn Backend, path: &Path) -> VersionListing {
    let name = path.name().to_owned();
    let mut options = ListOptions::default();
    options.name_prefix.clone_from(&name);
    // The file's own versions come first, since its name sorts before every longer one.
    let is_own = move |item: &Result<ListedVersion>| match item {
        Ok(version) => version.stat.is_file() && version.path.as_str() == name,
        Err(error) => error.entry().is_none() && error.key().is_none(),
    };
    let versions = backend.list_versions(&path.parent().unwrap_or_default(), options);
    versions.take_while(move |item| ready(is_own(item))).boxed()
}

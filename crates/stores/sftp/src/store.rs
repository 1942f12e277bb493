//! The `Sftp` store: its capabilities, identity, reads and writes.

use std::sync::Arc;
use std::time::SystemTime;

use wharf_core::backend::{
    Body, Download, Identity, Place, ReadOptions, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Capability, Path, Result, Stat};
use wharf_tree as tree;
use wharf_tree::{ReadableStore, StagedFile, WritableStore};

use crate::attributes::to_attributes;
use crate::server::Server;
use crate::{read, write};

/// A store for the files that one user can access on an SFTP server.
///
/// Create it with [`Sftp::builder`]:
///
/// ```no_run
/// use wharf_sftp::Sftp;
///
/// let store = Sftp::builder("files.example.org").user("deploy").in_home().wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Sftp(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(Sftp);

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = tree::file_system_capabilities();
        if !self.target.is_atomic {
            capabilities = capabilities.without(Capability::AtomicWrite);
        }
        if !self.target.sends_setstat {
            capabilities =
                capabilities.without(Capability::SetModified).without(Capability::Permissions);
        }
        capabilities
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        read::download(self, path, options).await
    }

    async fn resolve(&self, path: &Path) -> Result<Place> {
        // Rooted at `/`, so that `~/a` and `/home/ann/a` resolve to the same place.
        let identity = Identity::new(self.identity.service(), "/");
        Ok(Place::new(identity, self.absolute_path(path).await?))
    }
}

#[async_trait]
impl WritableStore for Server {
    async fn write(
        self: Arc<Self>,
        path: &Path,
        body: Body,
        options: &WriteOptions,
    ) -> Result<Stat> {
        let staged = StagedFile::begin(self.clone(), path, options).await?;
        let written = write::upload(self.clone(), &staged, body, options).await;
        staged.finish(written, &self.cleaner).await
    }

    async fn set_mode(&self, path: &Path, mode: u32) -> Result<()> {
        self.set_attributes(path, to_attributes(Some(mode), None)).await
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        self.set_attributes(path, to_attributes(None, Some(time))).await
    }
}

//! The `Smb` store: its capabilities, identity, reads and writes.

use std::sync::Arc;
use std::time::SystemTime;

use smb2::FileTimes;
use wharf_core::backend::{Body, Download, Identity, ReadOptions, WriteOptions, async_trait};
use wharf_core::{Capabilities, Capability, Path, Result, Stat};
use wharf_net::Backoff;
use wharf_tree as tree;
use wharf_tree::{ReadableStore, StagedFile, WritableStore};

use crate::connection::Share;
use crate::server::Server;
use crate::{names, read, write};

/// A store for the files that one user can access on an SMB share.
///
/// Create it with [`Smb::builder`]:
///
/// ```
/// use wharf_smb::Smb;
///
/// let store = Smb::builder("files.example.org", "data").login(r"LAB\ann", "secret").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Smb(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(Smb);

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        let capabilities = tree::file_system_capabilities().without(Capability::Permissions);
        if self.settings.atomic {
            capabilities
        } else {
            capabilities.without(Capability::AtomicWrite)
        }
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn may_hide_links(&self) -> bool {
        true
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        let backoff = Backoff::new(self.settings.retry_policy.retries);
        tree::read(self, path, options, backoff, read::open_range).await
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
        let written = write::upload(&self, &staged, body, options).await;
        staged.finish(written, &self.cleaner).await
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        names::check(path)
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        let set_times = |mut share: Share| async move {
            let times = FileTimes::new().set_modified(time);
            share.tree.set_times(&mut share.connection, path.as_str(), times).await
        };
        self.with_share(set_times).await
    }
}

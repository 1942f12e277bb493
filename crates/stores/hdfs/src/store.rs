//! The `Hdfs` store: its capabilities, identity, reads and writes.

use std::sync::Arc;
use std::time::SystemTime;

use hdfs_native::Client;
use wharf_core::backend::{Body, Download, Identity, ReadOptions, WriteOptions, async_trait};
use wharf_core::{Capabilities, Path, Result, Stat};
use wharf_hadoop as hadoop;
use wharf_net::Backoff;
use wharf_tree as tree;
use wharf_tree::{ReadableStore, StagedFile, WritableStore};

use crate::server::{Server, remote_path};
use crate::{read, write};

/// Passing this as a time to `set_times` leaves that time unchanged. It is Java's `-1`.
const KEEP_TIME: u64 = u64::MAX;

/// A store for the files that one user can access on an HDFS cluster.
///
/// Create it with [`Hdfs::builder`]:
///
/// ```no_run
/// use wharf_hdfs::Hdfs;
///
/// let store = Hdfs::builder("my-name-service").config_dir("/etc/hadoop/conf").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Hdfs(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(Hdfs);

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        hadoop::capabilities(self.settings.atomic)
    }

    fn identity(&self) -> &Identity {
        &self.identity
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
        hadoop::check_name(path)
    }

    async fn set_mode(&self, path: &Path, mode: u32) -> Result<()> {
        let set_permission =
            |client: Client| async move { client.set_permission(&remote_path(path), mode).await };
        self.with_client(set_permission).await
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        let modified = hadoop::unix_millis(time);
        let set_times = |client: Client| async move {
            client.set_times(&remote_path(path), modified, KEEP_TIME).await
        };
        self.with_client(set_times).await
    }
}

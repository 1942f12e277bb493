//! The `WebHdfs` store: its capabilities, identity, reads and writes.

use std::sync::Arc;
use std::time::SystemTime;

use wharf_core::backend::{Body, Download, Identity, ReadOptions, WriteOptions, async_trait};
use wharf_core::{Capabilities, Path, Result, Stat};
use wharf_hadoop as hadoop;
use wharf_tree as tree;
use wharf_tree::{ReadableStore, StagedFile, WritableStore};

use crate::data_node;
use crate::server::Server;

/// A store for the files on an HDFS cluster, accessed over HTTP.
///
/// Create it with [`WebHdfs::builder`]:
///
/// ```
/// use wharf_webhdfs::WebHdfs;
///
/// let store = WebHdfs::builder("https://namenode:9871").token("a-delegation-token").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct WebHdfs(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(WebHdfs);

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        hadoop::capabilities(self.atomic)
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        let backoff = self.session.backoff();
        tree::read(self, path, options, backoff, data_node::open_range).await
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
        let written = data_node::upload(&self, &staged, body, options).await;
        staged.finish(written, &self.cleaner).await
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        hadoop::check_name(path)
    }

    async fn set_mode(&self, path: &Path, mode: u32) -> Result<()> {
        let request = self.request("PUT", "SETPERMISSION", path);
        self.modify(request.query("permission", format!("{mode:o}"))).await
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        let request = self.request("PUT", "SETTIMES", path);
        self.modify(request.query("modificationtime", hadoop::unix_millis(time))).await
    }
}

//! The `WebDav` store: its capabilities, identity, reads and writes.

use std::sync::Arc;

use wharf_bytes::Spill;
use wharf_core::backend::{
    Body, Completeness, Download, Identity, Place, ReadOptions, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, ErrorKind, Path, Result, Stat};
use wharf_tree as tree;
use wharf_tree::{EditableTree, ReadableStore, StagedFile, Tree, WritableStore};

use super::moving::is_safe_move_destination;
use super::server::Server;

/// A store for the files below one WebDAV collection.
///
/// Create it with [`WebDav::builder`]:
///
/// ```no_run
/// use wharf_http::WebDav;
///
/// let store = WebDav::builder("https://example.org/dav").login("ann", "secret").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct WebDav(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(WebDav);

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        tree::basic_capabilities()
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn completeness(&self) -> Completeness {
        self.quirks.completeness()
    }

    fn may_hide_links(&self) -> bool {
        true
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        // A `GET` of a collection can succeed and return an index page, so check the type first.
        // A read that is pinned to a version has already done a stat.
        if options.version.is_none() && self.lstat(path).await?.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        self.downloader.read(path, self.url(path), options).await
    }

    async fn resolve(&self, path: &Path) -> Result<Place> {
        // Rooted at the server, so that stores with different roots resolve a file to one place.
        let root = Path::parse(self.identity.root())?;
        Ok(Place::new(Identity::new(self.identity.service(), ""), root.concat(path)))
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
        if self.writes_in_place() {
            // Buffer the body first, so that a source that fails leaves the server untouched.
            let content = Spill::of(body).await?;
            let staged = StagedFile::begin(self.clone(), path, options).await?;
            let written = self.put(path, content).await;
            return staged.finish(written, &self.cleaner).await;
        }
        if is_safe_move_destination(path) {
            let staged = StagedFile::begin(self.clone(), path, options).await?;
            let written = async { self.put(&staged.temp, Spill::of(body).await?).await }.await;
            staged.finish(written, &self.cleaner).await?;
        } else {
            // A rename to this path could replace another file, so write in place.
            tree::prepare(&*self, path, &options.condition).await?;
            self.put(path, Spill::of(body).await?).await?;
        }
        // Stat the final path, because a `MOVE` may change the ETag.
        match self.lstat(path).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(error.with_hint(
                "the upload was accepted; if the server takes files away at once, set the option \
                 `atomic=false`",
            )),
            result => result,
        }
    }
}

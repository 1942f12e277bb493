//! The `Ftp` store: its capabilities, identity, reads and writes.

use std::sync::Arc;
use std::time::SystemTime;

use wharf_core::backend::{
    Body, Completeness, Download, Identity, ReadOptions, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat};
use wharf_net::Backoff;
use wharf_tree as tree;
use wharf_tree::{ReadableStore, StagedFile, Tree, WritableStore};

use crate::errors::is_ambiguous;
use crate::paths::remote_path;
use crate::server::Server;
use crate::{read, times, write};

/// A store for the files that one user can access on an FTP server.
///
/// Create it with [`Ftp::builder`]:
///
/// ```
/// use wharf_ftp::Ftp;
///
/// let store = Ftp::builder("ftp.example.org").login("ann", "secret").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Ftp(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(Ftp);

#[async_trait]
impl ReadableStore for Server {
    /// `SetModified` appears with the first login. It is never withdrawn, because a caller that has
    /// seen it may be about to rely on it.
    fn capabilities(&self) -> Capabilities {
        if self.pool.quirks.offers_mfmt.get() {
            return tree::basic_capabilities().with(Capability::SetModified);
        }
        tree::basic_capabilities()
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn completeness(&self) -> Completeness {
        if self.pool.quirks.hides_dot_names.get() {
            Completeness::Hides("names that start with a dot")
        } else {
            Completeness::Unknown
        }
    }

    fn may_hide_links(&self) -> bool {
        true
    }

    async fn find_dir(&self, path: &Path) -> Result<Stat> {
        self.stat_dir(path).await
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        let backoff = Backoff::new(self.pool.settings.retry_policy.retries);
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
        // The final rename checks this too, but only after the whole file has been uploaded.
        self.check_name_is_preserved(path).await?;
        let written = write::upload(&self.pool, &staged.temp, body).await;
        if written.is_ok()
            && let Some(time) = options.modified
            && let Err(error) = times::set_modified(&self.pool, &staged.temp, time).await
        {
            // The content has arrived, and many servers offer `MFMT` but deny it to some users.
            tracing::debug!(%error, url = self.url_of(path.as_str()), "the time was not set");
        }
        staged.finish(written, &self.cleaner).await
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        match times::set_modified(&self.pool, path, time).await {
            Err(error) if is_ambiguous(&error) || error.kind() == ErrorKind::PermissionDenied => {
                // This fails with `NotFound` if the file is missing.
                self.stat(path).await?;
                let message = format!("the server will not set the time: {}", error.message());
                Err(Error::new(ErrorKind::Unsupported, message))
            }
            result => result,
        }
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        remote_path(path)?;
        Ok(())
    }
}

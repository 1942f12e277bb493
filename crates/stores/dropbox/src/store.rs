//! The `Dropbox` store: its capabilities, identity, reads and writes.

use std::sync::Arc;

use serde_json::json;
use wharf_core::backend::{Body, Download, Identity, ReadOptions, WriteOptions, async_trait};
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Kind, Path, Result, Stat, Version};
use wharf_tree as tree;
use wharf_tree::{RangeRequest, ReadableStore, WritableStore};

use crate::server::Server;
use crate::write::{WriteMode, upload};

/// A store for one Dropbox account, or for an app's folder in it. Create it with
/// [`Dropbox::builder`].
#[derive(Debug)]
pub struct Dropbox(pub(crate) Arc<Server>);

wharf_tree::tree_backend!(Dropbox);

async fn download_range(read: RangeRequest<Server>) -> Result<Body> {
    let RangeRequest { tree: server, stat, range, .. } = read;
    // Downloading by revision instead of by path pins the read to one version of the file.
    let revision = stat.version().map_or("", Version::as_str);
    let argument = json!({ "path": format!("rev:{revision}") });
    let request = server.content_request("download", &argument).await?.range(&range);
    let response = server.content_session.send(&request).await?;
    response.into_range(range)
}

#[async_trait]
impl ReadableStore for Server {
    fn capabilities(&self) -> Capabilities {
        tree::basic_capabilities().with(Capability::AtomicWrite).with(Capability::Versions)
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download> {
        let backoff = self.content_session.backoff();
        tree::read(self, path, options, backoff, download_range).await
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
        let existing = tree::prepare(&*self, path, &options.condition).await?;
        let mode = match existing {
            None => WriteMode::Add,
            // An upload would replace the symlink, and not the file that it points to.
            Some(stat) if stat.kind() == Kind::Special => {
                return Err(Error::unsupported("writing to a symlink")
                    .with_hint("remove the symlink first, or write to its target"));
            }
            Some(_) => WriteMode::Overwrite,
        };
        upload(&self, path, body, mode).await
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        if !unicode_normalization::is_nfc(path.as_str()) {
            let message = "Dropbox would change the name by normalizing its Unicode characters";
            return Err(Error::new(ErrorKind::InvalidName, message)
                .with_hint("convert the name to Unicode NFC"));
        }
        let is_invalid = |name: &str| {
            name.ends_with(char::is_whitespace)
                || name.contains(|c: char| c == '\\' || c.is_control())
        };
        if path.segments().any(is_invalid) {
            let message =
                "Dropbox does not allow a name with `\\`, a control character or a trailing space";
            return Err(Error::new(ErrorKind::InvalidName, message));
        }
        Ok(())
    }
}

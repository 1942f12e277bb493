//! Implements a read-only `Backend` for a plain web server.

use std::sync::Arc;

use futures::{StreamExt, stream};
use url::{Position, Url};
use wharf_core::backend::{
    Backend, Body, Download, Identity, ListOptions, Listing, Lookup, ReadOptions, WriteOptions,
    async_trait,
};
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Request, Session, encode_path};

use crate::download::Downloader;

/// A read-only store for a web server.
///
/// Create it with [`Http::builder`]:
///
/// ```no_run
/// use wharf_http::Http;
///
/// let (store, path) = Http::builder("https://example.org/a.csv").token("secret").locate()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
///
/// The URL that the store was built from is requested exactly as given. Any other path is requested
/// from the same server, with the same query.
pub struct Http {
    downloader: Arc<Downloader>,
    identity: Identity,
    /// The URL that the store was built from, without credentials or fragment.
    original_url: Url,
    /// The path that refers to `original_url`.
    original_path: Path,
}

impl Http {
    /// Returns the store, and the path that refers to `url`.
    pub(crate) fn new(session: Session, url: Url) -> (Self, Path) {
        let path = path_for(&url);
        let store = Self {
            downloader: Arc::new(Downloader::new(session)),
            identity: identity_for(&url, &path),
            original_url: url,
            original_path: path.clone(),
        };
        (store, path)
    }

    fn request_url(&self, path: &Path) -> Url {
        let mut url = self.original_url.clone();
        if *path != self.original_path {
            url.set_path(&encode_path(path.as_str()).to_string());
        }
        url
    }

    /// Whether `path` is a folder: a web page whose URL ends in a slash, perhaps after a redirect.
    async fn is_folder(&self, path: &Path) -> Result<bool> {
        // The parents of the original path are only names, and nobody has asked for their URLs.
        if *path != self.original_path {
            return Ok(false);
        }
        let request = Request::new("GET", self.original_url.clone()).header("range", "bytes=0-0");
        let response = match self.downloader.session.send(&request).await {
            Ok(response) => response,
            Err(error) if error.is_retryable() => return Err(error),
            // A lookup of the file reports this error, or finds the file empty.
            Err(_) => return Ok(false),
        };
        // Some sites end every URL in a slash, even that of a download.
        let disposition = response.header("content-disposition").unwrap_or("");
        let content_type = response.header("content-type").unwrap_or("text/html");
        let is_download = disposition.to_ascii_lowercase().starts_with("attachment")
            || !content_type.to_ascii_lowercase().contains("html");
        let has_slash =
            self.original_url.path().ends_with('/') || response.url_path().ends_with('/');
        Ok(has_slash && !is_download)
    }
}

/// Derives a valid file path from `url`. This may lose detail, since the URL itself is kept for
/// requests.
fn path_for(url: &Url) -> Path {
    let decoded = percent_encoding::percent_decode_str(url.path()).decode_utf8_lossy();
    let mut path = Path::root();
    for segment in decoded.split('/') {
        if let Ok(segment) = Path::parse(segment) {
            path = path.concat(&segment);
        }
    }
    // The content of a URL that ends in a slash needs a file name too.
    if path.is_root() || decoded.ends_with('/') {
        path = path.join("index").unwrap_or(path);
    }
    path
}

/// Two URLs with the same `path` can be different files, for example if their queries differ. So
/// unless `path` determines the URL, the identity covers the rest. It does so with a hash, because
/// the query may be a secret.
fn identity_for(url: &Url, path: &Path) -> Identity {
    let service = format!("http:{}", url.origin().ascii_serialization());
    if url.query().is_none() && url.path() == format!("/{}", encode_path(path.as_str())) {
        return Identity::new(service, "");
    }
    let hash = wharf_bytes::digest::fingerprint([url.path(), url.query().unwrap_or("")]);
    Identity::new(service, format!("{hash:032x}"))
}

#[async_trait]
impl Backend for Http {
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Omits the query, which may contain a secret such as a signature.
    fn url(&self, path: &Path) -> String {
        self.request_url(path)[..Position::AfterPath].to_owned()
    }

    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        if lookup == Lookup::Dir {
            // With `NotFound`, the caller would go on to treat the folder's index page as a file.
            if self.is_folder(path).await? {
                let message = "it is a folder on a web server, and HTTP has no listings";
                return Err(Error::new(ErrorKind::Unsupported, message).with_hint(
                    "for WebDAV, use dav:// or davs://; to save the page itself, copy it as one file",
                ));
            }
            return Err(Error::new(ErrorKind::NotFound, "a web server has no directories")
                .with_hint("for WebDAV, use dav:// or davs://"));
        }
        self.downloader.stat(path, self.request_url(path)).await
    }

    fn list(&self, _: &Path, _: ListOptions) -> Listing {
        stream::iter([Err(Error::unsupported(Capability::List))]).boxed()
    }

    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        self.downloader.read(path, self.request_url(path), options).await
    }

    async fn write(&self, _: &Path, _: Body, _: &WriteOptions) -> Result<Stat> {
        Err(Error::unsupported(Capability::Write))
    }

    async fn delete(&self, _: &Path) -> Result<()> {
        Err(Error::unsupported(Capability::Write))
    }
}

/// Omits the query, which may contain a secret such as a signature.
impl std::fmt::Debug for Http {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Http").field(&self.identity.service()).finish()
    }
}

//! Implements the file tree operations for a WebDAV server.
//!
//! `DELETE` and `MOVE` act on whole collections without warning, so each checks its target first.
//! The checks that work around particular servers are in the `probes` module.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytes::Bytes;
use url::{Position, Url};
use wharf_bytes::Spill;
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Request, Session, join_url};
use wharf_store_util::none_if_missing;
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use super::moving::Overwrite;
use super::propfind::{self, Resource};
use super::quirks::Quirks;
use crate::download::Downloader;
use crate::status;

/// The values of the `Depth` header of `PROPFIND`.
const DEPTH_SELF: &str = "0";
const DEPTH_CHILDREN: &str = "1";

/// The static pages in Apache's usual `DirectoryIndex`.
const INDEX_PAGES: [&str; 3] = ["index.html", "index.htm", "index.xhtml"];
/// How often a modification is retried after a 500 from a server that only serves a disk.
const INTERNAL_ERROR_RETRIES: u32 = 2;

const NO_WEBDAV: &str = "the server does not support WebDAV at this URL";

#[derive(Debug)]
pub(crate) struct Server {
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    pub downloader: Arc<Downloader>,
    pub quirks: Quirks,
    /// Whether files are written under a temporary name and then renamed.
    atomic: bool,
    root_url: Url,
}

impl Server {
    pub fn new(session: Session, root_url: Url, atomic: bool) -> Self {
        let service = format!("dav:{}", root_url.origin().ascii_serialization());
        let encoded_root = root_url.path().trim_matches('/');
        let root = percent_encoding::percent_decode_str(encoded_root).decode_utf8_lossy();
        Self {
            identity: Identity::new(service, root),
            cleaner: TempFileCleaner::default(),
            downloader: Arc::new(Downloader::new(session)),
            quirks: Quirks::default(),
            atomic,
            root_url,
        }
    }

    fn session(&self) -> &Session {
        &self.downloader.session
    }

    /// Returns the URL of `path`, without a trailing slash.
    pub fn url(&self, path: &Path) -> Url {
        join_url(&self.root_url, path.as_str())
    }

    /// Returns the URL of the collection `dir`, with a trailing slash.
    pub fn collection_url(&self, dir: &Path) -> Url {
        join_url(&self.root_url, &dir.as_prefix())
    }

    async fn propfind(&self, url: Url, depth: &str) -> Result<Vec<Resource>> {
        let request = Request::new("PROPFIND", url)
            .header("depth", depth)
            .header("content-type", "application/xml")
            .body(Bytes::from_static(propfind::REQUEST_BODY.as_bytes()));
        match self.session().fetch(&request).await {
            Ok((status::MULTI_STATUS, body)) => {
                let resources = propfind::parse(&body)?;
                self.quirks.observe_propfind(&body);
                Ok(resources)
            }
            Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
            // The server rejected the method, or responded with an ordinary page.
            _ => Err(Error::new(ErrorKind::Unsupported, NO_WEBDAV)),
        }
    }

    /// Describes `path`, or fails with `Unsupported` if the server rejects the `PROPFIND`.
    async fn describe(&self, path: &Path) -> Result<Resource> {
        let resources = self.propfind(self.url(path), DEPTH_SELF).await?;
        resources.into_iter().next().ok_or_else(|| {
            Error::new(ErrorKind::InvalidData, "the server's PROPFIND response is empty")
        })
    }

    /// Whether the server knows `path` by the path in our URL, which a proxy could have changed.
    pub(super) async fn server_sees_same_path(&self, path: &Path) -> Result<bool> {
        let root = self.identity.root().split('/').filter(|segment| !segment.is_empty());
        let expected: Vec<&str> = root.chain(path.segments()).collect();
        Ok(self.describe(path).await?.segments == expected)
    }

    /// Returns the name of the index page in `dir`, if it has one.
    ///
    /// Unless Apache is configured otherwise, it takes any request for such a directory to be one for
    /// the page, and rejects a `PROPFIND`. The files in the directory are not affected.
    async fn find_index_page(&self, dir: &Path) -> Result<Option<&'static str>> {
        for name in INDEX_PAGES {
            match self.describe(&dir.join(name)?).await {
                Ok(page) if page.stat.as_ref().is_ok_and(Stat::is_file) => return Ok(Some(name)),
                Err(error) if error.is_retryable() => return Err(error),
                // The server rejects the method everywhere.
                Err(error) if error.kind() == ErrorKind::Unsupported => break,
                _ => {}
            }
        }
        Ok(None)
    }

    /// Returns the error for a rejected `PROPFIND` that no index page explains.
    fn propfind_rejected(&self) -> Error {
        if self.atomic {
            return Error::new(ErrorKind::Unsupported, NO_WEBDAV)
                .with_hint("if it accepts only uploads, set the option `atomic=false`");
        }
        // Callers know how to work with a store that lets them write but not look.
        let message = "the server does not allow PROPFIND, which describes and lists files";
        Error::new(ErrorKind::PermissionDenied, message)
    }

    /// Sends a request that modifies the server, with retries.
    pub async fn modify(&self, request: Request) -> Result<()> {
        self.retrying_modification(|| self.modify_once(&request)).await
    }

    pub(super) async fn modify_once(&self, request: &Request) -> Result<()> {
        let (code, _) = self.session().fetch_once(request).await?;
        check_no_partial_failure(request, code)
    }

    /// Retries `attempt`, but gives up early on what is really an error of the server's disk.
    ///
    /// nginx and Apache answer 500 Internal Server Error if, for example, they may not write to a
    /// directory. Waiting does not change that.
    pub(super) async fn retrying_modification<F: Future<Output = Result<()>>>(
        &self,
        attempt: impl Fn() -> F,
    ) -> Result<()> {
        let internal_errors = AtomicU32::new(0);
        let counted_attempt = || async {
            let Err(error) = attempt().await else { return Ok(()) };
            let serves_a_disk = self.quirks.is_like_nginx() || self.quirks.is_apache();
            if serves_a_disk
                && status::of_error(&error) == Some(status::INTERNAL_SERVER_ERROR)
                && internal_errors.fetch_add(1, Relaxed) >= INTERNAL_ERROR_RETRIES
            {
                return Err(error.with_kind(ErrorKind::Other).with_retryable(false).with_hint(
                    "the server may lack permission to write there, and its log has the cause",
                ));
            }
            Err(error)
        };
        self.session().retrying(counted_attempt).await
    }

    /// Writes `content` to `path`, and returns the number of bytes written.
    ///
    /// The content is buffered, because many servers require its length and a retry resends it.
    pub async fn put(&self, path: &Path, content: Spill) -> Result<u64> {
        let size = content.size();
        match self.modify(Request::new("PUT", self.url(path)).body(content)).await {
            Ok(()) => Ok(size),
            Err(error) if status::of_error(&error) == Some(status::CONFLICT) => {
                Err(error.with_hint("the parent directory may not exist"))
            }
            Err(error) => Err(error),
        }
    }
}

/// In response to a modification, 207 Multi-Status means that part of it failed.
/// See <https://www.rfc-editor.org/rfc/rfc4918#section-9.6.1>.
fn check_no_partial_failure(request: &Request, code: u16) -> Result<()> {
    if code == status::MULTI_STATUS {
        let message = format!("the {} request failed for some resources", request.method());
        return Err(Error::new(ErrorKind::Other, message));
    }
    Ok(())
}

fn hidden_by_index_page(name: &str) -> Error {
    let message = format!("the server does not list this directory, because it holds {name}");
    Error::new(ErrorKind::Unsupported, message).with_hint(
        "on Apache, set `DirectoryIndex disabled` or `DirectoryCheckHandler On`; or name each file",
    )
}

/// Finds the entry for `dir` itself in its listing, and returns the number of its path segments.
///
/// Behind a proxy, the server's paths may have a different prefix from ours. So the entry is
/// recognised as the single shortest path, which must end in the directory's name.
fn depth_of_listed_dir(resources: &[Resource], dir: &Path) -> Option<usize> {
    let depth = resources.iter().map(|resource| resource.segments.len()).min()?;
    let mut shortest = resources.iter().filter(|resource| resource.segments.len() == depth);
    let candidate = shortest.next()?;
    if shortest.next().is_some() {
        return None;
    }
    if !dir.is_root() && candidate.segments.last()?.to_lowercase() != dir.name().to_lowercase() {
        return None;
    }
    Some(depth)
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let scheme = if self.root_url.scheme() == "https" { "davs" } else { "dav" };
        let root = self.root_url[Position::BeforeHost..].trim_end_matches('/');
        format!("{scheme}://{root}/{path}")
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        match self.describe(path).await {
            Ok(resource) => resource.stat,
            Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
            Err(_) if self.find_index_page(path).await?.is_some() => Ok(Stat::dir()),
            Err(_) => Err(self.propfind_rejected()),
        }
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let resources = match self.propfind(self.collection_url(dir), DEPTH_CHILDREN).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Err(match self.find_index_page(dir).await? {
                    Some(name) => hidden_by_index_page(name),
                    None => self.propfind_rejected(),
                });
            }
            resources => resources?,
        };
        let Some(dir_depth) = depth_of_listed_dir(&resources, dir) else {
            let message = "the server's listing lacks the directory itself";
            return Err(Error::new(ErrorKind::InvalidData, message));
        };
        let mut children = Vec::with_capacity(resources.len());
        for mut resource in resources {
            if resource.segments.len() > dir_depth
                && let Some(name) = resource.segments.pop()
            {
                children.push((name, resource.stat));
            }
        }
        Ok(children)
    }

    async fn is_hidden_link(&self, dir: &Path) -> Result<bool> {
        self.is_symlink_on_nginx(dir).await
    }

    async fn lstat_exact(&self, path: &Path) -> Result<Stat> {
        let stat = self.lstat(path).await?;
        if !stat.is_dir() || path.is_root() {
            return Ok(stat);
        }
        self.check_not_symlink_on_apache(path).await?;
        if self.is_symlink_on_nginx(path).await? {
            return Ok(Stat::special());
        }
        Ok(stat)
    }

    /// lighttpd lists an unreadable directory as empty.
    fn may_list_unreadable_as_empty(&self) -> bool {
        true
    }
}

#[async_trait]
impl EditableTree for Server {
    fn has_atomic_option(&self) -> bool {
        true
    }

    fn writes_in_place(&self) -> bool {
        !self.atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        self.modify(Request::new("MKCOL", self.collection_url(path))).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        tree::check_not_dir(&self.lstat_exact(path).await?)?;
        self.modify(Request::new("DELETE", self.url(path))).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        tree::check_empty(self, path).await?;
        self.check_lists_dot_names(path).await?;
        self.modify(Request::new("DELETE", self.collection_url(path))).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        let is_dir = self.lstat(from).await?.is_dir();
        self.rename(from, to, is_dir, Overwrite::No).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        if let Some(existing) = none_if_missing(self.lstat(to).await)? {
            if existing.is_dir() {
                return Err(ErrorKind::IsADirectory.into());
            }
            if self.are_aliases(from, to, &existing).await? {
                let message = "the source and the destination are the same file";
                return Err(Error::invalid_input(message));
            }
        }
        // Callers only ever rename a file over another.
        let is_dir = false;
        self.rename(from, to, is_dir, Overwrite::Yes).await
    }
}

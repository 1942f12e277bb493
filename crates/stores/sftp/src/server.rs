//! Implements the file tree operations for SFTP, reconnecting when the connection drops.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_net::{CredentialCache, Reachability};
use wharf_store_util::none_if_missing;
use wharf_support::{PerRuntime, lock};
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::attributes::to_stat;
use crate::connection::Connection;
use crate::handle::{Handle, HandleLimits, Open};
use crate::open_files::Ticket;
use crate::optional::Attribute;
use crate::protocol::{Attributes, DirEntry, is_eof};
use crate::target::Target;

/// A connection is cached like a credential: it is opened on first use, shared by all tasks, and
/// replaced once when it fails.
type ConnectionCache = CredentialCache<Connection>;

#[derive(Debug)]
pub(crate) struct Server {
    pub target: Target,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    pub handle_limits: HandleLimits,
    connections: PerRuntime<Arc<ConnectionCache>>,
    reachability: Reachability,
    warned_about: Mutex<HashSet<Attribute>>,
}

impl Server {
    pub fn new(target: Target) -> Self {
        // The user is part of the identity because each user may be confined to a different root.
        let mut service = format!("sftp:{}@{}", target.host.login.user, target.host.address());
        // So is the route, because one private address means different machines in different networks.
        for jump_host in target.jump_hosts.iter().rev() {
            service += &format!(" via {}", jump_host.address());
        }
        let root = if target.in_home { "~" } else { "/" };
        Self {
            identity: Identity::new(service, root),
            cleaner: TempFileCleaner::default(),
            target,
            handle_limits: HandleLimits::default(),
            connections: PerRuntime::default(),
            reachability: Reachability::default(),
            warned_about: Mutex::default(),
        }
    }

    /// Returns the path to send for `path`. The server resolves a relative one against the user's
    /// home directory.
    pub fn remote_path(&self, path: &Path) -> String {
        if self.target.in_home { format!("./{path}") } else { format!("/{path}") }
    }

    /// Runs `operation` on the shared connection. After a retryable error, reconnects and retries.
    pub async fn with_connection<T, F: Future<Output = Result<T>>>(
        &self,
        operation: impl Fn(Arc<Connection>) -> F,
    ) -> Result<T> {
        let cache = self.connections.get(|| Ok(Arc::default()))?;
        let attempt = || async {
            let connect = async {
                let connection = Box::pin(Connection::open(&self.target)).await?;
                let expiry = None;
                Ok((connection, expiry))
            };
            let connection = cache.get(connect).await?;
            self.reachability.mark_answered();
            let result = operation(connection.clone()).await;
            if result
                .as_ref()
                .is_err_and(|error| error.is_retryable() || connection.sftp.has_ended())
            {
                cache.reject(&connection).await;
            }
            result
        };
        self.reachability.retrying(self.target.retries, attempt).await
    }

    pub async fn set_attributes(&self, path: &Path, attributes: Attributes) -> Result<()> {
        if !self.target.sends_setstat {
            return Err(Error::unsupported("setting times or modes with `setstat=false`"));
        }
        let setstat = |conn: Arc<Connection>| async move {
            conn.sftp.setstat(&self.remote_path(path), attributes).await
        };
        self.with_connection(setstat).await.map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::Unsupported | ErrorKind::Other => {
                error.with_hint("if the server never allows this, set `setstat=false`")
            }
            _ => error,
        })
    }

    /// Returns the absolute form of `path` with symlinks resolved, whether or not it exists.
    pub async fn absolute_path(&self, path: &Path) -> Result<Path> {
        // Resolve the deepest ancestor that exists, and append the rest unchanged.
        for ancestor in std::iter::once(path.clone()).chain(path.parents()) {
            if let Some(resolved) = none_if_missing(self.send_realpath(&ancestor).await)? {
                let resolved = Path::parse_dir(resolved.trim_start_matches('/'))?;
                let rest = path.relative_to(&ancestor).unwrap_or_default();
                return Ok(resolved.concat(&rest));
            }
        }
        Err(ErrorKind::NotFound.into())
    }

    async fn send_realpath(&self, path: &Path) -> Result<String> {
        let realpath = |conn: Arc<Connection>| async move {
            conn.sftp.realpath(&self.remote_path(path)).await
        };
        self.with_connection(realpath).await
    }

    /// Returns every entry of `dir` as the server sent it, including `.` and `..`.
    async fn list_raw(&self, dir: &Path) -> Result<Vec<DirEntry>> {
        let permit = &self.handle_limits.acquire_dir().await;
        let is_write = false;
        let ticket = Ticket::new(is_write);
        let list = |conn: Arc<Connection>| async move {
            let open = Open::Dir { path: self.remote_path(dir) };
            let handle = Handle::open(&conn, open, ticket, permit).await?;
            let mut entries = Vec::new();
            loop {
                match conn.sftp.readdir(&handle.id).await {
                    Ok(page) => entries.extend(page),
                    Err(error) if is_eof(&error) => return Ok(entries),
                    Err(error) => return Err(error),
                }
            }
        };
        self.with_connection(list).await
    }

    /// Warns that written files do not get `attribute`, once for the store.
    pub fn warn_not_set(&self, attribute: Attribute) {
        if !lock(&self.warned_about).insert(attribute) {
            return;
        }
        let url = self.url_of("");
        match attribute {
            Attribute::Mode => tracing::warn!(
                url,
                "the server refuses to set modes, so a replaced file may not keep its mode"
            ),
            Attribute::Time => tracing::warn!(
                url,
                "the server refuses to set times, so files have the time of their upload; \
                 `setstat=false` lets a sync allow for that, but also gives private files the \
                 server's default mode"
            ),
        }
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let user = &self.target.host.login.user;
        let address = &self.target.address_in_urls;
        let home = if self.target.in_home { "~/" } else { "" };
        format!("sftp://{user}@{address}/{home}{path}")
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let lstat =
            |conn: Arc<Connection>| async move { conn.sftp.lstat(&self.remote_path(path)).await };
        let attributes = self.with_connection(lstat).await?;
        Ok(to_stat(&attributes))
    }

    async fn stat(&self, path: &Path) -> Result<Stat> {
        let stat =
            |conn: Arc<Connection>| async move { conn.sftp.stat(&self.remote_path(path)).await };
        let attributes = self.with_connection(stat).await?;
        let stat = to_stat(&attributes);
        if !stat.is_file() && !stat.is_dir() {
            let message = "it is a pipe, socket or device, not a regular file";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(stat)
    }

    async fn real_path(&self, path: &Path) -> Result<Path> {
        self.absolute_path(path).await
    }

    /// The protocol does not say whether a listing follows symlinks, and on some servers it does.
    async fn is_hidden_link(&self, dir: &Path) -> Result<bool> {
        match self.lstat(dir).await {
            Ok(stat) => Ok(stat.kind() == Kind::Special),
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// OpenSSH omits every entry that it cannot stat.
    fn may_list_unreadable_as_empty(&self) -> bool {
        true
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let mut entries = Vec::new();
        for entry in self.list_raw(dir).await? {
            let name = String::from_utf8_lossy(&entry.name).into_owned();
            if name == "." || name == ".." {
                continue;
            }
            let stat = if str::from_utf8(&entry.name).is_err() {
                Err(Error::new(ErrorKind::InvalidName, "the name is not UTF-8"))
            } else {
                Ok(to_stat(&entry.attributes))
            };
            entries.push((name, stat));
        }
        Ok(entries)
    }
}

#[async_trait]
impl EditableTree for Server {
    async fn make_dir(&self, path: &Path) -> Result<()> {
        let mkdir =
            |conn: Arc<Connection>| async move { conn.sftp.mkdir(&self.remote_path(path)).await };
        self.with_connection(mkdir).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        let remove =
            |conn: Arc<Connection>| async move { conn.sftp.remove(&self.remote_path(path)).await };
        self.with_connection(remove).await
    }

    fn has_atomic_option(&self) -> bool {
        true
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        let rmdir =
            |conn: Arc<Connection>| async move { conn.sftp.rmdir(&self.remote_path(path)).await };
        self.with_connection(rmdir).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        let rename = |conn: Arc<Connection>| async move {
            conn.sftp.rename(&self.remote_path(from), &self.remote_path(to)).await
        };
        self.with_connection(rename).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        let posix_rename = |conn: Arc<Connection>| async move {
            conn.sftp.posix_rename(&self.remote_path(from), &self.remote_path(to)).await
        };
        match self.with_connection(posix_rename).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                tree::replace_in_steps(self, from, to).await
            }
            result => result,
        }
    }

    fn writes_in_place(&self) -> bool {
        !self.target.is_atomic
    }

    async fn link_target(&self, path: &Path) -> Result<Path> {
        // `stat` fails if the path leads to a pipe or a device. A dangling symlink is allowed.
        none_if_missing(self.stat(path).await)?;
        let resolved = Path::parse(self.send_realpath(path).await?.trim_start_matches('/'))?;
        let root = self.absolute_path(&Path::root()).await?;
        resolved.relative_to(&root).ok_or_else(|| {
            Error::unsupported("writing through a symlink that points outside the home directory")
        })
    }
}

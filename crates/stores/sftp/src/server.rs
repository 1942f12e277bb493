//! Implements the file tree operations for SFTP, reconnecting when the connection drops.

use std::sync::Arc;

use russh_sftp::protocol::{File, FileAttributes};
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_net::{CredentialCache, Reachability};
use wharf_store_util::none_if_missing;
use wharf_support::PerRuntime;
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::attributes::to_stat;
use crate::connection::Connection;
use crate::errors::is_eof;
use crate::handle::{Handle, HandleLimits};
use crate::target::Target;

/// A connection is cached like a credential: it is opened on first use, shared by all tasks, and
/// replaced once when it fails.
type ConnectionCache = CredentialCache<Connection>;

#[derive(Debug)]
pub(crate) struct Server {
    target: Target,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    pub handle_limits: HandleLimits,
    connections: PerRuntime<Arc<ConnectionCache>>,
    reachability: Reachability,
}

impl Server {
    pub fn new(target: Target) -> Self {
        // The user is part of the identity because each user may be confined to a different root.
        let service = format!("sftp:{}@{}", target.login.user, target.address());
        let root = if target.in_home { "~" } else { "/" };
        Self {
            identity: Identity::new(service, root),
            cleaner: TempFileCleaner::default(),
            target,
            handle_limits: HandleLimits::default(),
            connections: PerRuntime::default(),
            reachability: Reachability::default(),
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
            if result.as_ref().is_err_and(Error::is_retryable) {
                cache.reject(&connection).await;
            }
            result
        };
        self.reachability.retrying(self.target.retries, attempt).await
    }

    pub async fn set_attributes(&self, path: &Path, attributes: &FileAttributes) -> Result<()> {
        let setstat = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.setstat(self.remote_path(path), attributes.clone())).await
        };
        self.with_connection(setstat).await?;
        Ok(())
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
            conn.request(conn.sftp.realpath(self.remote_path(path))).await
        };
        let response = self.with_connection(realpath).await?;
        match response.files.into_iter().next() {
            Some(file) => Ok(file.filename),
            None => Err(ErrorKind::NotFound.into()),
        }
    }

    /// Returns every entry of `dir` as the server sent it, including `.` and `..`.
    async fn list_raw(&self, dir: &Path) -> Result<Vec<File>> {
        let permit = &self.handle_limits.acquire_dir().await;
        let list = |conn: Arc<Connection>| async move {
            let handle =
                Handle::open_dir(conn.clone(), self.remote_path(dir), permit.clone()).await?;
            let mut files = Vec::new();
            loop {
                match conn.request(conn.sftp.readdir(&handle.id)).await {
                    Ok(page) => files.extend(page.files),
                    Err(error) if is_eof(&error) => return Ok(files),
                    Err(error) => return Err(error),
                }
            }
        };
        self.with_connection(list).await
    }

    /// Whether the real name behind the listed `name` is not UTF-8.
    ///
    /// The client replaces invalid bytes with U+FFFD, and no file has the resulting name. A valid
    /// name can contain that character too, so only a stat can tell.
    async fn is_invalid_utf8(&self, dir: &Path, name: &str) -> Result<bool> {
        if !name.contains(char::REPLACEMENT_CHARACTER) {
            return Ok(false);
        }
        let stat = none_if_missing(self.lstat(&dir.join(name)?).await)?;
        Ok(stat.is_none())
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let user = &self.target.login.user;
        let address = self.target.address();
        let address = address.trim_end_matches(":22");
        let home = if self.target.in_home { "~/" } else { "" };
        format!("sftp://{user}@{address}/{home}{path}")
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let lstat = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.lstat(self.remote_path(path))).await
        };
        let response = self.with_connection(lstat).await?;
        Ok(to_stat(&response.attrs))
    }

    async fn stat(&self, path: &Path) -> Result<Stat> {
        let stat = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.stat(self.remote_path(path))).await
        };
        let response = self.with_connection(stat).await?;
        let stat = to_stat(&response.attrs);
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
        for file in self.list_raw(dir).await? {
            let name = file.filename;
            if name == "." || name == ".." {
                continue;
            }
            let stat = if self.is_invalid_utf8(dir, &name).await? {
                Err(Error::new(ErrorKind::InvalidName, "the name is not UTF-8"))
            } else {
                Ok(to_stat(&file.attrs))
            };
            entries.push((name, stat));
        }
        Ok(entries)
    }
}

#[async_trait]
impl EditableTree for Server {
    async fn make_dir(&self, path: &Path) -> Result<()> {
        let mkdir = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.mkdir(self.remote_path(path), FileAttributes::empty())).await
        };
        self.with_connection(mkdir).await?;
        Ok(())
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        let remove = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.remove(self.remote_path(path))).await
        };
        self.with_connection(remove).await?;
        Ok(())
    }

    fn has_atomic_option(&self) -> bool {
        true
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        let rmdir = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.rmdir(self.remote_path(path))).await
        };
        self.with_connection(rmdir).await?;
        Ok(())
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        let rename = |conn: Arc<Connection>| async move {
            conn.request(conn.sftp.rename(self.remote_path(from), self.remote_path(to))).await
        };
        self.with_connection(rename).await?;
        Ok(())
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        let try_posix_rename = |conn: Arc<Connection>| async move {
            if !conn.has_posix_rename {
                return Ok(false);
            }
            conn.posix_rename(&self.remote_path(from), &self.remote_path(to)).await?;
            Ok(true)
        };
        let is_renamed = self.with_connection(try_posix_rename).await?;
        if !is_renamed {
            tree::replace_in_steps(self, from, to).await?;
        }
        Ok(())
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

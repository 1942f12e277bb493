//! Implements the file tree operations for an FTP server.
//!
//! Many servers reply with the same code, 550, whether a path is missing, forbidden or of the wrong
//! type. Much of this module sends extra commands to tell those cases apart, because a sync that
//! mistakes "forbidden" for "missing" would delete files.

use std::sync::Arc;

use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_store_util::none_if_missing;
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::errors::is_ambiguous;
use crate::inspect::{self, Symlinks};
use crate::lease::Lease;
use crate::listing::Entries;
use crate::name_probe::NameProber;
use crate::paths::remote_path;
use crate::pool::Pool;
use crate::settings::Security;

#[derive(Debug)]
pub(crate) struct Server {
    pub pool: Arc<Pool>,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    /// Whether a write goes to a temporary file first.
    is_atomic: bool,
    name_prober: NameProber,
}

impl Server {
    pub fn new(pool: Arc<Pool>, is_atomic: bool) -> Self {
        // The user is part of the identity because each user may be confined to a different root.
        let service = format!("ftp:{}@{}", pool.settings.user, pool.settings.address);
        pool.slots.add_store();
        Self {
            name_prober: NameProber::new(pool.clone()),
            pool,
            identity: Identity::new(service, "/"),
            cleaner: TempFileCleaner::default(),
            is_atomic,
        }
    }

    /// Fails with `InvalidName` if the server would store `path` under a different name.
    pub async fn check_name_is_preserved(&self, path: &Path) -> Result<()> {
        self.name_prober.check(self, path).await
    }

    /// Like [`Tree::stat`], but spends a listing to tell a forbidden directory from a missing one.
    pub async fn stat_dir(&self, path: &Path) -> Result<Stat> {
        if let Some(stat) = none_if_missing(self.stat(path).await)? {
            return Ok(stat);
        }
        self.check_can_enter(path).await?;
        Ok(Stat::dir())
    }

    async fn stat_with(&self, path: &Path, symlinks: Symlinks) -> Result<Stat> {
        let stat = move |lease, remote: String| async move {
            inspect::stat(lease, &remote, symlinks).await
        };
        match self.pool.run(remote_path(path)?, stat).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.stat_from_listing(path).await
            }
            Err(error) if is_ambiguous(&error) => {
                // Report the path as missing only if its parent is not forbidden.
                let Some(parent) = path.parent() else { return Err(error) };
                self.check_can_enter(&parent).await?;
                Err(ErrorKind::NotFound.into())
            }
            result => result,
        }
    }

    /// Finds `path` in the listing of its parent.
    async fn stat_from_listing(&self, path: &Path) -> Result<Stat> {
        let Some(parent) = path.parent() else { return Ok(Stat::dir()) };
        let entries = self.read_dir(&parent).await?;
        match entries.into_iter().find(|(name, _)| name == path.name()) {
            Some((_, stat)) => stat,
            None => Err(ErrorKind::NotFound.into()),
        }
    }

    async fn check_can_enter(&self, dir: &Path) -> Result<()> {
        self.access_dir(dir, || self.pool.command("CWD", dir)).await
    }

    /// Runs an `operation` that enters `dir`, and turns an ambiguous failure into either `NotFound`
    /// or `PermissionDenied`.
    async fn access_dir<T, F>(&self, dir: &Path, operation: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        match operation().await {
            Err(error) if is_ambiguous(&error) => {}
            result => return result,
        }
        // This fails with `NotFound` if the parent does not list the directory.
        if self.stat_from_listing(dir).await?.is_file() {
            return Err(ErrorKind::NotFound.into());
        }
        // The directory exists, but another writer may have created it after the first attempt.
        match operation().await {
            Err(error) if is_ambiguous(&error) => Err(error.with_kind(ErrorKind::PermissionDenied)),
            result => result,
        }
    }

    async fn rename(&self, from: &Path, to: &Path) -> Result<()> {
        self.check_name_is_preserved(to).await?;
        let rename = |mut lease: Lease, (from, to): (String, String)| async move {
            lease.command("RNFR", &from).await?;
            lease.command("RNTO", &to).await?;
            Ok(())
        };
        self.pool.run((remote_path(from)?, remote_path(to)?), rename).await
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.pool.slots.remove_store();
    }
}

/// Extracts the path, without its leading slash, from a reply such as `257 "/a/b" is current`.
fn parse_pwd_reply(reply: &str) -> Option<String> {
    let (_, rest) = reply.split_once("\"/")?;
    let (path, _) = rest.rsplit_once('"')?;
    // A quote inside the path is doubled.
    Some(path.replace("\"\"", "\""))
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let settings = &self.pool.settings;
        let scheme = if settings.security == Security::None { "ftp" } else { "ftps" };
        let address = settings.address.trim_end_matches(":21");
        format!("{scheme}://{}@{address}/{path}", settings.user)
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let stat = self.stat_with(path, Symlinks::NoFollow).await?;
        if !stat.is_dir() {
            return Ok(stat);
        }
        // Only a listing can tell a symlink from the directory that it points to.
        match self.stat_from_listing(path).await {
            Ok(listed) => Ok(listed),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(stat),
        }
    }

    async fn stat(&self, path: &Path) -> Result<Stat> {
        let stat = self.stat_with(path, Symlinks::Follow).await?;
        if stat.kind() == Kind::Special {
            return Err(Error::unsupported("following a symlink on this server"));
        }
        Ok(stat)
    }

    /// Enters `path` and sends `PWD`, whose reply has the symlinks resolved on most servers.
    /// Returns `path` unchanged if it cannot be entered.
    async fn real_path(&self, path: &Path) -> Result<Path> {
        let resolve = |mut lease: Lease, remote: String| async move {
            match lease.command("CWD", &remote).await {
                Ok(_) => Ok(parse_pwd_reply(&lease.command("PWD", "").await?)),
                Err(error) if error.is_retryable() => Err(error),
                Err(_) => Ok(None),
            }
        };
        match self.pool.run(remote_path(path)?, resolve).await? {
            Some(resolved) => Path::parse_dir(&resolved),
            None => Ok(path.clone()),
        }
    }

    async fn read_dir(&self, dir: &Path) -> Result<Entries> {
        self.access_dir(dir, || self.pool.run(dir.clone(), inspect::read_dir)).await
    }

    async fn is_hidden_link(&self, dir: &Path) -> Result<bool> {
        self.pool.run(remote_path(dir)?, inspect::is_hidden_link).await
    }
}

#[async_trait]
impl EditableTree for Server {
    fn writes_in_place(&self) -> bool {
        !self.is_atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        self.check_name_is_preserved(path).await?;
        self.pool.command("MKD", path).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        self.check_name_is_preserved(path).await?;
        match self.pool.command("DELE", path).await {
            Err(error) if is_ambiguous(&error) => {
                // This fails with `NotFound` if the file is missing.
                let stat = self.stat_with(path, Symlinks::NoFollow).await?;
                if stat.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Err(error) }
            }
            result => result,
        }
    }

    fn has_atomic_option(&self) -> bool {
        true
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        match self.pool.command("RMD", path).await {
            Err(error) if is_ambiguous(&error) => {
                // This fails with `NotFound` if the directory is missing.
                self.lstat(path).await?;
                Err(error)
            }
            result => result,
        }
    }

    /// Checks the destination first, because most servers would replace it.
    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        if none_if_missing(self.lstat(to).await)?.is_some() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.rename(from, to).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        match self.rename(from, to).await {
            Ok(()) => Ok(()),
            Err(error) if error.is_retryable() || error.kind() == ErrorKind::InvalidName => {
                Err(error)
            }
            // Some servers refuse to rename over an existing file.
            Err(_) => tree::replace_in_steps(self, from, to).await,
        }
    }
}

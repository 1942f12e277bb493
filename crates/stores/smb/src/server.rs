//! Implements the file tree operations for an SMB share, reconnecting when the connection drops.

use std::sync::Arc;
use std::time::Duration;

use smb2::pack::FileTime;
use smb2::{DirectoryEntry, FileInfo, ListOptions, RenameOptions};
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_net::{Backoff, CredentialCache, Reachability};
use wharf_support::PerRuntime;
use wharf_tree::{EditableTree, PathCache, TempFileCleaner, Tree};

use crate::connection::{self, Share};
use crate::settings::Settings;
use crate::symlinks::{DirKind, Inodes};
use crate::{errors, names};

/// How long a directory's inodes are cached: long enough to classify each of its subdirectories.
const INODE_CACHE_TTL: Duration = Duration::from_secs(5);

/// How many times a rename is retried while its destination may still be open.
const FILE_IN_USE_RETRIES: u32 = 4;

/// A connection is cached like a credential: it is opened on first use, shared by all tasks, and
/// replaced once when it fails.
type ShareCache = CredentialCache<Share>;

#[derive(Debug)]
pub(crate) struct Server {
    pub settings: Settings,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    inode_cache: PathCache<Arc<Inodes>>,
    shares: PerRuntime<Arc<ShareCache>>,
    reachability: Reachability,
}

struct DirListing {
    /// Includes `.` and `..`.
    entries: Vec<DirectoryEntry>,
    inodes: Arc<Inodes>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Freshness {
    AllowCached,
    Fresh,
}

pub(crate) fn info_to_stat(info: &FileInfo) -> Stat {
    to_stat(info.is_link(), info.is_directory, info.size, info.modified)
}

fn to_stat(is_link: bool, is_dir: bool, size: u64, modified: FileTime) -> Stat {
    let stat = if is_link {
        Stat::special()
    } else if is_dir {
        Stat::dir()
    } else {
        Stat::file(size)
    };
    stat.with_modified(modified.to_system_time())
}

impl Server {
    pub fn new(settings: Settings) -> Self {
        // Host and share names are case-insensitive.
        let service = format!("smb:{}", settings.address.to_lowercase());
        Self {
            identity: Identity::new(service, settings.share.to_lowercase()),
            cleaner: TempFileCleaner::default(),
            inode_cache: PathCache::new(INODE_CACHE_TTL),
            shares: PerRuntime::default(),
            reachability: Reachability::default(),
            settings,
        }
    }

    pub fn convert_error(&self, error: smb2::Error) -> Error {
        errors::from_client(error, &self.settings.address)
    }

    /// Runs `operation` on the open share. After a retryable error, reconnects and retries.
    pub async fn with_share<T, F: Future<Output = smb2::Result<T>>>(
        &self,
        operation: impl Fn(Share) -> F,
    ) -> Result<T> {
        let cache = self.shares.get(|| Ok(Arc::default()))?;
        let attempt = || async {
            let connect = async {
                let share = Box::pin(self.connect()).await?;
                let expiry = None;
                Ok((share, expiry))
            };
            let share = cache.get(connect).await?;
            let result = Box::pin(operation(Share::clone(&share)))
                .await
                .map_err(|error| self.convert_error(error));
            if result.as_ref().is_err_and(Error::is_retryable) {
                cache.reject(&share).await;
            }
            result
        };
        self.reachability.retrying(self.settings.retry_policy.retries, attempt).await
    }

    async fn connect(&self) -> Result<Share> {
        let address = &self.settings.address;
        let timeout = self.settings.retry_policy.timeout;

        let negotiate = connection::negotiate(&self.settings);
        let negotiated = self.reachability.with_timeout(timeout, address, negotiate).await?;
        let connection = negotiated
            .map_err(|error| self.convert_error(error).with_hint("check the host and the port"))?;
        self.reachability.mark_answered();

        let open = Share::open(&self.settings, connection);
        let error = match self.reachability.with_timeout(timeout, address, open).await? {
            Ok(share) => return Ok(share),
            Err(error) => self.convert_error(error),
        };
        if error.kind() == ErrorKind::PermissionDenied {
            // The `smb2` crate offers ciphers, but does not set the older capability flag that
            // Samba also checks. Samba then denies access to a share that requires encryption.
            return Err(error.with_hint(
                "the user may lack access to the share, or it may be a Samba share that requires \
                 encryption",
            ));
        }
        Err(error)
    }

    async fn rename(&self, from: &Path, to: &Path, overwrite: bool) -> Result<()> {
        let rename = |mut share: Share| async move {
            let options = RenameOptions::new().replace_if_exists(overwrite);
            share.tree.rename_with(&mut share.connection, from.as_str(), to.as_str(), options).await
        };
        self.with_share(rename).await
    }

    /// Renames over an existing file, and retries while that file may be open.
    ///
    /// A server does not replace an open file, and a dropped reader may still be closing it.
    async fn replace_when_closed(&self, from: &Path, to: &Path) -> Result<()> {
        let mut backoff = Backoff::new(FILE_IN_USE_RETRIES);
        while let Err(error) = self.rename(from, to, true).await {
            let may_be_open = error.kind() == ErrorKind::PermissionDenied
                || error.code() == Some(errors::SHARING_VIOLATION);
            if !may_be_open {
                return Err(error);
            }
            if backoff.wait_to_retry(error.clone().with_retryable(true)).await.is_err() {
                return Err(error.with_hint("an open file cannot be replaced"));
            }
        }
        Ok(())
    }

    /// Returns the name that the server really stores `path` under, or `None` if it will not say.
    async fn stored_name(&self, path: &Path) -> Result<Option<String>> {
        let resolve = |mut share: Share| async move {
            share.tree.resolve(&mut share.connection, path.as_str()).await
        };
        match self.with_share(resolve).await {
            Ok(resolved) => Ok(resolved.path.rsplit('/').next().map(str::to_owned)),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(None),
        }
    }

    /// Fails if the existing file at `path` is stored under another name. Most servers ignore case,
    /// so a write to `a` would replace `A`.
    pub async fn check_spelling(&self, path: &Path) -> Result<()> {
        match self.stored_name(path).await? {
            Some(stored_name) => wharf_tree::check_spelling(path, &stored_name),
            None => Ok(()),
        }
    }

    /// Lists `dir`, and caches its inodes.
    async fn list(&self, dir: &Path) -> Result<DirListing> {
        let list = |mut share: Share| async move {
            let options = ListOptions::new().index_numbers(true);
            share.tree.list_directory_with(&mut share.connection, dir.as_str(), options).await
        };
        let entries = match self.with_share(list).await {
            Ok(entries) => entries,
            // A server reports "no such file" for a directory that has not even `.` and `..`.
            Err(error) if error.kind() == ErrorKind::NotFound => {
                if !self.lstat(dir).await?.is_dir() {
                    return Err(error);
                }
                Vec::new()
            }
            Err(error) => return Err(error),
        };
        let inodes = Arc::new(Inodes::from_listing(&entries));
        self.inode_cache.put(dir, inodes.clone());
        Ok(DirListing { entries, inodes })
    }

    /// Returns the inodes of `dir`, which are all absent if we may not list it.
    async fn inodes(&self, dir: &Path, freshness: Freshness) -> Result<Arc<Inodes>> {
        if freshness == Freshness::AllowCached
            && let Some(inodes) = self.inode_cache.get(dir)
        {
            return Ok(inodes);
        }
        match self.list(dir).await {
            Ok(listing) => Ok(listing.inodes),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(Arc::default()),
            Err(error) => Err(error),
        }
    }

    async fn classify_dir(&self, dir: &Path, parent_freshness: Freshness) -> Result<DirKind> {
        let own = self.inodes(dir, Freshness::Fresh).await?;
        let parent = self.inodes(&dir.parent().unwrap_or_default(), parent_freshness).await?;
        let root = self.inodes(&Path::root(), Freshness::AllowCached).await?;
        Ok(own.classify(&parent, &root))
    }

    /// If the server has mangled `listed_name`, returns the name to report the failure under. That
    /// is the real name where the server reveals it.
    async fn unmangle(&self, dir: &Path, listed_name: &str) -> Result<Option<String>> {
        if !names::may_be_mangled(listed_name) {
            return Ok(None);
        }
        let path = dir.join(listed_name)?;
        if let Some(real_name) = self.stored_name(&path).await? {
            return Ok(if real_name == listed_name { None } else { Some(real_name) });
        }
        // A case-sensitive share cannot even find a name that it has mangled.
        match self.lstat(&path).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Some(listed_name.to_owned())),
            _ => Ok(None),
        }
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let address = self.settings.address.trim_end_matches(":445");
        format!("smb://{address}/{}/{path}", self.settings.share)
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let stat = |mut share: Share| async move {
            share.tree.stat(&mut share.connection, path.as_str()).await
        };
        Ok(info_to_stat(&self.with_share(stat).await?))
    }

    async fn stat(&self, path: &Path) -> Result<Stat> {
        let stat = self.lstat(path).await?;
        if stat.kind() == Kind::Special {
            return Err(Error::unsupported(
                "following a junction, or a symlink that the server does not resolve",
            ));
        }
        Ok(stat)
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let entries = self.list(dir).await?.entries;
        let mut children = Vec::with_capacity(entries.len());
        for entry in entries {
            if entry.name == "." || entry.name == ".." {
                continue;
            }
            if let Some(real_name) = self.unmangle(dir, &entry.name).await? {
                children.push((real_name, Err(names::mangled_name_error(&entry.name))));
            } else {
                let stat = to_stat(entry.is_link(), entry.is_directory, entry.size, entry.modified);
                children.push((entry.name, Ok(stat)));
            }
        }
        Ok(children)
    }

    async fn is_hidden_link(&self, dir: &Path) -> Result<bool> {
        if self.classify_dir(dir, Freshness::AllowCached).await? == DirKind::Directory {
            return Ok(false);
        }
        // The parent may have been replaced since its inodes were cached, so list it again before
        // reporting a symlink.
        match self.classify_dir(dir, Freshness::Fresh).await? {
            DirKind::Directory => Ok(false),
            DirKind::Symlink => Ok(true),
            DirKind::Ambiguous => Err(Error::invalid_input(
                "this directory and a sibling are the same directory, and the server does not show \
                 which of them is the symlink",
            )
            .with_hint("remove the symlink on the server")),
        }
    }

    /// Samba omits every entry that it cannot stat.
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
        !self.settings.atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        let create = |mut share: Share| async move {
            share.tree.create_directory(&mut share.connection, path.as_str()).await
        };
        self.with_share(create).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        let delete_file = |mut share: Share| async move {
            share.tree.delete_file(&mut share.connection, path.as_str()).await
        };
        let is_a_directory = match self.with_share(delete_file).await {
            Err(error) if error.kind() == ErrorKind::IsADirectory => error,
            result => return result,
        };

        // It may still be a symlink to a directory, either one that the server reports as such...
        if self.lstat(path).await?.kind() == Kind::Special {
            let delete_link = |mut share: Share| async move {
                share.tree.delete_link(&mut share.connection, path.as_str()).await
            };
            return self.with_share(delete_link).await;
        }
        // ...or one that it hides.
        if !self.is_hidden_link(path).await? {
            return Err(is_a_directory);
        }
        // Samba removes the symlink and not its target, but only if the target is empty.
        match self.remove_dir(path).await {
            Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty => {
                let message = "this server can remove a symlink only if its target is empty";
                Err(Error::new(ErrorKind::Unsupported, message)
                    .with_hint("remove the symlink on the server"))
            }
            result => result,
        }
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        let delete = |mut share: Share| async move {
            share.tree.delete_directory(&mut share.connection, path.as_str()).await
        };
        self.with_share(delete).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        self.rename(from, to, false).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        match self.rename_to_free(from, to).await {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            result => return result,
        }
        self.check_spelling(to).await?;
        self.replace_when_closed(from, to).await
    }
}

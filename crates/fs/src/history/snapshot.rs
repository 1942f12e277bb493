//! `Snapshot`, a read-only backend that shows the old versions of another backend's files.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use futures::{StreamExt, TryStreamExt};
use tokio::sync::OnceCell;
use wharf_core::backend::{
    Backend, Body, Download, Identity, ListOptions, Listed, ListedVersion, Listing, Lookup,
    PartLimits, ReadOptions, VersionListing, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat};
use wharf_store_util::{looks_like_placeholder, source_time};
use wharf_support::lock;

use super::versions_of_file;
use crate::walk::recursive_options;

/// The ID of an object that was written while its bucket did not keep versions.
const UNVERSIONED_ID: &str = "null";
/// How many IDs each generation of [`RecentIds`] holds. A transfer lists 20,000 files ahead.
const IDS_PER_GENERATION: usize = 25_000;

/// Which version of each file a snapshot shows.
#[derive(Clone, Debug)]
pub(super) enum Selector {
    AsOf(SystemTime),
    Id(String),
}

#[derive(Clone, Debug)]
pub(super) struct Snapshot {
    inner: Arc<dyn Backend>,
    selector: Selector,
    identity: Identity,
    recent_ids: Arc<Mutex<RecentIds>>,
    /// The answer of [`Backend::may_lack_old_versions`].
    may_lack_old_versions: Arc<OnceCell<bool>>,
}

/// The version IDs of the files that were listed last, so that reading one needs no second listing.
#[derive(Debug, Default)]
struct RecentIds {
    newer: HashMap<Path, String>,
    older: HashMap<Path, String>,
}

impl RecentIds {
    fn insert(&mut self, path: Path, id: String) {
        if self.newer.len() >= IDS_PER_GENERATION {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(path, id);
    }

    fn get(&self, path: &Path) -> Option<String> {
        self.newer.get(path).or(self.older.get(path)).cloned()
    }
}

impl Snapshot {
    pub fn new(inner: Arc<dyn Backend>, selector: Selector) -> Self {
        // As a service of its own, a snapshot can be copied over the files that it shows.
        let selection = match &selector {
            Selector::AsOf(time) => format!("as of {}", source_time::to_text(*time)),
            Selector::Id(id) => format!("at version {id}"),
        };
        let service = format!("{} {selection}", inner.identity().service());
        let identity = Identity::new(service, inner.identity().root());
        Self {
            inner,
            selector,
            identity,
            recent_ids: Arc::default(),
            may_lack_old_versions: Arc::default(),
        }
    }

    /// Returns the ID of the version to show at `path`, or `None` for an unversioned current file.
    async fn find_id(&self, path: &Path) -> Result<Option<String>> {
        let time = match &self.selector {
            Selector::Id(id) => return Ok(Some(id.clone())),
            Selector::AsOf(time) => *time,
        };
        if let Some(id) = lock(&self.recent_ids).get(path) {
            return Ok(Some(id));
        }
        match self.current_at(versions_of_file(&*self.inner, path), time).try_next().await? {
            Some(version) => Ok(version.id),
            None => Err(Error::new(ErrorKind::NotFound, "it did not exist at that time")),
        }
    }

    /// Whether anything existed below `dir` at `time`.
    async fn had_entries(&self, dir: &Path, time: SystemTime) -> Result<bool> {
        let mut versions =
            self.current_at(self.inner.list_versions(dir, recursive_options()), time);
        match versions.next().await {
            None => Ok(false),
            Some(Ok(_)) => Ok(true),
            // A listing of the directory will report this entry.
            Some(Err(error)) if error.entry().is_some() || error.key().is_some() => Ok(true),
            Some(Err(error)) => Err(error),
        }
    }

    /// Converts a version that was current at `time` to an entry of `dir`.
    async fn to_entry(
        &self,
        dir: &Path,
        version: ListedVersion,
        time: SystemTime,
    ) -> Result<Option<Listed>> {
        let path = dir.concat(&version.path);
        match version.id {
            Some(id) if version.stat.is_file() => {
                // The files below a folder placeholder imply the directory.
                if version.stat.size() == 0 && self.was_placeholder(&path, &id, time).await? {
                    return Ok(None);
                }
                lock(&self.recent_ids).insert(path, id);
            }
            // The service lists a prefix if it has had files at any time.
            None if version.stat.is_dir() && !self.had_entries(&path, time).await? => {
                return Ok(None);
            }
            _ => {}
        }
        Ok(Some(Listed::new(version.path, version.stat)))
    }

    /// Whether the empty version `id` of `path` stood for a directory at `time`.
    async fn was_placeholder(&self, path: &Path, id: &str, time: SystemTime) -> Result<bool> {
        match self.inner.stat_version(path, id).await {
            Ok(stat) if looks_like_placeholder(&stat) => self.had_entries(path, time).await,
            Err(error) if error.is_retryable() => Err(error),
            Ok(_) | Err(_) => Ok(false),
        }
    }

    /// Keeps, of each file's `versions`, the one that was current at `time`.
    fn current_at(&self, mut versions: VersionListing, time: SystemTime) -> VersionListing {
        let snapshot = self.clone();
        let selected = async_stream::stream! {
            // The last entry whose state has been decided, and whether it is a directory.
            let mut decided: Option<(Path, bool)> = None;
            while let Some(item) = versions.next().await {
                let version = match item {
                    Ok(version) => version,
                    Err(error) => {
                        yield Err(error);
                        continue;
                    }
                };
                let entry = (version.path.clone(), version.stat.is_dir());
                if decided.as_ref() == Some(&entry) {
                    continue;
                }
                let is_later = version.stat.modified().is_some_and(|created| created > time);
                if !is_later {
                    decided = Some(entry);
                    if !version.is_delete_marker {
                        yield Ok(version);
                    }
                } else if let Err(error) = snapshot.check_history_survived(&version).await {
                    decided = Some(entry);
                    yield Err(error);
                }
            }
        };
        selected.boxed()
    }

    /// Fails if the write of `later` may have destroyed the version that the snapshot should show.
    ///
    /// Leaving such a file out would say that it did not exist, and a sync would then delete it.
    async fn check_history_survived(&self, later: &ListedVersion) -> Result<()> {
        if later.stat.is_dir() {
            return Ok(());
        }
        let ask = || self.inner.may_lack_old_versions();
        let reason = if later.id.as_deref() == Some(UNVERSIONED_ID) {
            "while the bucket did not keep old versions"
        } else if *self.may_lack_old_versions.get_or_try_init(ask).await? {
            "and the bucket does not keep old versions, or its settings may not be read"
        } else {
            return Ok(());
        };
        let path = &later.path;
        let message = format!(
            "{path:?} was changed after that time, {reason}, so its earlier state is unknown"
        );
        Err(Error::new(ErrorKind::InvalidData, message).with_entry(Some(path.clone())))
    }
}

#[async_trait]
impl Backend for Snapshot {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::of(&[Capability::Versions]);
        if matches!(self.selector, Selector::AsOf(_)) {
            capabilities = capabilities.with(Capability::List);
        }
        if self.inner.capabilities().has(Capability::Properties) {
            capabilities = capabilities.with(Capability::Properties);
        }
        capabilities
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn url(&self, path: &Path) -> String {
        self.inner.url(path)
    }

    // Transfers choose their concurrency by this.
    fn part_limits(&self) -> Option<PartLimits> {
        self.inner.part_limits()
    }

    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        if path.is_root() {
            return self.inner.stat(path, lookup).await;
        }
        let mut not_found = Error::new(ErrorKind::NotFound, "it did not exist at that time");
        if lookup != Lookup::Dir {
            match self.find_id(path).await {
                Ok(Some(id)) => return self.inner.stat_version(path, &id).await,
                Ok(None) => return self.inner.stat(path, Lookup::Full).await,
                Err(error) if error.kind() == ErrorKind::NotFound => not_found = error,
                Err(error) => return Err(error),
            }
        }
        if let Selector::AsOf(time) = self.selector
            && lookup != Lookup::File
            && self.had_entries(path, time).await?
        {
            return Ok(Stat::dir());
        }
        Err(not_found)
    }

    fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        let Selector::AsOf(time) = self.selector else {
            return futures::stream::iter([Err(Error::unsupported(Capability::List))]).boxed();
        };
        let snapshot = self.clone();
        let dir = dir.clone();
        let entries = async_stream::stream! {
            let mut versions = snapshot.current_at(snapshot.inner.list_versions(&dir, options), time);
            while let Some(item) = versions.next().await {
                let entry = match item {
                    Ok(version) => snapshot.to_entry(&dir, version, time).await,
                    Err(error) => Err(error),
                };
                if let Some(entry) = entry.transpose() {
                    yield entry;
                }
            }
        };
        entries.boxed()
    }

    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        match self.find_id(path).await? {
            Some(id) => self.inner.read_version(path, &id, options).await,
            None => self.inner.read(path, options).await,
        }
    }

    async fn write(&self, _path: &Path, _body: Body, _options: &WriteOptions) -> Result<Stat> {
        Err(Error::unsupported("changing an old version"))
    }

    async fn delete(&self, _path: &Path) -> Result<()> {
        Err(Error::unsupported("changing an old version"))
    }
}

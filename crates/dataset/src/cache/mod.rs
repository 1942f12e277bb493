//! The row cache, which stores parsed rows so that unchanged files need not be fetched again.
//!
//! The cache's template assigns each data file to one cache file, called a shard. A failure of the
//! cache never fails a read: it is logged as a warning, and counts as a miss.

mod encoding;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use tokio::sync::OnceCell;
use wharf_bytes::digest::fingerprint;
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_fs::File;
use wharf_store_util::version::content_key;
use wharf_support::lock;

use self::encoding::{Entries, Entry};
use crate::file::{FoundFile, LoadedFile};
use crate::query::{KeyPattern, keys_match};
use crate::settings::Settings;
use crate::value::Value;

/// The largest cache file. It is decoded whole in memory, so a larger one is neither read nor written.
const MAX_SHARD_SIZE: u64 = 1 << 30;

/// One cache file, for the duration of one read.
///
/// It is opened when its first data file is requested, and saved when its last one has been loaded.
pub(crate) struct Shard {
    file: File,
    settings: Arc<Settings>,
    /// The pattern that this read searched for.
    pattern: Vec<Option<Value>>,
    /// The paths of the data files that this read found for the shard.
    members: HashSet<String>,
    /// Holds `None` if the cache file could not be opened. Then it must not be overwritten either.
    state: OnceCell<Option<Mutex<ShardState>>>,
}

struct ShardState {
    entries: Entries,
    /// How many members have been loaded or have failed.
    finished: usize,
    is_dirty: bool,
}

/// Returns the shard of each of `files`, or `None` for a file that is not cached.
pub(crate) fn assign_shards(
    settings: &Arc<Settings>,
    files: &[FoundFile],
    pattern: &KeyPattern,
) -> Vec<Option<Arc<Shard>>> {
    let Some(cache) = &settings.cache else { return vec![None; files.len()] };

    let mut shard_paths = Vec::with_capacity(files.len());
    for file in files {
        let values = settings.template.keys_to_row(file.keys.iter().cloned());
        shard_paths.push(cache.template.render_lossy(&values));
    }

    let mut members_by_shard: HashMap<&Path, HashSet<String>> = HashMap::new();
    for (shard_path, file) in shard_paths.iter().zip(files) {
        if let Some(shard_path) = shard_path {
            members_by_shard.entry(shard_path).or_default().insert(file.path.to_string());
        }
    }

    let mut shards = HashMap::new();
    for (shard_path, members) in members_by_shard {
        let Ok(file) = cache.dir.uncached().file(shard_path) else { continue };
        let shard = Shard {
            file,
            settings: settings.clone(),
            pattern: pattern.to_vec(),
            members,
            state: OnceCell::new(),
        };
        shards.insert(shard_path, Arc::new(shard));
    }
    shard_paths.iter().map(|path| shards.get(path.as_ref()?).cloned()).collect()
}

impl Shard {
    /// Returns the cached rows of `found` if they are current, and otherwise calls `load` and caches
    /// its result. Call this exactly once for each member.
    pub async fn get_or_load<F: Future<Output = Result<Option<LoadedFile>>>>(
        &self,
        found: FoundFile,
        load: impl FnOnce(FoundFile) -> F,
    ) -> Result<Option<LoadedFile>> {
        let Some(state) = self.state.get_or_init(|| self.open_or_warn()).await else {
            return load(found).await;
        };

        let path = found.path.to_string();
        let key = self.cache_key(&found);
        let cached_rows = match lock(state).entries.get(&path) {
            Some(entry) if Some(entry.key) == key => Some(entry.rows()),
            _ => None,
        };

        let mut new_entry = None;
        let result = if let Some(rows) = cached_rows {
            Ok(Some(LoadedFile { found, rows, content: None, warnings: Vec::new() }))
        } else {
            let result = load(found).await;
            // The key is computed again, because the file may have changed since it was listed.
            // Warnings are not stored, so a file that has any is parsed on every read.
            if let Ok(Some(loaded)) = &result
                && loaded.warnings.is_empty()
                && let Some(key) = self.cache_key(&loaded.found)
            {
                new_entry = Some(Entry::new(key, &loaded.rows));
            }
            result
        };

        let entries_to_save = self.finish_member(&mut lock(state), path, new_entry);
        if let Some(entries) = entries_to_save
            && let Err(error) = self.save(&entries).await
        {
            tracing::warn!("{error}");
        }
        result
    }

    /// Identifies a version of a file, together with the settings that it is parsed with. Returns
    /// `None` if the store cannot identify the version.
    fn cache_key(&self, file: &FoundFile) -> Option<u128> {
        let settings = &self.settings;
        let store = settings.dir.store().backend().ok()?;
        let version = content_key(&*store, &settings.store_path(&file.path), &file.stat)?;
        let format = settings.format_for(&file.path).ok()?;
        // The hash is stored, so any change to this text invalidates existing caches.
        Some(fingerprint([format!("{version} {format:?} {:?}", settings.options)]))
    }

    async fn open_or_warn(&self) -> Option<Mutex<ShardState>> {
        match self.read_entries().await {
            Ok(entries) => Some(Mutex::new(ShardState { entries, finished: 0, is_dirty: false })),
            Err(error) => {
                tracing::warn!("{error}");
                None
            }
        }
    }

    async fn read_entries(&self) -> Result<Entries> {
        match self.file.read_range(..MAX_SHARD_SIZE).await {
            Ok(content) => encoding::decode(&content)
                .map_err(|error| error.at("use the cache", self.file.url())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Entries::new()),
            Err(error) => Err(error),
        }
    }

    /// Records that one member is done. After the last, returns the entries if they need saving.
    fn finish_member(
        &self,
        state: &mut ShardState,
        path: String,
        new_entry: Option<Entry>,
    ) -> Option<Entries> {
        if let Some(entry) = new_entry {
            state.entries.insert(path, entry);
            state.is_dirty = true;
        }
        state.finished += 1;
        if state.finished < self.members.len() {
            return None;
        }

        let mut entries = std::mem::take(&mut state.entries);
        let count_before = entries.len();
        entries.retain(|path, _| !self.was_deleted(path));
        if state.is_dirty || entries.len() < count_before { Some(entries) } else { None }
    }

    /// Returns whether this read would have found the file at `path`, but did not. It says nothing
    /// about files outside its pattern, so their entries are kept.
    fn was_deleted(&self, path: &str) -> bool {
        if self.members.contains(path) {
            return false;
        }
        self.settings.template.match_path(path).is_some_and(|keys| keys_match(&self.pattern, &keys))
    }

    async fn save(&self, entries: &Entries) -> Result<()> {
        let content = encoding::encode(entries)?;
        if content.len() as u64 > MAX_SHARD_SIZE {
            let error = Error::new(ErrorKind::StorageFull, "the cache file would exceed 1 GiB")
                .with_hint("add a placeholder to the cache's template, to split the cache");
            return Err(error.at("write", self.file.url()));
        }
        self.file.write(content).await?;
        Ok(())
    }
}

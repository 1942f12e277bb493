//! Ensures that each file is stored under its own name, and does not overwrite a different file.
//!
//! A store may ignore case, or rewrite characters that it does not allow. Writing `a:b` could then
//! replace `a_b`, and writing `README` could replace `readme`.
//!
//! Checking every name would cost several requests per file. So only names that could go wrong are
//! checked, and a check is dropped once the store has shown that it handles that kind of name.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;
use wharf_core::backend::{Backend, Completeness, Lookup};
use wharf_core::{Capability, Error, ErrorKind, Path, Result};
use wharf_fs::Dir;
use wharf_store_util::names::{Hazard, collision_key, fold_case, hazards, swap_case};
use wharf_support::lock;

use super::probe::store_keeps_name;
use super::stored_names::{StoredName, StoredNames};
use crate::Job;

/// How many names the history holds, to bound its memory. Once it is full, any name is assumed to
/// possibly collide with an earlier one.
const MAX_HISTORY_NAMES: usize = 100_000;

/// A property of a name that a store might not preserve.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feature {
    Hazard(Hazard),
    UpperCase,
    LowerCase,
}

/// How a name relates to the other names that this transfer has started to write.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Collision {
    None,
    /// Another name has the same [`collision_key`]: the same letters and digits.
    SimilarName,
    /// Another name differs only in case or Unicode normalization.
    CaseVariant,
}

/// The hashes of one name, from the loosest comparison to the strictest.
struct NameHashes {
    collision_key: u64,
    folded_case: u64,
    exact: u64,
}

/// The names that this transfer has started to write.
///
/// Each map's value is the hash of the exact name, so that a retry of a file does not count as a
/// collision with itself.
#[derive(Default)]
struct NameHistory {
    by_collision_key: HashMap<u64, u64>,
    by_folded_case: HashMap<u64, u64>,
}

impl NameHistory {
    fn is_full(&self) -> bool {
        self.by_folded_case.len() >= MAX_HISTORY_NAMES
    }

    fn add(&mut self, name: &NameHashes) {
        if !self.is_full() {
            self.by_collision_key.entry(name.collision_key).or_insert(name.exact);
            self.by_folded_case.entry(name.folded_case).or_insert(name.exact);
        }
    }

    fn collision_with(&self, name: &NameHashes) -> Collision {
        let is_other_name = |exact: Option<&u64>| exact.is_some_and(|exact| *exact != name.exact);
        if is_other_name(self.by_folded_case.get(&name.folded_case)) {
            Collision::CaseVariant
        } else if is_other_name(self.by_collision_key.get(&name.collision_key)) {
            Collision::SimilarName
        } else {
            Collision::None
        }
    }
}

/// Tracks the names that one transfer writes, and what it has learned about the destination store.
pub(crate) struct NameGuard {
    /// The destination directory. All paths here are relative to it.
    root: Dir,
    store: Arc<dyn Backend>,
    pub(super) stored_names: StoredNames,
    /// The hashed [`collision_key`] of each name that is currently locked.
    locked_keys: Mutex<HashSet<u64>>,
    key_unlocked: Notify,
    history: Mutex<NameHistory>,
    hasher: RandomState,
    /// The features that the store has been seen to preserve.
    preserved_features: Mutex<HashSet<Feature>>,
    /// Held while a written name is looked up, so that one lookup serves all files with its features.
    lookup_lock: tokio::sync::Mutex<()>,
    is_known_case_sensitive: AtomicBool,
}

impl NameGuard {
    pub fn new(root: Dir, store: Arc<dyn Backend>) -> Self {
        Self {
            stored_names: StoredNames::new(store.clone(), root.path().clone()),
            root,
            store,
            locked_keys: Mutex::default(),
            key_unlocked: Notify::new(),
            history: Mutex::default(),
            hasher: RandomState::new(),
            preserved_features: Mutex::default(),
            lookup_lock: tokio::sync::Mutex::default(),
            is_known_case_sensitive: AtomicBool::new(false),
        }
    }

    /// Locks the destination name of `job`, waiting while a file with a similar name is in flight.
    pub async fn lock_name(&self, job: &Job) -> NameLock<'_> {
        let path = job.target().path().relative_to(self.root.path()).unwrap_or_default();
        let hashes = NameHashes {
            collision_key: self.hasher.hash_one(collision_key(path.as_str())),
            folded_case: self.hasher.hash_one(fold_case(path.as_str())),
            exact: self.hasher.hash_one(&path),
        };
        loop {
            // Subscribe before testing, so that an unlock in between is not missed.
            let unlocked = self.key_unlocked.notified();
            if lock(&self.locked_keys).insert(hashes.collision_key) {
                return NameLock { guard: self, hazards: hazards(path.as_str()), path, hashes };
            }
            unlocked.await;
        }
    }

    /// Returns the destination directory.
    pub fn root(&self) -> &Dir {
        &self.root
    }

    /// Returns the URL of `path`, which is relative to the destination directory.
    pub fn url(&self, path: &Path) -> String {
        self.store.url(&self.root.path().concat(path))
    }

    /// Whether a stat finds a file at `path`. A permanent error, such as denied access, counts as no.
    async fn has_file(&self, path: &Path) -> Result<bool> {
        match self.store.stat(&self.root.path().concat(path), Lookup::File).await {
            Ok(stat) => Ok(stat.is_file()),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(false),
        }
    }

    /// Whether the store is provably case-sensitive. The test uses the existing file at `path`.
    async fn is_case_sensitive(&self, path: &Path) -> Result<bool> {
        if self.is_known_case_sensitive.load(Relaxed) {
            return Ok(true);
        }
        let other_case = Path::parse(swap_case(path.as_str()))?;
        if other_case == *path || self.has_file(&other_case).await? {
            return Ok(false);
        }
        self.is_known_case_sensitive.store(true, Relaxed);
        Ok(true)
    }
}

/// The right to write one name. While it is held, no file with a similar name is in flight, so the
/// checks below cannot race with a write that would collide.
pub(crate) struct NameLock<'a> {
    guard: &'a NameGuard,
    /// Relative to the destination directory.
    path: Path,
    hashes: NameHashes,
    hazards: Vec<Hazard>,
}

impl Drop for NameLock<'_> {
    fn drop(&mut self) {
        lock(&self.guard.locked_keys).remove(&self.hashes.collision_key);
        self.guard.key_unlocked.notify_waiters();
    }
}

impl NameLock<'_> {
    /// Fails if writing this name would replace a file that has a different name.
    pub async fn check_before_write(&self, job: &Job) -> Result<()> {
        let guard = self.guard;
        if !self.is_worth_checking(job) {
            return Ok(());
        }
        let collision = lock(&guard.history).collision_with(&self.hashes);
        let has_untested_hazard = !self.are_hazards_preserved();
        let needs_stat = has_untested_hazard || self.may_match_another_file(job, collision);
        if needs_stat && guard.has_file(&self.path).await? {
            self.check_existing_file(job, collision).await?;
        } else if has_untested_hazard && self.is_worth_a_probe(job, collision).await? {
            self.check_with_probe(job).await?;
        } else if collision != Collision::None && self.is_moved_unseen(job).await {
            return Err(self.name_error(
                "it could replace a file with a similar name, and the destination refuses the stat \
                 that would tell",
            ));
        }
        lock(&guard.history).add(&self.hashes);
        Ok(())
    }

    /// Whether this file is moved to a drop folder that will not say what is there.
    async fn is_moved_unseen(&self, job: &Job) -> bool {
        let store = &self.guard.store;
        if !store.writes_in_place() || !job.context.settings.is_move() {
            return false;
        }
        let stat = store.stat(job.target().path(), Lookup::File).await;
        stat.is_err_and(|error| error.kind() != ErrorKind::NotFound)
    }

    /// Fails if a probe shows that the store would change this name.
    async fn check_with_probe(&self, job: &Job) -> Result<()> {
        let guard = self.guard;
        // A drop folder may refuse the probe, or keep it for ever. Without one, only a move could
        // lose the last copy of the similar file.
        if guard.store.writes_in_place() {
            if job.context.settings.is_move() {
                return Err(self.name_error(
                    "it could replace a file with a similar name, and with `atomic=false` a move \
                     cannot test for that",
                ));
            }
            return Ok(());
        }
        if !store_keeps_name(&guard.root, &self.path).await? {
            return Err(self.name_error("the destination would store it under another name"));
        }
        self.mark_features_preserved();
        Ok(())
    }

    /// Fails if the file that was just written is not listed under its own name.
    pub async fn check_after_write(&self, job: &Job) -> Result<()> {
        let guard = self.guard;
        // Stores that change the case of a name are rare, so only a transfer that deletes pays for
        // detecting them.
        let checks_case = job.context.settings.may_delete();
        let is_known_safe =
            || self.are_hazards_preserved() && (!checks_case || self.is_case_preserved());
        if !self.is_worth_checking(job) || is_known_safe() {
            return Ok(());
        }
        let _lookup_lock = guard.lookup_lock.lock().await;
        // Another file's lookup may have settled it while this one waited for the lock.
        if is_known_safe() {
            return Ok(());
        }
        let writes_in_place = guard.store.writes_in_place();
        let name_was_kept = match guard.stored_names.lookup(&self.path).await? {
            StoredName::Exact => true,
            // This proves nothing either way, so the features are not marked as preserved.
            StoredName::MayBeHidden => return Ok(()),
            // A drop folder may list nothing, or may have passed the file on already.
            StoredName::Unlisted if writes_in_place && !job.context.settings.may_delete() => {
                return Ok(());
            }
            StoredName::Unlisted => false,
            StoredName::Different(stored) if stored.name() != self.path.name() => false,
            // The next two cases need a probe, which a drop folder may refuse or keep for ever.
            StoredName::Different(_) | StoredName::ListingFailed(ErrorKind::InvalidData)
                if writes_in_place =>
            {
                return Ok(());
            }
            // Only a parent differs, and it may have existed in that case before. A probe decides.
            StoredName::Different(_) => store_keeps_name(&guard.root, &self.path).await?,
            // The directory is too large for the server to list, but the probe's new one is not.
            StoredName::ListingFailed(ErrorKind::InvalidData) => {
                match store_keeps_name(&guard.root, &self.path).await {
                    Err(error) if error.kind() == ErrorKind::PermissionDenied => true,
                    result => result?,
                }
            }
            // The credentials may be write-only, and then checking further files is pointless.
            StoredName::ListingFailed(_) => true,
        };
        if !name_was_kept {
            return Err(self.name_error("the destination stored it under another name"));
        }
        self.mark_features_preserved();
        Ok(())
    }

    /// Whether this name is checked at all.
    ///
    /// A check lists the directory, which can cost far more than copying a single file. So a transfer
    /// of one named file replaces a file in a different case or normalization, as `cp` does.
    fn is_worth_checking(&self, job: &Job) -> bool {
        job.context.is_tree || self.has_replaceable_character()
    }

    /// Whether the store could overwrite a neighbouring file that a stat of this name does not find.
    ///
    /// That happens if the store replaces a character when it writes a name, but not when it looks
    /// one up.
    async fn is_worth_a_probe(&self, job: &Job, collision: Collision) -> Result<bool> {
        if !self.has_replaceable_character() {
            return Ok(false);
        }
        // A store that hides names may be unable to remove the probe's directory. Only a transfer
        // that deletes accepts that risk.
        let hides_names = matches!(self.guard.store.completeness(), Completeness::Hides(_));
        if hides_names && !job.context.settings.may_delete() {
            return Ok(false);
        }
        if collision != Collision::None {
            return Ok(true);
        }
        self.guard.stored_names.has_similar_neighbour(&self.path).await
    }

    /// Whether the name has a hazard other than an accent, which a store would at most normalize.
    fn has_replaceable_character(&self) -> bool {
        self.hazards.iter().any(|hazard| !matches!(hazard, Hazard::Composed | Hazard::Decomposed))
    }

    /// Whether the store has been seen to preserve every hazard in this name.
    fn are_hazards_preserved(&self) -> bool {
        self.hazard_features().all(|feature| self.is_preserved(feature))
    }

    /// Whether the store has been seen to preserve each letter case that this name uses.
    fn is_case_preserved(&self) -> bool {
        self.case_features().into_iter().all(|feature| self.is_preserved(feature))
    }

    fn is_preserved(&self, feature: Feature) -> bool {
        lock(&self.guard.preserved_features).contains(&feature)
    }

    fn mark_features_preserved(&self) {
        let features = self.hazard_features().chain(self.case_features());
        lock(&self.guard.preserved_features).extend(features);
    }

    fn hazard_features(&self) -> impl Iterator<Item = Feature> {
        self.hazards.iter().copied().map(Feature::Hazard)
    }

    fn case_features(&self) -> Vec<Feature> {
        let mut features = Vec::new();
        if self.path.as_str().contains(char::is_uppercase) {
            features.push(Feature::UpperCase);
        }
        if self.path.as_str().contains(char::is_lowercase) {
            features.push(Feature::LowerCase);
        }
        features
    }

    /// Whether the destination could contain a different file that it treats as having this name.
    fn may_match_another_file(&self, job: &Job, collision: Collision) -> bool {
        let guard = self.guard;
        let context = &job.context;
        if !context.is_tree {
            return false;
        }
        if self.hazards.is_empty() && guard.is_known_case_sensitive.load(Relaxed) {
            return false;
        }
        if collision != Collision::None {
            return true;
        }
        // The cloud object stores are case-sensitive, so only a move to one pays for the request.
        let may_ignore_case =
            guard.store.capabilities().has(Capability::Hierarchy) || context.settings.is_move();
        let may_have_unknown_files =
            !context.destination_was_empty || lock(&guard.history).is_full();
        may_ignore_case && may_have_unknown_files
    }

    /// A stat of this name has found a file. Fails if that file is stored under a different name.
    async fn check_existing_file(&self, job: &Job, collision: Collision) -> Result<()> {
        let guard = self.guard;
        if self.hazards.is_empty() && guard.is_case_sensitive(&self.path).await? {
            return Ok(());
        }
        let is_conflict = match guard.stored_names.lookup(&self.path).await? {
            StoredName::Exact => {
                // An earlier file of this transfer may have ended up with exactly this name, by
                // being written into an existing directory whose case differs from its own.
                let is_conflict =
                    collision == Collision::CaseVariant && self.is_found_in_other_case().await?;
                if !is_conflict {
                    self.mark_features_preserved();
                }
                is_conflict
            }
            StoredName::Different(stored) => {
                let message =
                    format!("the destination treats this name as {stored:?}, which already exists");
                return Err(self.name_error(&message).with_source(CaseConflict));
            }
            StoredName::Unlisted => true,
            StoredName::MayBeHidden => match collision {
                Collision::None => false,
                // Hidden names that are merely similar, such as an editor's backup file, are common.
                // They count as a conflict only if the source is about to be deleted.
                Collision::SimilarName => job.context.settings.is_move(),
                Collision::CaseVariant => true,
            },
            StoredName::ListingFailed(kind) => {
                // If the directory is only too large to list, a stat can still test for case.
                let ignores_case =
                    kind == ErrorKind::InvalidData && self.is_found_in_other_case().await?;
                ignores_case || collision != Collision::None
            }
        };
        if is_conflict {
            return Err(self.name_error(
                "the destination treats this name as another name, which already exists",
            ));
        }
        Ok(())
    }

    /// Whether a stat finds this file in the opposite case, although no file is listed by that name.
    async fn is_found_in_other_case(&self) -> Result<bool> {
        let other_case = Path::parse(swap_case(self.path.as_str()))?;
        if other_case == self.path || !self.guard.has_file(&other_case).await? {
            return Ok(false);
        }
        Ok(self.guard.stored_names.lookup(&other_case).await? != StoredName::Exact)
    }

    fn name_error(&self, message: &str) -> Error {
        Error::new(ErrorKind::InvalidName, message)
            .with_hint("rename the file, or exclude it")
            .at("write", self.guard.url(&self.path))
    }
}

/// Marks an error that deleting the file with the other case would resolve.
#[derive(Debug)]
struct CaseConflict;

impl fmt::Display for CaseConflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the store does not distinguish the two names")
    }
}

impl std::error::Error for CaseConflict {}

/// Whether `error` means that the destination has this name in a different case or normalization.
pub(crate) fn is_case_conflict(error: &Error) -> bool {
    std::error::Error::source(error).is_some_and(|source| source.is::<CaseConflict>())
}

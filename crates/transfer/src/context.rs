//! Holds the state that all stages and files of one transfer share.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, Once};
use std::time::SystemTime;

use wharf_bytes::{MemoryBudget, Reservation};
use wharf_core::backend::Backend;
use wharf_core::{Error, Path, Report, Result};
use wharf_net::RateLimiter;
use wharf_support::{Cleanup, lock};

use crate::copy::TrialUpload;
use crate::delete::DeferredFiles;
use crate::event::{Event, SkipReason};
use crate::scope::{Endpoints, ResolvedRoots, Scope};
use crate::settings::Settings;
use crate::spool::Spool;
use crate::state::{Journal, StateDir};
use crate::verify::{AliasDetector, ForeignExclude, NameGuard, SymlinkChecker};

/// The default concurrency between two local disks. It counts batches of files, not files.
const DISK_CONCURRENCY: usize = 4;
/// The default concurrency if both stores support multipart uploads, as the clouds and the local
/// disk do. Hiding a cloud's latency takes hundreds of concurrent requests.
const CLOUD_CONCURRENCY: usize = 256;
/// The default concurrency of any other pair. A file server allows fewer connections than a cloud.
const SERVER_CONCURRENCY: usize = 64;

/// The most bytes in flight in a resumable transfer, which is the most that a kill can lose.
const MAX_RESUMABLE_BYTES_IN_FLIGHT: u64 = 128 << 20;
/// Under a bandwidth limit, how many seconds' worth of bytes are in flight. With more, connections
/// would wait for their turn until the server closed them.
const RATE_LIMITED_SECONDS_IN_FLIGHT: u64 = 4;

/// The state of one transfer. It is built once, from the result of `validate`.
pub(crate) struct TransferContext {
    pub settings: Settings,
    pub source_store: Arc<dyn Backend>,
    pub destination_store: Arc<dyn Backend>,
    pub resolved: ResolvedRoots,
    /// Whether the source is a directory rather than a single file.
    pub is_tree: bool,
    /// Whether the destination directory started out empty, so that no file needs a stat there.
    pub destination_was_empty: bool,
    pub started: SystemTime,
    pub run_state: RunState,

    /// Enforces the bandwidth limit, if there is one.
    pub rate_limiter: Option<RateLimiter>,
    memory: MemoryBudget,
    bytes_in_flight: MemoryBudget,
    /// Set once the destination's credentials have proved unable to read the source.
    pub direct_copy_denied: AtomicBool,
    /// Set once the credentials have proved unable to check whether a destination file exists.
    pub existence_check_denied: AtomicBool,
    /// Warns that moved files take their encryption key to another bucket.
    pub key_warning: Once,
    pub trial_upload: TrialUpload,

    /// The directory for checkpoints and journals, if there is one.
    pub state_dir: Option<StateDir>,
    pub journal: Option<Journal>,

    pub names: NameGuard,
    pub aliases: AliasDetector,
    symlinks: SymlinkChecker,
    /// Each exclude pattern as other tools interpret it. Empty unless the transfer covers a tree and
    /// may delete files.
    pub foreign_excludes: Vec<ForeignExclude>,
    pub deferred: DeferredFiles,
    /// In a sync that deletes, the transferred files that were not in the destination's listing.
    pub new_files: Mutex<Spool>,
}

/// The state that is still needed after a transfer has been cancelled and its context dropped.
#[derive(Clone, Default)]
pub(crate) struct RunState {
    pub report: Arc<Mutex<Report>>,
    pub cleanup: Cleanup,
}

/// A share of both of the transfer's budgets. Dropping it releases them.
pub(crate) struct BudgetPermit {
    _bytes_in_flight: Reservation,
    _memory: Reservation,
}

impl TransferContext {
    pub async fn new(
        settings: Settings,
        endpoints: Endpoints,
        scope: &Scope,
        destination_was_empty: bool,
        run_state: RunState,
    ) -> Result<Self> {
        let is_tree = matches!(scope, Scope::Tree(_));
        let state_dir = StateDir::locate(settings.state_dir.clone());
        let journal = match &state_dir {
            Some(dir) => Journal::for_transfer(dir, &settings, &endpoints, is_tree).await?,
            None => None,
        };
        let mut foreign_excludes = Vec::new();
        if let Scope::Tree(roots) = scope
            && settings.may_delete()
        {
            let root_paths = [roots.source.path(), roots.destination.path()];
            for pattern in &settings.excludes {
                foreign_excludes.push(ForeignExclude::new(pattern, root_paths));
            }
        }
        let Endpoints { source_store, destination_store, resolved } = endpoints;
        Ok(Self {
            rate_limiter: settings.bandwidth.map(RateLimiter::new),
            memory: MemoryBudget::new(settings.memory),
            bytes_in_flight: MemoryBudget::new(max_bytes_in_flight(&settings, &*destination_store)),
            direct_copy_denied: AtomicBool::new(false),
            existence_check_denied: AtomicBool::new(false),
            key_warning: Once::new(),
            names: NameGuard::new(scope.destination_dir(), destination_store.clone()),
            trial_upload: TrialUpload::default(),
            aliases: AliasDetector::new(&settings, &*destination_store),
            symlinks: SymlinkChecker::default(),
            deferred: DeferredFiles::new(is_tree && settings.deletes_extras()),
            new_files: Mutex::default(),
            started: SystemTime::now(),
            settings,
            source_store,
            destination_store,
            resolved,
            is_tree,
            destination_was_empty,
            run_state,
            state_dir,
            journal,
            foreign_excludes,
        })
    }

    /// Whether both stores are on one service, such as one disk or one server.
    pub fn is_same_service(&self) -> bool {
        self.source_store.identity().service() == self.destination_store.identity().service()
    }

    /// Whether a source path and a destination path could be the same file even though they resolve
    /// to different locations.
    pub fn may_be_aliased(&self) -> bool {
        !self.is_same_service() || self.source_store.may_hide_links()
    }

    /// Whether `path`, relative to the destination directory, is behind a symlink that
    /// `Backend::resolve` cannot see.
    pub async fn is_behind_hidden_symlink(&self, path: &Path) -> Result<bool> {
        let root = self.names.root().path();
        self.symlinks.is_behind_symlink(&*self.destination_store, root, path).await
    }

    /// Whether another tool would take an exclude pattern to cover `path`. Such a file is never
    /// deleted. Warns once for each pattern.
    pub fn is_excluded_in_other_tools(&self, path: &Path) -> bool {
        let Some(exclude) = self.foreign_excludes.iter().find(|exclude| exclude.covers(path))
        else {
            return false;
        };
        if let Some(warning) = exclude.first_warning(path) {
            self.warn(warning);
        }
        true
    }

    /// Returns how many files are transferred at once.
    pub fn concurrency(&self) -> usize {
        if let Some(files) = self.settings.concurrency {
            return files;
        }
        let source = &self.source_store;
        let destination = &self.destination_store;
        if source.is_local_disk() && destination.is_local_disk() {
            DISK_CONCURRENCY
        } else if source.part_limits().is_some() && destination.part_limits().is_some() {
            CLOUD_CONCURRENCY
        } else {
            SERVER_CONCURRENCY
        }
    }

    /// Waits until `size` more bytes may be in flight, and `memory` more bytes may be held in memory.
    pub async fn reserve(&self, size: u64, memory: u64) -> BudgetPermit {
        let bytes_in_flight = self.bytes_in_flight.take(size).await;
        let memory = self.memory.take(memory).await;
        BudgetPermit { _bytes_in_flight: bytes_in_flight, _memory: memory }
    }

    /// Adds a result to the report, and sends it to the listeners.
    pub fn record(&self, result: Event) {
        // The lock is released before the listeners run.
        {
            let mut report = lock(&self.run_state.report);
            match &result {
                Event::Done { size, .. } | Event::Planned { size, .. } => {
                    report.add_completed(*size)
                }
                Event::Skipped { reason: SkipReason::Archived, .. } => report.add_archived(),
                Event::Skipped { .. } => report.add_skipped(),
                Event::Deleted { .. } => report.add_deleted(),
                Event::Failed { error, .. } => report.add_failure(error.clone()),
                Event::Found { .. }
                | Event::Listed { .. }
                | Event::Progress { .. }
                | Event::Resumed { .. }
                | Event::Warning { .. } => {}
            }
        }
        self.settings.emit(|| result);
    }

    /// Records a failure that does not belong to one of the source's files.
    pub fn record_failure(&self, error: Error) {
        self.record(Event::failure_without_path(error));
    }

    /// Logs a warning, and sends it to the listeners.
    pub fn warn(&self, message: String) {
        tracing::warn!("{message}");
        self.settings.emit(|| Event::Warning { message });
    }

    /// Whether any failure has been recorded so far.
    pub fn has_failed(&self) -> bool {
        lock(&self.run_state.report).failed() > 0
    }
}

fn max_bytes_in_flight(settings: &Settings, destination: &dyn Backend) -> u64 {
    let mut limit = u64::MAX;
    if let Some(bytes_per_second) = settings.bandwidth {
        limit = bytes_per_second.saturating_mul(RATE_LIMITED_SECONDS_IN_FLIGHT);
    }
    if settings.resume && destination.part_limits().is_some() {
        limit = limit.min(MAX_RESUMABLE_BYTES_IN_FLIGHT);
    }
    limit
}

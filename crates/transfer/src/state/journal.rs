//! Remembers, across runs, which pairs of files need no copy.
//!
//! A sync uses its journal to avoid comparing the same pair twice. A resumable copy uses one to skip
//! the files that an earlier run finished.
//!
//! A journal is a sorted [`Table`] in `KEY.journal`, plus an append-only log in `KEY.log`. Lookups
//! read only the table. A run appends new entries to the log, and merges the log into the table when
//! it ends. If it is killed first, the next run does the merge when it starts.
//!
//! The log needs no checksum, because a row that a crash has damaged matches no pair of files.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Instant, SystemTime};

use wharf_bytes::digest::fingerprint;
use wharf_core::{Path, Result};
use wharf_store_util::version::RECENT;
use wharf_support::lock;
use wharf_support::runtime::unblock;

use super::dir::StateDir;
use super::keys::location_key;
use super::table::{self, HEADER, OldRows, Row, Table};
use crate::scope::Endpoints;
use crate::settings::{Mode, Settings};

/// How many rows of the log are merged in one pass, which bounds the memory used to 32 MiB of rows.
const MAX_ROWS_PER_MERGE: usize = 1 << 20;
/// What a row stores in place of a CRC that is not known.
const UNKNOWN_CRC: u64 = 0;

/// A pair of files that needs no copy, identified by their
/// [fingerprints](super::version_fingerprint).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct JournalEntry {
    pub source: u64,
    pub destination: u64,
    /// The CRC-64/NVME of the content, if it is known.
    pub crc: Option<u64>,
}

impl JournalEntry {
    /// Returns the form in which this entry is stored while it cannot be trusted.
    pub fn untrusted(self) -> Self {
        Self { source: !self.source, destination: !self.destination, crc: None }
    }
}

/// What happens to a journal when its transfer ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Retention {
    /// Keep the entries that this run looked up or added, and drop the rest.
    KeepUsed,
    Discard,
}

/// An open journal.
///
/// `get` and the `insert` methods do blocking I/O, but are called from async code because each
/// touches only a few bytes that are in the page cache.
pub(crate) struct Journal {
    state_dir: StateDir,
    table_path: PathBuf,
    /// Whether the destination comes first in each row. This lets a sync in the opposite direction
    /// share the journal.
    is_reversed: bool,
    table: Mutex<Option<Table>>,
    log: Mutex<Log>,
    /// Oldest first.
    delayed: Mutex<VecDeque<DelayedEntry>>,
}

enum Log {
    /// No file is created until there is something to write.
    Unopened,
    /// The file is locked, so that only one process at a time modifies the journal.
    Open(File),
    /// Another process holds the lock, or writing has failed. New entries are dropped.
    Unusable,
}

/// An entry that will be trusted if the transfer is still running at `trusted_at`.
struct DelayedEntry {
    trusted_at: Instant,
    path: Path,
    entry: JournalEntry,
}

impl Journal {
    /// Opens the journal for this source, destination and kind of transfer. Returns `None` if this
    /// kind of transfer does not use one.
    pub async fn for_transfer(
        state_dir: &StateDir,
        settings: &Settings,
        endpoints: &Endpoints,
        is_tree: bool,
    ) -> Result<Option<Self>> {
        // `kind` is hashed into the file's name, so its format must not change.
        let kind;
        let works_in_both_directions;
        match settings.mode {
            Mode::Sync(sync) => {
                // Both files are then read on every run, whatever a journal might say.
                let always_reads_both = sync.checksum
                    && endpoints.source_store.edits_in_place()
                    && endpoints.destination_store.edits_in_place();
                if sync.without_journal || always_reads_both {
                    return Ok(None);
                }
                kind = format!("sync {} {} {}", sync.checksum, sync.only_if_newer, settings.flat);
                works_in_both_directions = !sync.only_if_newer;
            }
            Mode::Copy if settings.resume && is_tree => {
                let has_strategy = settings.strategy.is_some();
                kind = format!("copy {} {} {has_strategy}", settings.metadata, settings.tags);
                works_in_both_directions = false;
            }
            _ => return Ok(None),
        }

        let source = location_key(&endpoints.resolved.source);
        let destination = location_key(&endpoints.resolved.destination);
        // Sorting the two keys makes both directions use the same file name.
        let is_reversed = works_in_both_directions && source > destination;
        let (first, second) = swap_if(is_reversed, source, destination);
        let key = fingerprint([kind.as_bytes(), &first.to_le_bytes(), &second.to_le_bytes()]);
        let state_dir = state_dir.clone();
        unblock(move || Ok(Some(Self::open(state_dir, key, is_reversed)))).await
    }

    /// Looks up the entry for `path`, and marks it as used so that [`Retention::KeepUsed`] keeps it.
    pub fn get(&self, path: &Path) -> Option<JournalEntry> {
        let row = lock(&self.table).as_mut()?.find(row_key(path))?;
        let (source, destination) = swap_if(self.is_reversed, row.first, row.second);
        let crc = if row.crc == UNKNOWN_CRC { None } else { Some(row.crc) };
        Some(JournalEntry { source, destination, crc })
    }

    /// Adds an entry for later runs. This run's lookups do not see it.
    pub fn insert(&self, path: &Path, entry: JournalEntry) {
        let (first, second) = swap_if(self.is_reversed, entry.source, entry.destination);
        let row = Row { key: row_key(path), first, second, crc: entry.crc.unwrap_or(UNKNOWN_CRC) };
        self.with_log(|log| log.write_all(&row.encode()));
    }

    /// Adds an entry that will not match the pair, so that the next run compares the content.
    ///
    /// Having no entry would not do that: the next run would then trust the files' equal times.
    pub fn insert_untrusted(&self, path: &Path, entry: JournalEntry) {
        self.insert(path, entry.untrusted());
    }

    /// Adds an entry for a file that was just written to a server with a coarse clock.
    ///
    /// Whatever runs right after this transfer could replace the file within the same second. So the
    /// entry is untrusted at first, and becomes trusted only if the transfer outlasts that window.
    pub fn insert_trusted_after_delay(&self, path: &Path, entry: JournalEntry) {
        self.insert_untrusted(path, entry);
        // The time is read under the lock, which keeps the queue in order.
        lock(&self.delayed).push_back(DelayedEntry {
            trusted_at: Instant::now() + RECENT,
            path: path.clone(),
            entry,
        });
        self.insert_due_entries();
    }

    /// Merges or discards the journal, and removes the log. This blocks.
    pub(super) fn close(&self, retention: Retention) {
        self.insert_due_entries();
        let table = lock(&self.table).take();
        if table.is_none() && matches!(*lock(&self.log), Log::Unopened) {
            return;
        }
        self.with_log(|log| {
            match retention {
                Retention::Discard => {
                    let _ = fs::remove_file(&self.table_path);
                }
                Retention::KeepUsed => {
                    self.merge_log(log, table)?;
                    // Keep the file from expiring, even if the merge had nothing to write.
                    if let Ok(file) = File::options().write(true).open(&self.table_path) {
                        let _ = file.set_modified(SystemTime::now());
                    }
                }
            }
            fs::remove_file(self.log_path())
        });
    }

    /// This blocks.
    fn open(state_dir: StateDir, key: u128, is_reversed: bool) -> Self {
        let journal = Self {
            table_path: state_dir.file_path(key, "journal"),
            state_dir,
            is_reversed,
            table: Mutex::default(),
            log: Mutex::new(Log::Unopened),
            delayed: Mutex::default(),
        };
        // An interrupted run leaves its log behind. Opening the log merges it into the table.
        if journal.log_path().exists() {
            journal.with_log(|_| Ok(()));
        }
        *lock(&journal.table) = Table::open(&journal.table_path);
        journal
    }

    fn insert_due_entries(&self) {
        let now = Instant::now();
        let mut delayed = lock(&self.delayed);
        while let Some(due) = delayed.pop_front_if(|delayed| delayed.trusted_at <= now) {
            self.insert(&due.path, due.entry);
        }
    }

    fn log_path(&self) -> PathBuf {
        self.table_path.with_extension("log")
    }

    /// Calls `action` with the log, opening it first if necessary.
    ///
    /// An error causes a warning and disables the log, but never fails the transfer.
    fn with_log(&self, action: impl FnOnce(&mut File) -> io::Result<()>) {
        let mut log = lock(&self.log);
        if matches!(*log, Log::Unopened) {
            *log = match self.open_log() {
                Ok(Some(file)) => Log::Open(file),
                Ok(None) => Log::Unusable,
                Err(error) => {
                    self.state_dir.warn_unusable(&error);
                    Log::Unusable
                }
            };
        }
        if let Log::Open(file) = &mut *log
            && let Err(error) = action(file)
        {
            self.state_dir.warn_unusable(&error);
            *log = Log::Unusable;
        }
    }

    /// Locks the log, merges any rows left in it, and empties it. Returns `None` if another process
    /// holds the lock.
    fn open_log(&self) -> io::Result<Option<File>> {
        let Some(mut file) = self.state_dir.open_locked(&self.log_path())? else {
            return Ok(None);
        };
        self.merge_log(&file, None)?;
        file.set_len(0)?;
        file.rewind()?;
        file.write_all(HEADER)?;
        Ok(Some(file))
    }

    /// Merges the rows of `log` into the table file.
    ///
    /// If `table_to_prune` is given, the rows that were never looked up in it are dropped.
    fn merge_log(&self, log: &File, table_to_prune: Option<Table>) -> io::Result<()> {
        let mut log_rows = table::read_rows(log)?.peekable();
        if let Some(table) = table_to_prune
            && table.has_unused_rows()
        {
            let new_rows = log_rows.by_ref().take(MAX_ROWS_PER_MERGE).collect();
            Table::merge(&self.table_path, Some(&table), new_rows, OldRows::KeepUsed)?;
        }
        while log_rows.peek().is_some() {
            let new_rows = log_rows.by_ref().take(MAX_ROWS_PER_MERGE).collect();
            let table = Table::open(&self.table_path);
            Table::merge(&self.table_path, table.as_ref(), new_rows, OldRows::KeepAll)?;
        }
        Ok(())
    }
}

fn row_key(path: &Path) -> u64 {
    fingerprint([path.as_str()]) as u64
}

fn swap_if<T>(should_swap: bool, first: T, second: T) -> (T, T) {
    if should_swap { (second, first) } else { (first, second) }
}

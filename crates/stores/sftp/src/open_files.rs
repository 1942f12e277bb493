//! Keeps a connection within the server's limit on open files, and learns a limit that is not announced.
//!
//! The protocol has no status for "too many open files". Most servers send the generic failure,
//! which can also mean a full disk. So when an open fails in that way while other files are open,
//! the limit is lowered and the open waits for its turn. If it fails when no other file is open, the
//! failure had another cause, and the lowered limit is forgotten.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;
use wharf_core::{Error, ErrorKind};
use wharf_support::lock;

/// Words in a server's message, in lower case, that suggest a limit whatever the status is.
const LIMIT_WORDS: [&str; 4] = ["too many", "maximum", "concurrent", "simultaneous"];

/// A file's place in the queue. It is kept if the file is reopened, so older files finish first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    number: u64,
    is_write: bool,
}

impl Ticket {
    pub fn new(is_write: bool) -> Self {
        static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);
        Self { number: NEXT_NUMBER.fetch_add(1, Ordering::Relaxed), is_write }
    }
}

/// The files and directories that are open on one connection.
pub(crate) struct OpenFiles {
    /// The limit that the user has set or the server has announced, whichever is lower.
    known_limit: u64,
    is_limit_announced: bool,
    state: Mutex<State>,
    changed: Notify,
}

#[derive(Default)]
struct State {
    limit: u64,
    /// Whether `limit` was lowered because of a failure that turned out to have another cause.
    is_limit_wrong: bool,
    reads: u64,
    writes: u64,
    /// How many slots have ever been granted.
    grants: u64,
    waiting: BTreeSet<Ticket>,
}

impl State {
    /// The waiter that may open its file now.
    ///
    /// A copy within the server needs a read and a write at once, so the kind with fewer open
    /// files goes first.
    fn next_turn(&self) -> Option<Ticket> {
        if self.reads + self.writes >= self.limit {
            return None;
        }
        let prefers_write = self.writes < self.reads;
        let preferred = self.waiting.iter().find(|ticket| ticket.is_write == prefers_write);
        preferred.or(self.waiting.first()).copied()
    }

    fn count_for(&mut self, ticket: Ticket) -> &mut u64 {
        if ticket.is_write { &mut self.writes } else { &mut self.reads }
    }
}

impl OpenFiles {
    pub fn new(configured_limit: Option<u64>, announced_limit: Option<u64>) -> Self {
        let known_limit =
            configured_limit.unwrap_or(u64::MAX).min(announced_limit.unwrap_or(u64::MAX));
        Self {
            known_limit,
            is_limit_announced: announced_limit.is_some(),
            state: Mutex::new(State { limit: known_limit, ..State::default() }),
            changed: Notify::new(),
        }
    }

    pub fn has_waiters(&self) -> bool {
        !lock(&self.state).waiting.is_empty()
    }

    /// Waits until one more file may be opened.
    pub async fn acquire(self: &Arc<Self>, ticket: Ticket) -> Slot {
        let _waiter = Waiter { files: self, ticket };
        loop {
            // This is created before the check, so that it cannot miss a change.
            let changed = self.changed.notified();
            if let Some(slot) = self.take_turn_or_queue(ticket) {
                return slot;
            }
            changed.await;
        }
    }

    fn take_turn_or_queue(self: &Arc<Self>, ticket: Ticket) -> Option<Slot> {
        let mut state = lock(&self.state);
        state.waiting.insert(ticket);
        if state.next_turn() != Some(ticket) {
            return None;
        }
        state.waiting.remove(&ticket);
        let was_first = state.reads + state.writes == 0;
        *state.count_for(ticket) += 1;
        state.grants += 1;
        Some(Slot { files: self.clone(), ticket, was_first, grant: state.grants })
    }

    fn could_mean_limit(&self, error: &Error) -> bool {
        let message = error.message().to_lowercase();
        let mentions_limit = LIMIT_WORDS.iter().any(|word| message.contains(word));
        match error.kind() {
            ErrorKind::Other => mentions_limit || !self.is_limit_announced,
            ErrorKind::PermissionDenied => mentions_limit,
            _ => false,
        }
    }
}

/// Leaves the queue when the wait ends or is cancelled, and lets the next waiter check its turn.
struct Waiter<'a> {
    files: &'a OpenFiles,
    ticket: Ticket,
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        lock(&self.files.state).waiting.remove(&self.ticket);
        self.files.changed.notify_waiters();
    }
}

/// Room for one handle, from before it is opened until the server has closed it.
pub(crate) struct Slot {
    files: Arc<OpenFiles>,
    ticket: Ticket,
    /// Whether no other slot was held when this one was granted.
    was_first: bool,
    /// The value of [`State::grants`] at that time.
    grant: u64,
}

impl Slot {
    /// Records that the server opened the file.
    pub fn mark_opened(&self) {
        // A wrong limit is lifted only now, so that a server that fails every open gets them one
        // at a time, and each of them once.
        let mut state = lock(&self.files.state);
        if state.is_limit_wrong {
            state.is_limit_wrong = false;
            state.limit = self.files.known_limit;
            self.files.changed.notify_waiters();
        }
    }

    /// Records that the open failed with `error`, and returns whether to try it again.
    pub fn mark_refused(self, error: &Error) -> bool {
        if !self.files.could_mean_limit(error) {
            return false;
        }
        let mut state = lock(&self.files.state);
        let was_alone = self.was_first && state.grants == self.grant;
        if was_alone {
            state.is_limit_wrong = true;
            return false;
        }
        let others = state.reads + state.writes - 1;
        state.limit = state.limit.min(others).max(1);
        true
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        *lock(&self.files.state).count_for(self.ticket) -= 1;
        self.files.changed.notify_waiters();
    }
}

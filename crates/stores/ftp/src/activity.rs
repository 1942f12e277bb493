//! Tells a busy pool from one whose connections are all held without being used.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// Counts the network operations of all connections.
#[derive(Debug, Default)]
pub(crate) struct Activity {
    started: AtomicU64,
    finished: AtomicU64,
}

/// A moment that [`Activity::is_quiet_since`] can look back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark(u64);

/// An operation in flight. It ends when this is dropped.
pub(crate) struct Operation<'a>(&'a Activity);

impl Activity {
    pub fn begin(&self) -> Operation<'_> {
        self.started.fetch_add(1, SeqCst);
        Operation(self)
    }

    /// Records progress that took no network operation.
    pub fn record(&self) {
        drop(self.begin());
    }

    pub fn mark(&self) -> Mark {
        Mark(self.finished.load(SeqCst))
    }

    /// Whether no operation has been in flight at any time since `mark`.
    pub fn is_quiet_since(&self, mark: Mark) -> bool {
        self.started.load(SeqCst) == mark.0
    }
}

impl Drop for Operation<'_> {
    fn drop(&mut self) {
        self.0.finished.fetch_add(1, SeqCst);
    }
}

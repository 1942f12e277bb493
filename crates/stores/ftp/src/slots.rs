//! Decides whose turn it is to use a connection, and when a new one may be opened.
//!
//! Waiters are served in order of arrival, except that one whose [`Purpose`] has reached its share
//! of the connections lets the others pass.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::runtime::{self, Handle};
use tokio::sync::Notify;
use wharf_core::{Error, Result};
use wharf_support::lock;

use crate::connection::Connection;
use crate::limit::Limit;

/// An older idle connection is discarded, because servers and firewalls drop idle connections.
const MAX_IDLE_TIME: Duration = Duration::from_secs(30);
/// How often a waiter checks whether it is time to probe the server's limit.
const RECHECK_INTERVAL: Duration = Duration::from_secs(1);
/// How long a server may go on counting a connection that has been closed.
const CLOSING_TIME: Duration = Duration::from_secs(2);

/// What a connection is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Work that waits for nothing but the server: a command, a listing, or an upload whose whole
    /// content is at hand.
    Command,
    /// An upload that waits for its source, which may be a download from the same server.
    Upload,
    /// A download, which waits for its reader.
    Download,
}

#[derive(Debug)]
pub(crate) struct Slots(Mutex<State>);

#[derive(Debug)]
struct State {
    limit: Limit,
    /// The most recently used connection is last.
    idle: Vec<IdleConnection>,
    /// The purpose of each slot that is taken, including those that are still connecting.
    taken: Vec<Purpose>,
    connecting: usize,
    waiters: VecDeque<Arc<Waiter>>,
    last_closed: Option<Instant>,
}

#[derive(Debug)]
struct IdleConnection {
    connection: Connection,
    /// A socket works only on the runtime that opened it.
    runtime: runtime::Id,
    since: Instant,
}

#[derive(Debug)]
struct Waiter {
    purpose: Purpose,
    runtime: runtime::Id,
    wake: Notify,
    /// Set when the attempt to connect, which this waiter was waiting for, has failed.
    failure: Mutex<Option<Error>>,
}

impl State {
    fn count(&self, purpose: Purpose) -> usize {
        self.taken.iter().filter(|taken| **taken == purpose).count()
    }

    fn established(&self) -> usize {
        self.idle.len() + self.taken.len() - self.connecting
    }

    fn can_serve(&self, waiter: &Waiter, now: Instant) -> bool {
        let has_share = match waiter.purpose {
            Purpose::Command => true,
            Purpose::Upload => self.count(Purpose::Upload) < self.limit.uploads(),
            Purpose::Download => self.count(Purpose::Download) < self.limit.downloads(),
        };
        let has_idle = self.idle.iter().any(|idle| idle.runtime == waiter.runtime);
        // The pool at most doubles in one step, so a wrong password or a limit costs few refusals.
        let may_connect = self.connecting < self.established().max(1)
            && self.taken.len() < self.limit.connections_to_try(now);
        has_share && (has_idle || may_connect)
    }

    fn next_waiter(&self) -> Option<&Arc<Waiter>> {
        let now = Instant::now();
        self.waiters.iter().find(|waiter| self.can_serve(waiter, now))
    }

    fn wake_next(&self) {
        if let Some(waiter) = self.next_waiter() {
            waiter.wake.notify_one();
        }
    }

    /// Takes a slot, and returns an idle connection for it if there is one.
    fn take(&mut self, waiter: &Waiter) -> Option<Connection> {
        self.taken.push(waiter.purpose);
        if let Some(index) = self.idle.iter().rposition(|idle| idle.runtime == waiter.runtime) {
            return Some(self.idle.remove(index).connection);
        }
        self.connecting += 1;
        // Make room by closing a connection of another runtime.
        if !self.idle.is_empty() && self.taken.len() + self.idle.len() > self.limit.connections() {
            self.idle.remove(0);
            self.last_closed = Some(Instant::now());
        }
        None
    }

    fn close_old_connections(&mut self) {
        while self.idle.first().is_some_and(|idle| idle.since.elapsed() >= MAX_IDLE_TIME) {
            self.idle.remove(0);
            self.last_closed = Some(Instant::now());
        }
    }
}

impl Slots {
    pub fn new(connections: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            limit: Limit::new(connections),
            idle: Vec::new(),
            taken: Vec::new(),
            connecting: 0,
            waiters: VecDeque::new(),
            last_closed: None,
        })))
    }

    pub fn add_store(&self) {
        lock(&self.0).limit.stores += 1;
    }

    pub fn remove_store(&self) {
        lock(&self.0).limit.stores -= 1;
    }

    /// Waits for a slot. If it has no connection, the caller must open one and report the result.
    ///
    /// The future must be polled until it ends or is dropped, or it holds up those behind it.
    pub async fn acquire(self: &Arc<Self>, purpose: Purpose) -> Result<Slot> {
        let runtime = Handle::current().id();
        let waiter =
            Arc::new(Waiter { purpose, runtime, wake: Notify::new(), failure: Mutex::default() });
        lock(&self.0).waiters.push_back(waiter.clone());
        let _place = PlaceInQueue { slots: self, waiter: &waiter };
        loop {
            if let Some(error) = lock(&waiter.failure).take() {
                return Err(error);
            }
            if let Some(slot) = self.try_acquire(&waiter) {
                return Ok(slot);
            }
            let _ = tokio::time::timeout(RECHECK_INTERVAL, waiter.wake.notified()).await;
        }
    }

    fn try_acquire(self: &Arc<Self>, waiter: &Arc<Waiter>) -> Option<Slot> {
        let mut state = lock(&self.0);
        state.close_old_connections();
        if !state.next_waiter().is_some_and(|next| Arc::ptr_eq(next, waiter)) {
            state.wake_next();
            return None;
        }
        let connection = state.take(waiter);
        Some(Slot {
            slots: self.clone(),
            purpose: waiter.purpose,
            runtime: waiter.runtime,
            is_connecting: connection.is_none(),
            connection,
        })
    }

    pub fn limit(&self) -> usize {
        lock(&self.0).limit.connections()
    }

    pub fn has_uploads(&self) -> bool {
        lock(&self.0).count(Purpose::Upload) > 0
    }

    /// Whether an open connection is left that no streaming upload holds.
    pub fn has_connection_beside_uploads(&self) -> bool {
        let state = lock(&self.0);
        state.established() > state.count(Purpose::Upload)
    }

    /// Whether something waits for `purpose`, and a download that gave up its slot could help it.
    pub fn is_blocked(&self, purpose: Purpose) -> bool {
        let state = lock(&self.0);
        let is_full = state.taken.len() >= state.limit.connections();
        state.connecting == 0
            && (is_full || purpose == Purpose::Download)
            && state.waiters.iter().any(|waiter| waiter.purpose == purpose)
    }

    /// Whether the server has a limit, and may still count a connection that has been closed.
    pub fn may_count_closed_connection(&self) -> bool {
        let state = lock(&self.0);
        let is_limited = state.limit.has_been_refused() || state.limit.connections() == 1;
        is_limited && state.last_closed.is_some_and(|time| time.elapsed() < CLOSING_TIME)
    }
}

/// Removes a waiter from the queue when it is served or cancelled.
struct PlaceInQueue<'a> {
    slots: &'a Slots,
    waiter: &'a Arc<Waiter>,
}

impl Drop for PlaceInQueue<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.slots.0);
        if let Some(index) = state.waiters.iter().position(|other| Arc::ptr_eq(other, self.waiter))
        {
            state.waiters.remove(index);
        }
        state.wake_next();
    }
}

/// The right to use one connection. When it is dropped, its connection becomes idle.
pub(crate) struct Slot {
    slots: Arc<Slots>,
    purpose: Purpose,
    runtime: runtime::Id,
    is_connecting: bool,
    pub connection: Option<Connection>,
}

impl Slot {
    pub fn connected(&mut self, connection: Connection) {
        self.connection = Some(connection);
        self.is_connecting = false;
        let mut state = lock(&self.slots.0);
        state.connecting -= 1;
        let open = state.established();
        state.limit.record_success(open);
        state.wake_next();
    }

    /// Reports that no connection could be opened.
    ///
    /// If others are open, the address and the login are right. So the server has reached its limit,
    /// however it words that, and the caller should wait for another slot. Otherwise `error` is
    /// returned, and the waiters get it too instead of repeating the attempt one after another.
    pub fn failed_to_connect(self, error: Error) -> Result<()> {
        let mut state = lock(&self.slots.0);
        if state.established() > 0 {
            let others = state.idle.len() + state.taken.len() - 1;
            state.limit.record_refusal(others, Instant::now());
            tracing::debug!(%error, limit = others, "the server refused another connection");
            return Ok(());
        }
        for waiter in state.waiters.drain(..) {
            *lock(&waiter.failure) = Some(error.clone());
            waiter.wake.notify_one();
        }
        Err(error)
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut state = lock(&self.slots.0);
        if let Some(index) = state.taken.iter().position(|taken| *taken == self.purpose) {
            state.taken.swap_remove(index);
        }
        let now = Instant::now();
        if let Some(connection) = self.connection.take() {
            state.idle.push(IdleConnection { connection, runtime: self.runtime, since: now });
        } else if self.is_connecting {
            state.connecting -= 1;
        } else {
            state.last_closed = Some(now);
        }
        state.wake_next();
    }
}

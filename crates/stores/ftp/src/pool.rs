//! A pool of control connections, each leased for one command or transfer at a time.
//!
//! The pool works with any number of connections, down to one. These rules prevent a deadlock:
//!
//! - Whatever holds or awaits a lease runs in a task of its own, so it goes on even if its caller
//!   is not being polled. It never waits for a second lease.
//! - A download whose reader has paused gives up its lease when others need it.
//! - An upload whose source may need the last connection reads that source to its end first.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_net::Reachability;
use wharf_support::runtime::joined;

use crate::activity::Activity;
use crate::connection::Connection;
use crate::errors;
use crate::lease::Lease;
use crate::paths::remote_path;
use crate::quirks::Quirks;
use crate::settings::{Security, Settings};
use crate::slots::{Purpose, Slot, Slots};
use crate::tls::TlsConfigs;

#[derive(Debug)]
pub(crate) struct Pool {
    pub settings: Settings,
    pub quirks: Quirks,
    pub slots: Arc<Slots>,
    pub activity: Activity,
    /// How many downloads hold a connection, or will need one again.
    pub unfinished_downloads: AtomicUsize,
    tls: Option<TlsConfigs>,
    reachability: Reachability,
}

/// Runs `work` in a task of its own, which is cancelled when the handle is dropped.
pub(crate) fn spawn<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> AbortOnDropHandle<T> {
    AbortOnDropHandle::new(tokio::spawn(work.in_current_span()))
}

impl Pool {
    /// Creates an empty pool. With TLS, this blocks to read certificates.
    pub fn new(settings: Settings) -> Result<Self> {
        let tls = if settings.security == Security::None {
            None
        } else {
            Some(TlsConfigs::new(settings.ca_bundle.as_deref())?)
        };
        Ok(Self {
            slots: Slots::new(settings.max_connections),
            settings,
            quirks: Quirks::default(),
            activity: Activity::default(),
            unfinished_downloads: AtomicUsize::new(0),
            tls,
            reachability: Reachability::default(),
        })
    }

    /// Runs the commands of `operation` in a task of their own, with retries.
    ///
    /// Each attempt gets a new lease and a clone of `arguments`.
    pub async fn run<A, T, F>(
        self: &Arc<Self>,
        arguments: A,
        operation: impl Fn(Lease, A) -> F + Send + Sync + 'static,
    ) -> Result<T>
    where
        A: Clone + Send + Sync + 'static,
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let pool = self.clone();
        let task = spawn(async move {
            pool.with_lease(Purpose::Command, |lease| operation(lease, arguments.clone())).await
        });
        joined(task.await)
    }

    /// Sends a command whose only argument is `path`, with retries.
    pub async fn command(self: &Arc<Self>, verb: &'static str, path: &Path) -> Result<()> {
        let send =
            move |mut lease: Lease, path: String| async move { lease.command(verb, &path).await };
        self.run(remote_path(path)?, send).await?;
        Ok(())
    }

    /// Runs `operation` on a leased connection. Each retry gets a new lease.
    ///
    /// The caller must be a task from [`spawn`].
    pub async fn with_lease<T, F: Future<Output = Result<T>>>(
        self: &Arc<Self>,
        purpose: Purpose,
        operation: impl Fn(Lease) -> F,
    ) -> Result<T> {
        let attempt = || async {
            loop {
                match operation(self.lease(purpose).await?).await {
                    // Nothing has failed, so this costs no retry.
                    Err(error) if errors::is_out_of_tickets(&error) => {}
                    result => return result,
                }
            }
        };
        self.reachability.retrying(self.settings.retry_policy.retries, attempt).await
    }

    /// Whether a download could be left without a connection by the uploads that have a lease now.
    pub fn may_starve_download(&self) -> bool {
        self.unfinished_downloads.load(SeqCst) > 0 && !self.slots.has_connection_beside_uploads()
    }

    async fn lease(self: &Arc<Self>, purpose: Purpose) -> Result<Lease> {
        loop {
            let mut slot = self.acquire(purpose).await?;
            if slot.connection.is_some() {
                return Ok(Lease::reusing(self.clone(), slot));
            }
            match Box::pin(self.connect()).await {
                Ok(connection) => {
                    slot.connected(connection);
                    return Ok(Lease::new(self.clone(), slot));
                }
                Err(error) => slot.failed_to_connect(error)?,
            }
        }
    }

    /// Waits for a slot, however long the transfers ahead take.
    ///
    /// Only an open writer can keep a connection without using it, and that is the only failure.
    async fn acquire(&self, purpose: Purpose) -> Result<Slot> {
        let stall_timeout = self.settings.retry_policy.timeout.saturating_mul(2);
        let mut slot = std::pin::pin!(self.slots.acquire(purpose));
        loop {
            let mark = self.activity.mark();
            if let Ok(acquired) = tokio::time::timeout(stall_timeout, &mut slot).await {
                return acquired;
            }
            if self.activity.is_quiet_since(mark) && self.slots.has_uploads() {
                let limit = self.slots.limit();
                let message = format!(
                    "idle writers hold the connections, of which the server and `connections` \
                     allow {limit}"
                );
                return Err(Error::new(ErrorKind::Other, message).with_hint(
                    "keep fewer files open at once, or set `connections` to 1 to buffer writes",
                ));
            }
        }
    }

    async fn connect(&self) -> Result<Connection> {
        let opened = self.open().await;
        // A server that says it is busy gets all the retries.
        if opened.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Throttled) {
            self.reachability.mark_answered();
        }
        let mut connection = opened?;
        match self.timed(connection.log_in(&self.settings)).await? {
            Ok(()) => {}
            // A server may word its limit like a wrong password.
            Err(error)
                if error.kind() == ErrorKind::Unauthenticated
                    && self.slots.may_count_closed_connection() =>
            {
                return Err(error.with_retryable(true));
            }
            Err(error) => return Err(error),
        }
        if connection.has_feature("MFMT") {
            self.quirks.offers_mfmt.set(true);
        }
        Ok(connection)
    }

    /// Opens a connection with the version of TLS that suits the server. See [`crate::tls`].
    async fn open(&self) -> Result<Connection> {
        if let Some(tls) = &self.tls
            && self.quirks.runs_out_of_tickets.get()
            && !self.quirks.lacks_tls12.get()
        {
            match self.timed(Connection::open(&self.settings, Some(&tls.tls12_only))).await? {
                Err(error) if errors::is_failed_handshake(&error) => {
                    self.quirks.lacks_tls12.set(true)
                }
                result => return result,
            }
        }
        let config = self.tls.as_ref().map(|tls| &tls.any_version);
        self.timed(Connection::open(&self.settings, config)).await?
    }

    /// Awaits one network operation of a lease under the timeout, and counts it as activity.
    pub async fn with_timeout<T>(&self, operation: impl Future<Output = T>) -> Result<T> {
        let _in_flight = self.activity.begin();
        self.timed(operation).await
    }

    async fn timed<T>(&self, operation: impl Future<Output = T>) -> Result<T> {
        let timeout = self.settings.retry_policy.timeout;
        self.reachability.with_timeout(timeout, &self.settings.address, operation).await
    }
}

//! Creates the TLS connectors for FTPS, and keeps the session that data connections resume.
//!
//! Many servers require a data connection to resume the TLS session of its control connection.
//! With TLS 1.2 that works any number of times. With TLS 1.3 rustls spends a ticket each time, and
//! ProFTPD, for one, sends no new ticket during an upload. A connection that has run out of tickets
//! is therefore replaced, with one that uses TLS 1.2 if the server allows that.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rustls::client::{
    ClientSessionStore, Resumption, Tls12ClientSessionValue, Tls13ClientSessionValue,
};
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, NamedGroup};
use suppaftp::tokio::AsyncRustlsConnector;
use wharf_core::Result;
use wharf_net::tls::Trust;
use wharf_support::lock;

/// A server may send more tickets than are spent. rustls's own cache keeps this many.
const MAX_TICKETS: usize = 8;

#[derive(Debug)]
pub(crate) struct TlsConfigs {
    pub any_version: ClientConfig,
    pub tls12_only: ClientConfig,
}

impl TlsConfigs {
    /// Trusts the system's certificate authorities and `ca_bundle`. Blocks on file I/O.
    pub fn new(ca_bundle: Option<&Path>) -> Result<Self> {
        let trust = Trust::load(ca_bundle)?;
        Ok(Self {
            any_version: trust.client_config(rustls::DEFAULT_VERSIONS)?,
            tls12_only: trust.client_config(&[&rustls::version::TLS12])?,
        })
    }
}

/// The TLS session of one control connection and its data connections.
#[derive(Default)]
pub(crate) struct Session {
    key_exchange: Mutex<Option<NamedGroup>>,
    tls12: Mutex<Option<Tls12ClientSessionValue>>,
    /// The unspent TLS 1.3 tickets, oldest first.
    tickets: Mutex<VecDeque<Tls13ClientSessionValue>>,
    has_had_ticket: AtomicBool,
}

impl Session {
    /// Returns a connector that resumes this session and no other.
    pub fn connector(self: &Arc<Self>, config: &ClientConfig) -> AsyncRustlsConnector {
        let mut config = config.clone();
        config.resumption = Resumption::store(self.clone());
        tokio_rustls::TlsConnector::from(Arc::new(config)).into()
    }

    /// Whether the server resumes sessions with tickets, and the last one has been spent.
    pub fn is_out_of_tickets(&self) -> bool {
        self.has_had_ticket.load(Relaxed) && lock(&self.tickets).is_empty()
    }
}

/// The server's name is ignored, because every connection of a session goes to the same server.
impl ClientSessionStore for Session {
    fn set_kx_hint(&self, _: ServerName<'static>, group: NamedGroup) {
        *lock(&self.key_exchange) = Some(group);
    }

    fn kx_hint(&self, _: &ServerName<'_>) -> Option<NamedGroup> {
        *lock(&self.key_exchange)
    }

    fn set_tls12_session(&self, _: ServerName<'static>, session: Tls12ClientSessionValue) {
        *lock(&self.tls12) = Some(session);
    }

    fn tls12_session(&self, _: &ServerName<'_>) -> Option<Tls12ClientSessionValue> {
        lock(&self.tls12).clone()
    }

    fn remove_tls12_session(&self, _: &ServerName<'static>) {
        *lock(&self.tls12) = None;
    }

    fn insert_tls13_ticket(&self, _: ServerName<'static>, ticket: Tls13ClientSessionValue) {
        self.has_had_ticket.store(true, Relaxed);
        let mut tickets = lock(&self.tickets);
        if tickets.len() == MAX_TICKETS {
            tickets.pop_front();
        }
        tickets.push_back(ticket);
    }

    fn take_tls13_ticket(&self, _: &ServerName<'static>) -> Option<Tls13ClientSessionValue> {
        lock(&self.tickets).pop_back()
    }
}

impl std::fmt::Debug for Session {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}

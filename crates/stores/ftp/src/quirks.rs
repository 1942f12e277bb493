//! Remembers what a server's replies have revealed about it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(Debug, Default)]
pub(crate) struct Quirks {
    /// The server supports neither `MLSD` nor `LIST -a`.
    pub hides_dot_names: Flag,
    /// The server has rejected `MLST` as an unknown command.
    pub lacks_mlst: Flag,
    /// The server lists `MFMT` in its reply to `FEAT`.
    pub offers_mfmt: Flag,
    /// The server has rejected `MFMT` as an unknown command.
    pub lacks_mfmt: Flag,
    /// The last `EPSV` led to no data connection, and `PASV` has not failed since.
    pub avoids_epsv: Flag,
    /// A connection has spent all its TLS 1.3 tickets.
    pub runs_out_of_tickets: Flag,
    /// A handshake that offered only TLS 1.2 has failed.
    pub lacks_tls12: Flag,
}

#[derive(Debug, Default)]
pub(crate) struct Flag(AtomicBool);

impl Flag {
    pub fn get(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn set(&self, value: bool) {
        self.0.store(value, Relaxed);
    }
}

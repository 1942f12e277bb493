//! Runs commands and transfers on one connection of the pool, under the timeout.

use std::sync::Arc;

use suppaftp::{FtpError, FtpResult, Mode};
use tokio::io::AsyncWriteExt;
use wharf_core::{Error, ErrorKind, Result};

use crate::connection::{Connection, DataCommand, DataStream};
use crate::errors;
use crate::pool::Pool;
use crate::quirks::Quirks;
use crate::slots::Slot;

/// The code that starts a successful reply to `NOOP`.
const NOOP_OK: &str = "200";

/// Exclusive use of one connection. Dropping the lease returns the connection to the pool, or
/// closes it if it cannot be reused.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    slot: Slot,
    /// False while a reply is outstanding, because the next command would read it as its own.
    is_reusable: bool,
    /// Whether the connection was opened for this lease.
    is_new: bool,
}

impl Lease {
    /// Leases a connection that has just been opened.
    pub fn new(pool: Arc<Pool>, slot: Slot) -> Self {
        Self { pool, slot, is_reusable: true, is_new: true }
    }

    /// Leases a connection that was idle.
    pub fn reusing(pool: Arc<Pool>, slot: Slot) -> Self {
        Self { pool, slot, is_reusable: true, is_new: false }
    }

    pub fn quirks(&self) -> &Quirks {
        &self.pool.quirks
    }

    /// Whether the server lists `feature` in its reply to `FEAT`.
    pub fn has_feature(&self, feature: &str) -> bool {
        self.slot.connection.as_ref().is_some_and(|connection| connection.has_feature(feature))
    }

    /// Marks a reply as outstanding, so that a cancelled request closes the connection.
    fn begin_request(&mut self) -> Result<(&Pool, &mut Connection)> {
        self.is_reusable = false;
        let connection = self.slot.connection.as_mut().ok_or(ErrorKind::Cancelled)?;
        Ok((&self.pool, connection))
    }

    /// Sends one command and returns the text of the reply. A negative reply is an error.
    pub async fn command(&mut self, verb: &str, argument: &str) -> Result<String> {
        let (pool, connection) = self.begin_request()?;
        let result = pool.with_timeout(connection.command(verb, argument)).await?;
        self.is_reusable = match &result {
            Ok(_) => true,
            // After any error but a permanent negative reply, the connection's state is unknown.
            Err(error) => !error.is_retryable() && error.kind() != ErrorKind::InvalidData,
        };
        result
    }

    /// Sends a download or listing `command`, and returns its data from `offset` on.
    pub async fn start_download(&mut self, command: &str, offset: u64) -> Result<DataStream> {
        let offset = usize::try_from(offset)
            .map_err(|_| Error::unsupported("an offset this large on this platform"))?;
        self.start_transfer(DataCommand::Download { command, offset }).await
    }

    /// Sends `STOR`, and returns the data connection that writes the file at `path`.
    pub async fn start_upload(&mut self, path: &str) -> Result<DataStream> {
        self.start_transfer(DataCommand::Upload { path }).await
    }

    /// Opens a data connection with `EPSV` or `PASV`. If one fails, the other is tried and kept.
    async fn start_transfer(&mut self, command: DataCommand<'_>) -> Result<DataStream> {
        let is_new = self.is_new;
        let (pool, connection) = self.begin_request()?;
        if connection.is_out_of_tickets() {
            pool.quirks.runs_out_of_tickets.set(true);
            // A replacement for a new connection might do no better.
            if !is_new {
                return Err(errors::out_of_tickets());
            }
        }

        let mut failures = Vec::new();
        for mode in connection.passive_modes(pool.quirks.avoids_epsv.get()) {
            let result = pool.with_timeout(connection.open_data(*mode, command)).await;
            if connection.has_opened_data_socket() {
                let result = result?;
                let is_rejected = matches!(result, Err(FtpError::UnexpectedResponse(_)));
                let result = result.map_err(|error| {
                    errors::from_transfer(error, &pool.settings.address, command.path())
                });
                // A server may keep the offset of a rejected download, and apply it to an upload.
                let leaves_offset = matches!(command, DataCommand::Download { offset: 1.., .. });
                self.is_reusable = is_rejected
                    && !leaves_offset
                    && result.as_ref().is_err_and(|error| !error.is_retryable());
                return result;
            }
            // This is recorded first, because some firewalls answer `EPSV` by cutting the control
            // connection, or by swallowing the reply.
            pool.quirks.avoids_epsv.set(*mode == Mode::ExtendedPassive);
            match result? {
                Ok(data) => return Ok(data),
                Err(error) => failures.push(errors::from_client(error, &pool.settings.address)),
            }
            if pool.with_timeout(connection.is_lost()).await? {
                break;
            }
        }
        Err(errors::no_data_connection(&failures))
    }

    /// Awaits one read or write on a data connection, under the timeout.
    pub async fn data_io<T>(&self, io: impl Future<Output = std::io::Result<T>>) -> Result<T> {
        let result = self.pool.with_timeout(io).await?;
        self.convert_error(result.map_err(FtpError::ConnectionError))
    }

    /// Closes `data`, and reads the reply that says whether the transfer succeeded.
    pub async fn finish(&mut self, data: DataStream) -> Result<()> {
        let result = self.pool.with_timeout(data.finish()).await?;
        self.is_reusable = result.is_ok();
        self.convert_error(result)
    }

    /// Like [`Lease::finish`], but returns the text of the reply. `data` must have been read to
    /// its end.
    ///
    /// `suppaftp` discards that text, so a `NOOP` is sent first and the two replies trade places.
    /// We read the transfer's reply as if it belonged to the `NOOP`, and `suppaftp` then reads the
    /// `NOOP`'s reply as if it belonged to the transfer.
    pub async fn finish_with_reply(&mut self, mut data: DataStream) -> Result<String> {
        // Some servers reply only after the data connection is closed. The shutdown fails if it is
        // closed already, which is harmless.
        let _ = self.data_io(data.shutdown()).await;
        let first_reply = self.command("NOOP", "").await;
        self.is_reusable = false;

        let is_noop_reply = match &first_reply {
            Ok(text) => text.starts_with(NOOP_OK),
            // The server does not implement `NOOP`.
            Err(error) => error.kind() == ErrorKind::Unsupported,
        };
        if is_noop_reply {
            // This server replies out of order, so `suppaftp` gets the transfer's reply after all.
            // It checks the code, and the text is lost.
            self.finish(data).await?;
            return Ok(String::new());
        }

        let transfer_reply = first_reply?;
        let noop_reply = self.pool.with_timeout(data.finish()).await?;
        self.is_reusable = matches!(noop_reply, Ok(()) | Err(FtpError::UnexpectedResponse(_)));
        Ok(transfer_reply)
    }

    /// Closes `data`, even if the server has more to send.
    ///
    /// Servers differ in how they reply to that, so the connection is reused only if a `NOOP` then
    /// shows that no reply is left over.
    pub async fn abort_download(&mut self, data: DataStream) {
        let has_replied = match self.finish(data).await {
            Ok(()) => true,
            Err(error) => error.code().is_some(),
        };
        self.is_reusable = has_replied
            && self.command("NOOP", "").await.is_ok_and(|text| text.starts_with(NOOP_OK));
    }

    fn convert_error<T>(&self, result: FtpResult<T>) -> Result<T> {
        result.map_err(|error| errors::from_client(error, &self.pool.settings.address))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if !self.is_reusable {
            self.slot.connection = None;
        }
    }
}

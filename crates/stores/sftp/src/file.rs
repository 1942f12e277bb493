//! An open remote file that survives reconnection, by reopening its handle on the new connection.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use tokio::sync::Mutex;
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_store_util::moving::is_same_file;

use crate::attributes::{to_attributes, to_stat};
use crate::connection::Connection;
use crate::handle::{Handle, Open, Permit};
use crate::open_files::Ticket;
use crate::optional::Optional;
use crate::protocol::OpenMode;
use crate::server::Server;

/// How many bytes of one file may be requested or sent but not yet acknowledged. Without
/// pipelining, each chunk would cost a whole round trip.
pub(crate) const MAX_BYTES_IN_FLIGHT: u64 = 4 << 20;

enum Access {
    /// `expected` describes the file when the read began. It must still match after a reconnect.
    Read {
        expected: Stat,
    },
    Write(Creation),
}

/// How to create a file for writing.
#[derive(Clone, Copy)]
pub(crate) struct Creation {
    pub open_mode: OpenMode,
    pub file_mode: Option<u32>,
    /// Whether the path is the file's final one. A gateway may show the old file there until the new
    /// one is closed, so a stat by path proves nothing about the upload.
    pub is_in_place: bool,
}

/// A file that is opened on first use, and again on each new connection.
pub(crate) struct RemoteFile {
    server: Arc<Server>,
    pub path: String,
    access: Access,
    permit: Permit,
    state: Mutex<State>,
    /// The end of the last byte whose write the server has acknowledged.
    written_size: AtomicU64,
}

#[derive(Default)]
struct State {
    /// Each request in flight holds a clone.
    handle: Option<Arc<Handle>>,
    ticket: Option<Ticket>,
    has_been_opened: bool,
    open_attempts: u32,
    /// Whether a request has started since the last call of [`RemoteFile::make_room_if_idle`].
    was_used: bool,
}

impl RemoteFile {
    /// Waits while too many files are open for reading.
    pub async fn for_reading(server: Arc<Server>, path: &Path, expected: Stat) -> Self {
        let permit = server.handle_limits.acquire_read().await;
        Self::new(server, path, Access::Read { expected }, permit)
    }

    /// Waits while too many files are open for writing.
    pub async fn for_writing(server: Arc<Server>, path: &Path, creation: Creation) -> Self {
        let permit = server.handle_limits.acquire_write().await;
        Self::new(server, path, Access::Write(creation), permit)
    }

    fn new(server: Arc<Server>, path: &Path, access: Access, permit: Permit) -> Self {
        Self {
            path: server.remote_path(path),
            server,
            access,
            permit,
            state: Mutex::default(),
            written_size: AtomicU64::new(0),
        }
    }

    /// Gives the file the place in the queue that it had when it was last open.
    pub fn with_ticket(mut self, ticket: Ticket) -> Self {
        self.state.get_mut().ticket = Some(ticket);
        self
    }

    /// Opens the file, and returns the number of bytes to use in each read or write request.
    pub async fn open(&self) -> Result<u64> {
        self.with_handle(|conn, _| async move { Ok(conn.chunk_size) }).await
    }

    /// Whether a request to open the file has been repeated, so that the first may have created it.
    pub async fn was_open_retried(&self) -> bool {
        self.state.lock().await.open_attempts > 1
    }

    /// Returns the mode that the server has given the file, if it will say.
    pub async fn mode(&self) -> Result<Option<u32>> {
        let stat =
            |conn: Arc<Connection>, handle: Bytes| async move { self.stat(&conn, &handle).await };
        Ok(self.with_handle(stat).await?.and_then(|stat| stat.mode()))
    }

    pub async fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        let write = |conn: Arc<Connection>, handle: Bytes| async move {
            conn.sftp.write(&handle, offset, data).await
        };
        self.with_handle(write).await?;
        self.written_size.fetch_max(offset + data.len() as u64, Ordering::Relaxed);
        Ok(())
    }

    /// Runs `operation` with a connection and this file's handle on it, with retries.
    pub async fn with_handle<T, F: Future<Output = Result<T>>>(
        &self,
        operation: impl Fn(Arc<Connection>, Bytes) -> F,
    ) -> Result<T> {
        let operation = &operation;
        let attempt = |conn: Arc<Connection>| async move {
            let handle = self.handle_on(&conn).await?;
            operation(conn, handle.id.clone()).await
        };
        self.server.with_connection(attempt).await
    }

    /// Returns the file's handle on `conn`, and opens one if there is none yet.
    async fn handle_on(&self, conn: &Arc<Connection>) -> Result<Arc<Handle>> {
        let mut state = self.state.lock().await;
        state.was_used = true;
        if let Some(handle) = &state.handle
            && Arc::ptr_eq(&handle.connection, conn)
        {
            return Ok(handle.clone());
        }
        // Other files may be waiting for the old handle's room.
        state.handle = None;

        let (open_mode, file_mode) = match self.access {
            Access::Read { .. } => (OpenMode::Read, None),
            // If the file has been deleted, creating it again would hide the loss of earlier writes.
            Access::Write(_) if state.has_been_opened => (OpenMode::Continue, None),
            Access::Write(creation) => (creation.open_mode, creation.file_mode),
        };
        let attributes = to_attributes(file_mode, None);
        let open = Open::File { path: self.path.clone(), mode: open_mode, attributes };
        let ticket = *state.ticket.get_or_insert_with(|| Ticket::new(open_mode != OpenMode::Read));
        state.open_attempts += 1;
        let handle = Handle::open(conn, open, ticket, &self.permit).await?;
        if state.has_been_opened {
            self.check_reopened(conn, &handle.id).await?;
        }
        state.has_been_opened = true;
        Ok(state.handle.insert(Arc::new(handle)).clone())
    }

    /// Fails unless the file is as it was when its last handle was lost or closed.
    async fn check_reopened(&self, conn: &Connection, handle: &[u8]) -> Result<()> {
        let stat = self.stat(conn, handle).await?;
        match &self.access {
            Access::Read { expected } => match stat {
                Some(stat) if is_same_file(expected, &stat) => Ok(()),
                _ => Err(Error::changed()),
            },
            Access::Write(_) => {
                // A gateway to an object store may start a new file at every open. Writing on
                // would leave zeros at the start of a file that has the right size.
                let written_size = self.written_size.load(Ordering::Relaxed);
                if stat.map_or(0, |stat| stat.size()) < written_size {
                    let message =
                        "the upload was interrupted, and the server did not keep its data";
                    return Err(Error::new(ErrorKind::InvalidData, message));
                }
                Ok(())
            }
        }
    }

    /// Fails with `Changed` if the file's size or time has changed since the read began.
    ///
    /// Some servers hide a file as soon as it has been read, and allow no second download. So if
    /// the server will not describe the file, the data is kept.
    pub async fn check_unchanged(&self) -> Result<()> {
        let Access::Read { expected } = &self.access else { return Ok(()) };
        let stat =
            |conn: Arc<Connection>, handle: Bytes| async move { self.stat(&conn, &handle).await };
        match self.with_handle(stat).await? {
            Some(stat) if !is_same_file(expected, &stat) => Err(Error::changed()),
            _ => Ok(()),
        }
    }

    /// Describes the open file by its handle, or else by its path. Returns `None` if both fail.
    async fn stat(&self, conn: &Connection, handle: &[u8]) -> Result<Option<Stat>> {
        let by_handle = conn.optional.attempt(Optional::Fstat, conn.sftp.fstat(handle)).await?;
        if let Some(attributes) = by_handle {
            return Ok(Some(to_stat(&attributes)));
        }
        if self.is_written_in_place() {
            return Ok(None);
        }
        match conn.sftp.stat(&self.path).await {
            Ok(attributes) => Ok(Some(to_stat(&attributes))),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(None),
        }
    }

    /// Closes the handle if it has not been used since the last call, and another file is waiting
    /// for room. The next request reopens it.
    pub async fn make_room_if_idle(&self) -> Result<()> {
        // The lock is held for long only while the file is being opened.
        let Ok(mut state) = self.state.try_lock() else { return Ok(()) };
        if std::mem::take(&mut state.was_used) {
            return Ok(());
        }
        let handle = state.handle.take_if(|handle| {
            let is_in_use = Arc::strong_count(handle) > 1;
            !is_in_use && handle.connection.open_files.has_waiters()
        });
        self.close_handle(handle).await
    }

    pub async fn close(self) -> Result<()> {
        let handle = self.state.lock().await.handle.take();
        self.close_handle(handle).await
    }

    fn is_written_in_place(&self) -> bool {
        matches!(self.access, Access::Write(Creation { is_in_place: true, .. }))
    }

    /// No request may be in flight on `handle`.
    async fn close_handle(&self, handle: Option<Arc<Handle>>) -> Result<()> {
        let Some(handle) = handle.and_then(Arc::into_inner) else { return Ok(()) };
        match handle.close().await {
            // Losing the connection now is harmless for a temporary file, whose size is checked
            // before it is published. In place, that check could see an old file of the same size.
            Err(error) if error.is_retryable() && !self.is_written_in_place() => Ok(()),
            result => result,
        }
    }
}

//! Opens and closes SFTP file and directory handles, and limits how many the store asks for.

use std::sync::Arc;

use bytes::Bytes;
use wharf_bytes::{MemoryBudget, Reservation};
use wharf_core::Result;
use wharf_support::{Cleanup, runtime};

use crate::connection::Connection;
use crate::open_files::{Slot, Ticket};
use crate::protocol::{Attributes, OpenMode};

// These bound the data in flight. A server may have a lower limit, which `OpenFiles` handles.
const MAX_READ_HANDLES: u64 = 56;
const MAX_WRITE_HANDLES: u64 = 56;
const MAX_DIR_HANDLES: u64 = 12;

/// A [`MemoryBudget`] serves as the semaphore. It counts whole KiB, so one handle costs one KiB.
const PERMIT_COST: u64 = 1 << 10;

/// Permission to have one handle open. It is shared so that it also covers a background close.
pub(crate) type Permit = Arc<Reservation>;

/// Each kind of handle has its own limit, so that the reads of a copy cannot starve its writes.
#[derive(Debug)]
pub(crate) struct HandleLimits {
    reads: MemoryBudget,
    writes: MemoryBudget,
    dirs: MemoryBudget,
}

impl Default for HandleLimits {
    fn default() -> Self {
        Self {
            reads: MemoryBudget::new(MAX_READ_HANDLES * PERMIT_COST),
            writes: MemoryBudget::new(MAX_WRITE_HANDLES * PERMIT_COST),
            dirs: MemoryBudget::new(MAX_DIR_HANDLES * PERMIT_COST),
        }
    }
}

impl HandleLimits {
    pub async fn acquire_read(&self) -> Permit {
        Arc::new(self.reads.take(PERMIT_COST).await)
    }

    pub async fn acquire_write(&self) -> Permit {
        Arc::new(self.writes.take(PERMIT_COST).await)
    }

    pub async fn acquire_dir(&self) -> Permit {
        Arc::new(self.dirs.take(PERMIT_COST).await)
    }
}

/// What to open.
#[derive(Clone)]
pub(crate) enum Open {
    Dir { path: String },
    File { path: String, mode: OpenMode, attributes: Attributes },
}

/// An open file or directory on one connection. Dropping it closes it in the background.
pub(crate) struct Handle {
    pub connection: Arc<Connection>,
    /// The server's identifier for the handle, which may be any bytes.
    pub id: Bytes,
    /// It is `None` once the handle has been closed.
    room: Option<(Permit, Slot)>,
}

/// The outcome of one open request.
enum Opened {
    Handle(Handle),
    /// The server seems to have too many files open.
    TryAgain,
}

impl Handle {
    /// Waits while the server has no room for another handle.
    pub async fn open(
        connection: &Arc<Connection>,
        open: Open,
        ticket: Ticket,
        permit: &Permit,
    ) -> Result<Self> {
        loop {
            let slot = connection.open_files.acquire(ticket).await;
            // If the caller is cancelled, this task still receives the handle and drops it, so the
            // handle is not leaked on the server.
            let task = tokio::spawn(Self::send_open(
                connection.clone(),
                open.clone(),
                permit.clone(),
                slot,
            ));
            if let Opened::Handle(handle) = runtime::joined(task.await)? {
                return Ok(handle);
            }
        }
    }

    async fn send_open(
        connection: Arc<Connection>,
        open: Open,
        permit: Permit,
        slot: Slot,
    ) -> Result<Opened> {
        let sftp = &connection.sftp;
        let result = match open {
            Open::Dir { path } => sftp.opendir(&path).await,
            Open::File { path, mode, attributes } => sftp.open(&path, mode, attributes).await,
        };
        match result {
            Ok(id) => {
                slot.mark_opened();
                Ok(Opened::Handle(Self { connection, id, room: Some((permit, slot)) }))
            }
            Err(error) => {
                let should_retry = slot.mark_refused(&error);
                if should_retry { Ok(Opened::TryAgain) } else { Err(error) }
            }
        }
    }

    /// Closes the handle and waits for the result, since a server may report a failed write only
    /// at this point.
    pub async fn close(mut self) -> Result<()> {
        let _room = self.room.take();
        self.connection.sftp.close(&self.id).await
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let Some(room) = self.room.take() else { return };
        let id = self.id.clone();
        let connection = self.connection.clone();
        Cleanup::in_background(async move {
            let _ = connection.sftp.close(&id).await;
            drop(room);
        });
    }
}

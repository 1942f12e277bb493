//! Uploads a body to a file over SFTP, with several write requests in flight.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::future::try_join;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use wharf_core::backend::{Body, Condition, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_tree::{StagedFile, Tree};

use crate::attributes::to_attributes;
use crate::connection::Connection;
use crate::file::{Creation, MAX_BYTES_IN_FLIGHT, RemoteFile};
use crate::optional::{Attribute, Optional};
use crate::protocol::{Attributes, OpenMode};
use crate::server::Server;

/// An upload that has had no data for this long closes its file if others are waiting for room.
/// Its data may depend on one of them, as in a copy within the server.
const IDLE_INTERVAL: Duration = Duration::from_secs(2);

/// The same for a file that is written in place. A partner may collect that as soon as it is closed,
/// so closing it early is a last resort against a deadlock.
const IDLE_INTERVAL_IN_PLACE: Duration = Duration::from_secs(60);

/// The bit of a mode that lets the owner write.
const OWNER_WRITE: u32 = 0o200;

/// Writes `body` to the temporary file of `staged`, and returns the number of bytes written.
pub(crate) async fn upload(
    server: Arc<Server>,
    staged: &StagedFile<Server>,
    mut body: Body,
    options: &WriteOptions,
) -> Result<u64> {
    let open_mode = match (staged.is_in_place(), &options.condition) {
        (false, _) => OpenMode::Create,
        (true, Condition::IfAbsent) => OpenMode::CreateNew,
        (true, _) => OpenMode::CreateOrTruncate,
    };
    let old_mode = staged.old.as_ref().and_then(|old| old.mode());
    let mode = old_mode.or(options.mode);
    let is_in_place = staged.is_in_place();
    // A read-only file could not be opened again after a lost connection, so it is writable until
    // it is complete.
    let is_writable_for_now = server.target.sends_setstat
        && !is_in_place
        && mode.is_some_and(|mode| mode & OWNER_WRITE == 0);
    let file_mode = if is_writable_for_now { mode.map(|mode| mode | OWNER_WRITE) } else { mode };
    let creation = Creation { open_mode, file_mode, is_in_place };
    let file = RemoteFile::for_writing(server.clone(), &staged.temp, creation).await;

    // The file is opened only when there is data. So a slow source takes no room on the server,
    // and a source that cannot be read does not truncate a file that is written in place.
    let first_bytes = body.try_next().await?;
    let chunk_size = open(&server, &file, &staged.temp, open_mode).await?;
    let idle_interval = if is_in_place { IDLE_INTERVAL_IN_PLACE } else { IDLE_INTERVAL };
    let mut size = 0;
    if let Some(bytes) = first_bytes {
        let body = stream::iter([Ok(bytes)]).chain(body);
        size = write_body(&file, body, chunk_size, idle_interval).await?;
    }

    // The server applied its umask when it created the file. That is right for a new file, but a
    // replacement must have exactly the mode of the old one.
    let mut exact_mode = if is_in_place { None } else { old_mode };
    if is_writable_for_now && exact_mode.is_none() {
        exact_mode = file.mode().await?.or(mode).map(|mode| mode & !OWNER_WRITE);
    }
    if server.target.sends_setstat {
        try_join(
            try_to_set(&server, &file, Attribute::Mode, to_attributes(exact_mode, None)),
            try_to_set(&server, &file, Attribute::Time, to_attributes(None, options.modified)),
        )
        .await?;
    }
    if options.durable {
        fsync(&file).await?;
    }
    file.close().await?;
    Ok(size)
}

/// Creates the file, and returns the number of bytes to send in each request.
async fn open(
    server: &Server,
    file: &RemoteFile,
    path: &Path,
    open_mode: OpenMode,
) -> Result<usize> {
    let error = match file.open().await {
        Ok(chunk_size) => return Ok(chunk_size as usize),
        Err(error) => error,
    };
    // The protocol has no status for a file that already exists.
    if open_mode != OpenMode::CreateNew || server.lstat(path).await.is_err() {
        return Err(error);
    }
    if file.was_open_retried().await {
        let message = "the connection was lost while the file was being created, so the file that \
                       is there now may be an empty one from this write";
        return Err(Error::new(ErrorKind::Other, message));
    }
    Err(Condition::IfAbsent.failure())
}

async fn write_body(
    file: &RemoteFile,
    body: impl Stream<Item = Result<Bytes>>,
    chunk_size: usize,
    idle_interval: Duration,
) -> Result<u64> {
    let max_requests = MAX_BYTES_IN_FLIGHT as usize / chunk_size;
    let mut size = 0;
    let chunks = body.map_ok(|bytes| {
        let offset = size;
        size += bytes.len() as u64;
        stream::iter(split(bytes, offset, chunk_size).map(Ok::<_, Error>))
    });
    let writes = chunks
        .try_flatten()
        .try_for_each_concurrent(max_requests, |chunk| write_chunk(file, chunk));

    let finished = CancellationToken::new();
    let write = async {
        writes.await?;
        finished.cancel();
        Ok(())
    };
    let make_room = async {
        while timeout(idle_interval, finished.cancelled()).await.is_err() {
            file.make_room_if_idle().await?;
        }
        Ok::<_, Error>(())
    };
    try_join(write, make_room).await?;
    Ok(size)
}

/// The payload of one write request.
struct Chunk {
    offset: u64,
    data: Bytes,
}

/// Splits `bytes`, which belong at `offset` in the file, without copying them.
fn split(bytes: Bytes, offset: u64, chunk_size: usize) -> impl Iterator<Item = Chunk> {
    (0..bytes.len()).step_by(chunk_size).map(move |start| {
        let end = bytes.len().min(start + chunk_size);
        Chunk { offset: offset + start as u64, data: bytes.slice(start..end) }
    })
}

async fn write_chunk(file: &RemoteFile, chunk: Chunk) -> Result<()> {
    match file.write(chunk.offset, &chunk.data).await {
        // The protocol has no status for a full disk, so that arrives as a generic failure.
        Err(error) if error.kind() == ErrorKind::Other => {
            Err(error.with_hint("the server's disk may be full"))
        }
        result => result,
    }
}

/// Sets one attribute by the file's handle, or else by its path, or else warns.
///
/// `values` holds only that attribute, or nothing if it need not be set.
async fn try_to_set(
    server: &Server,
    file: &RemoteFile,
    attribute: Attribute,
    values: Attributes,
) -> Result<()> {
    if values.mode.is_none() && values.modified.is_none() {
        return Ok(());
    }
    let set = |conn: Arc<Connection>, handle: Bytes| async move {
        let by_handle = conn.sftp.fsetstat(&handle, values);
        if conn.optional.attempt(Optional::Fsetstat(attribute), by_handle).await?.is_some() {
            return Ok(true);
        }
        let by_path = conn.sftp.setstat(&file.path, values);
        Ok(conn.optional.attempt(Optional::Setstat(attribute), by_path).await?.is_some())
    };
    let is_set = file.with_handle(set).await?;
    if !is_set {
        server.warn_not_set(attribute);
    }
    Ok(())
}

/// Does nothing on a server without the `fsync` extension.
async fn fsync(file: &RemoteFile) -> Result<()> {
    let fsync =
        |conn: Arc<Connection>, handle: Bytes| async move { conn.sftp.fsync(&handle).await };
    match file.with_handle(fsync).await {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(()),
        result => result,
    }
}

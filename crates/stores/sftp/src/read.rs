//! Downloads a byte range over SFTP in a background task, closing the file while it is idle.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;
use wharf_core::backend::{Body, Download, ReadOptions};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_support::runtime;
use wharf_tree::Tree;

use crate::connection::Connection;
use crate::file::{MAX_BYTES_IN_FLIGHT, RemoteFile};
use crate::open_files::Ticket;
use crate::protocol::is_eof;
use crate::server::Server;

/// A download closes its file when the caller has not taken a chunk for this long, so that idle
/// readers cannot use up the open handles.
const CLOSE_AFTER_IDLE: Duration = Duration::from_secs(2);
/// How many chunks may wait for the caller. It is small because the pipelined requests already
/// read ahead.
const QUEUED_CHUNKS: usize = 2;

pub(crate) async fn download(
    server: Arc<Server>,
    path: &Path,
    options: ReadOptions,
) -> Result<Download> {
    // Stat before opening, because opening a named pipe would block the whole SFTP session.
    let stat = server.stat(path).await?;
    if stat.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    options.check(&stat)?;
    let range = options.range.clamp(stat.size());
    let size = range.end - range.start;
    if size == 0 {
        return Ok(Download::new(stat, Bytes::new().into()));
    }

    let path = path.clone();
    let expected = stat.clone();
    let chunks = async_stream::try_stream! {
        let (sender, mut receiver) = mpsc::channel(QUEUED_CHUNKS);
        // A separate task can close the file even while this stream is not being polled.
        let task = tokio::spawn(send_chunks(server, path, expected, range, sender));
        let task = AbortOnDropHandle::new(task);
        while let Some(chunk) = receiver.recv().await {
            yield chunk;
        }
        runtime::joined(task.await)?;
    };
    Ok(Download::new(stat, Body::new(chunks, Some(size))))
}

/// Reads the `remaining` range in order, and sends its chunks to `sender`.
async fn send_chunks(
    server: Arc<Server>,
    path: Path,
    expected: Stat,
    mut remaining: Range<u64>,
    sender: mpsc::Sender<Bytes>,
) -> Result<()> {
    let is_write = false;
    let ticket = Ticket::new(is_write);
    // Each iteration opens the file, and reads until the end or until the receiver goes idle.
    loop {
        let file = RemoteFile::for_reading(server.clone(), &path, expected.clone()).await;
        let file = Arc::new(file.with_ticket(ticket));
        let chunk_size = file.open().await?;
        let end = remaining.end;
        let reader = file.clone();
        let mut chunks = stream::iter(remaining.clone().step_by(chunk_size as usize))
            .map(move |start| read_chunk(reader.clone(), start..end.min(start + chunk_size)))
            .buffered((MAX_BYTES_IN_FLIGHT / chunk_size) as usize);

        let unsent_chunk = loop {
            let Some(chunk) = chunks.try_next().await? else {
                return file.check_unchanged().await;
            };
            remaining.start += chunk.len() as u64;
            if let Err(error) = sender.send_timeout(chunk, CLOSE_AFTER_IDLE).await {
                break error.into_inner();
            }
        };

        // Close the file, and discard the read-ahead, before waiting without a time limit.
        drop(chunks);
        drop(file);
        sender.send(unsent_chunk).await.map_err(|_| ErrorKind::Cancelled)?;
    }
}

/// Reads exactly `range`. That can take several requests, since a server may return a short read.
async fn read_chunk(file: Arc<RemoteFile>, range: Range<u64>) -> Result<Bytes> {
    let mut chunk = Vec::new();
    let mut offset = range.start;
    while offset < range.end {
        let length = (range.end - offset) as u32;
        let read = |conn: Arc<Connection>, handle: Bytes| async move {
            conn.sftp.read(&handle, offset, length).await
        };
        let data = match file.with_handle(read).await {
            Ok(data) => data,
            Err(error) if is_eof(&error) => Bytes::new(),
            Err(error) => return Err(error),
        };
        if data.is_empty() {
            // The file has shrunk.
            return Err(Error::changed());
        }
        // One response usually holds the whole chunk, so avoid copying it.
        if chunk.is_empty() && data.len() == length as usize {
            return Ok(data);
        }
        offset += data.len() as u64;
        chunk.extend_from_slice(&data);
    }
    Ok(chunk.into())
}

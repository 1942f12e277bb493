//! Downloads a byte range of a file over an FTP data connection.
//!
//! A task reads a little ahead of the reader, so a small file frees its connection at once. If the
//! reader pauses while others wait for a connection, the download is suspended, and resumes later.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use tokio::io::AsyncReadExt;
use tokio::sync::{Semaphore, mpsc, oneshot};
use wharf_core::backend::Body;
use wharf_core::{Error, ErrorKind, Result};
use wharf_tree::RangeRequest;

use crate::connection::DataStream;
use crate::lease::Lease;
use crate::paths::remote_path;
use crate::pool::{Pool, spawn};
use crate::server::Server;
use crate::slots::Purpose;

/// The size of the buffer that the data connection is read into.
const CHUNK_SIZE: u64 = 128 << 10;
/// How many bytes may wait for the reader.
const READ_AHEAD: u32 = 1 << 20;
/// How long the whole pool must be unused before a paused download makes way for other work.
const SHORT_PAUSE: Duration = Duration::from_millis(200);
/// The same, if only downloads are waiting. It is longer, so that downloads under a bandwidth limit
/// finish one after another instead of taking turns.
const LONG_PAUSE: Duration = Duration::from_secs(3);

/// Starts the download. `wharf_tree::read` calls this again to resume after a failure.
pub(crate) async fn open_range(request: RangeRequest<Server>) -> Result<Body> {
    let size = request.range.end - request.range.start;
    let room = Arc::new(Semaphore::new(READ_AHEAD as usize));
    let (chunk_sender, mut chunks) = mpsc::unbounded_channel();
    let (opened_sender, opened) = oneshot::channel();
    let task = spawn(Download::new(request, room.clone(), chunk_sender).run(opened_sender));
    opened.await.map_err(|_| ErrorKind::Cancelled)??;

    let body = async_stream::try_stream! {
        while let Some(chunk) = chunks.recv().await {
            let chunk = chunk?;
            room.add_permits(chunk.len());
            yield chunk;
        }
        // A task that was cancelled with its runtime has not checked the file's version.
        wharf_support::runtime::joined(task.await.map(Ok))?;
    };
    Ok(Body::new(body, Some(size)))
}

/// The task's side of a download.
struct Download {
    request: RangeRequest<Server>,
    pool: Arc<Pool>,
    /// The offset of the next byte to fetch.
    offset: u64,
    /// One permit for each byte that may still be read ahead.
    room: Arc<Semaphore>,
    chunks: mpsc::UnboundedSender<Result<Bytes>>,
    /// How long a pause must last before this download makes way for another download.
    pause_for_downloads: Duration,
}

impl Download {
    fn new(
        request: RangeRequest<Server>,
        room: Arc<Semaphore>,
        chunks: mpsc::UnboundedSender<Result<Bytes>>,
    ) -> Self {
        let pool = request.tree.pool.clone();
        pool.unfinished_downloads.fetch_add(1, SeqCst);
        let offset = request.range.start;
        Self { request, pool, offset, room, chunks, pause_for_downloads: LONG_PAUSE }
    }

    async fn run(mut self, opened: oneshot::Sender<Result<()>>) {
        let (data, lease) = match self.open().await {
            Ok(transfer) => transfer,
            Err(error) => {
                let _ = opened.send(Err(error));
                return;
            }
        };
        let _ = opened.send(Ok(()));
        if let Err(error) = self.fetch_all(data, lease).await {
            let _ = self.chunks.send(Err(error));
            // The reader will resume when it reaches the error, so this still counts as unfinished.
            self.chunks.closed().await;
        }
    }

    async fn open(&self) -> Result<(DataStream, Lease)> {
        let command = &format!("RETR {}", remote_path(&self.request.path)?);
        let start = |mut lease: Lease| async move {
            let data = lease.start_download(command, self.offset).await?;
            Ok((data, lease))
        };
        self.pool.with_lease(Purpose::Download, start).await
    }

    async fn fetch_all(&mut self, data: DataStream, lease: Lease) -> Result<()> {
        self.fetch(data, lease).await?;
        while self.remaining() > 0 {
            // Stay suspended until the reader has caught up.
            drop(self.room.acquire_many(READ_AHEAD).await);
            self.request.check().await?;
            let (data, lease) = self.open().await?;
            self.fetch(data, lease).await?;
        }
        self.request.check().await
    }

    /// Passes data to the reader until the range ends or the connection is needed elsewhere.
    async fn fetch(&mut self, mut data: DataStream, mut lease: Lease) -> Result<()> {
        let mut buffer = BytesMut::new();
        while self.remaining() > 0 {
            let wanted = self.remaining().min(CHUNK_SIZE);
            if !self.wait_for_room(wanted as u32).await {
                break;
            }
            if buffer.capacity() == 0 {
                buffer = BytesMut::with_capacity(wanted as usize);
            }
            let count = lease.data_io((&mut data).take(wanted).read_buf(&mut buffer)).await?;
            if count == 0 {
                return Err(Error::new(ErrorKind::Unavailable, "the download ended early"));
            }
            self.room.forget_permits(count);
            self.offset += count as u64;
            let _ = self.chunks.send(Ok(buffer.split().freeze()));
        }
        // `RETR` has no end offset, so the server may still be sending.
        lease.abort_download(data).await;
        Ok(())
    }

    /// Waits until `size` more bytes may be read ahead. Returns false to suspend the download.
    async fn wait_for_room(&mut self, size: u32) -> bool {
        let mut paused = Duration::ZERO;
        loop {
            let mark = self.pool.activity.mark();
            if tokio::time::timeout(SHORT_PAUSE, self.room.acquire_many(size)).await.is_ok() {
                return true;
            }
            if !self.pool.activity.is_quiet_since(mark) {
                paused = Duration::ZERO;
                continue;
            }
            paused += SHORT_PAUSE;
            let slots = &self.pool.slots;
            if slots.is_blocked(Purpose::Command) || slots.is_blocked(Purpose::Upload) {
                return false;
            }
            if paused >= self.pause_for_downloads && slots.is_blocked(Purpose::Download) {
                // The reader probably alternates between files, as a comparison does.
                self.pause_for_downloads = SHORT_PAUSE;
                return false;
            }
        }
    }

    fn remaining(&self) -> u64 {
        self.request.range.end - self.offset
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        self.pool.unfinished_downloads.fetch_sub(1, SeqCst);
    }
}

//! Uploads a body to a file over an FTP data connection.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use tokio::io::AsyncWriteExt;
use wharf_bytes::{Chunk, Chunks, Spill};
use wharf_core::backend::Body;
use wharf_core::{Path, Result};
use wharf_support::runtime::joined;

use crate::connection::DataStream;
use crate::lease::Lease;
use crate::paths::remote_path;
use crate::pool::{Pool, spawn};
use crate::slots::Purpose;

/// How much of the body is buffered. A streaming upload can be retried only during its first chunk,
/// since the body cannot be read twice.
const CHUNK_SIZE: usize = 1 << 20;
/// The size of one timed write. It is small so that only a stalled upload times out, and not a
/// slow one.
const WRITE_SIZE: usize = 64 << 10;

/// Writes `body` to `path`, and returns the number of bytes written.
pub(crate) async fn upload(pool: &Arc<Pool>, path: &Path, body: Body) -> Result<u64> {
    joined(spawn(upload_in_task(pool.clone(), remote_path(path)?, body)).await)
}

async fn upload_in_task(pool: Arc<Pool>, path: String, body: Body) -> Result<u64> {
    let is_open_ended = body.size().is_none();
    let mut chunks = Chunks::new(count_as_activity(body, pool.clone()), CHUNK_SIZE);
    let first_chunk = chunks.next().await?;
    if first_chunk.is_last {
        return upload_buffered(&pool, &path, &first_chunk.bytes.into()).await;
    }

    let start = |lease: Lease| async {
        // An upload cannot be suspended, so it must not take a connection that its source needs.
        // Behind a body of unknown size is an open writer, whose owner may do anything in between.
        if pool.may_starve_download() || (is_open_ended && pool.slots.limit() == 1) {
            return Ok(None);
        }
        let upload = Upload::start(lease, &path).await?;
        Ok(Some(upload.send(&first_chunk.bytes).await?))
    };
    let Some(mut upload) = pool.with_lease(Purpose::Upload, start).await? else {
        let content = Spill::of(rejoin(first_chunk, chunks)).await?;
        return upload_buffered(&pool, &path, &content).await;
    };
    loop {
        let chunk = chunks.next().await?;
        upload = upload.send(&chunk.bytes).await?;
        if chunk.is_last {
            upload.finish().await?;
            return Ok(chunk.end());
        }
    }
}

async fn upload_buffered(pool: &Arc<Pool>, path: &str, content: &Spill) -> Result<u64> {
    let send = |lease| async move {
        let mut upload = Upload::start(lease, path).await?;
        let mut body = content.read(0..content.size());
        while let Some(bytes) = body.try_next().await? {
            upload = upload.send(&bytes).await?;
        }
        upload.finish().await
    };
    pool.with_lease(Purpose::Command, send).await?;
    Ok(content.size())
}

/// Keeps an upload with a slow source from looking like an idle writer.
fn count_as_activity(body: Body, pool: Arc<Pool>) -> Body {
    let size = body.size();
    Body::new(body.inspect(move |_| pool.activity.record()), size)
}

/// Returns the whole body, of which `first` has been read already.
fn rejoin(first: Chunk, mut rest: Chunks) -> Body {
    let rest = async_stream::try_stream! {
        loop {
            let chunk = rest.next().await?;
            yield chunk.bytes;
            if chunk.is_last {
                break;
            }
        }
    };
    Body::new(stream::iter([Ok(first.bytes)]).chain(rest), None)
}

/// An upload in progress.
struct Upload {
    data: DataStream,
    lease: Lease,
}

impl Upload {
    async fn start(mut lease: Lease, path: &str) -> Result<Self> {
        let data = lease.start_upload(path).await?;
        Ok(Self { data, lease })
    }

    async fn send(mut self, bytes: &[u8]) -> Result<Self> {
        for piece in bytes.chunks(WRITE_SIZE) {
            if let Err(write_error) = self.lease.data_io(self.data.write_all(piece)).await {
                // A server whose disk is full closes the data connection and gives the reason in
                // its reply, so prefer the error from that reply.
                self.finish().await?;
                return Err(write_error);
            }
        }
        Ok(self)
    }

    async fn finish(mut self) -> Result<()> {
        self.lease.finish(self.data).await
    }
}

//! Applies the bandwidth limit, progress reports and CRCs to the reads and writes of a streamed copy.
//!
//! Some destinations buffer a whole request body before they send it, so that they can retry it. With
//! those, reading says little about what is on the network, so the limit and the progress apply to
//! the sending instead. With any other destination they apply to the reading.

use std::sync::{Arc, Mutex};

use futures::{StreamExt, TryStreamExt};
use wharf_bytes::Spill;
use wharf_bytes::digest::Crc;
use wharf_core::Result;
use wharf_core::backend::{Body, Download, PartLimits, ReadOptions};
use wharf_support::lock;

use crate::Job;

/// The memory that is budgeted for the socket and disk buffers of one stream.
pub(crate) const STREAM_BUFFER_SIZE: u64 = 2 << 20;

/// Returns how much memory it takes to send `bytes` to a destination with these limits.
pub(super) fn memory_cost(bytes: u64, limits: PartLimits) -> u64 {
    if limits.buffered { bytes } else { bytes.min(STREAM_BUFFER_SIZE) }
}

/// Whether the destination holds each request body in memory before it sends it.
pub(super) fn destination_buffers(job: &Job) -> bool {
    job.context.destination_store.part_limits().is_some_and(|limits| limits.buffered)
}

/// Opens the source. Unless the destination buffers, reading is rate-limited and reports progress.
pub(super) async fn read_source(job: &Job, options: ReadOptions) -> Result<Download> {
    let download = job.context.source_store.read(job.source().path(), options).await;
    let Download { stat, mut body, .. } = download.map_err(|error| job.read_error(error))?;
    if job.reads_source_first() {
        let content = Spill::of(body).await.map_err(|error| job.read_error(error))?;
        body = content.read(0..content.size());
    }
    let is_metered = !destination_buffers(job);
    if is_metered && let Some(limiter) = &job.context.rate_limiter {
        body = limiter.slow(body);
    }
    let size = body.size();
    let job = job.clone();
    let chunks = body.map(move |chunk| match chunk {
        Ok(chunk) => {
            if is_metered {
                job.advance(chunk.len() as u64);
            }
            Ok(chunk)
        }
        Err(error) => Err(job.read_error(error)),
    });
    Ok(Download::new(stat, Body::new(chunks, size)))
}

/// Awaits `send`, which writes `size` bytes. If the destination buffers, this is what is rate-limited.
pub(super) async fn send_rate_limited<T>(
    job: &Job,
    size: u64,
    send: impl Future<Output = Result<T>>,
) -> Result<T> {
    match &job.context.rate_limiter {
        Some(limiter) if destination_buffers(job) => limiter.on_the_wire(size, send).await,
        _ => send.await,
    }
}

/// Wraps `body` so that its CRC is computed as it is read.
///
/// Also returns a function for the CRC of the bytes read so far. With no `algorithm`, the body is
/// unchanged and that function returns `None`.
pub(super) fn track_crc(
    mut body: Body,
    algorithm: Option<Crc>,
) -> (Body, impl Fn() -> Option<u64>) {
    let digest = algorithm.map(|algorithm| Arc::new(Mutex::new(algorithm.start())));
    if let Some(digest) = digest.clone() {
        let size = body.size();
        body = Body::new(body.inspect_ok(move |chunk| lock(&digest).update(chunk)), size);
    }
    let crc_so_far = move || digest.as_ref().map(|digest| lock(digest).finalize());
    (body, crc_so_far)
}

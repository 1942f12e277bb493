//! Streams a file's bytes through this process, either in one read or in concurrent parts.

mod io;
mod parts;
mod upload;

use std::time::Duration;

use wharf_bytes::digest::Crc;
use wharf_core::backend::{Download, PartLimits, ReadOptions};
use wharf_core::{Capability, Result, Stat};
use wharf_store_util::parts::PartPlan;

pub(crate) use self::io::STREAM_BUFFER_SIZE;
use self::io::{destination_buffers, memory_cost, read_source, send_rate_limited, track_crc};
use crate::Job;

/// How many parts are in flight when a large source has to be read from start to end.
const SEQUENTIAL_PARTS_IN_FLIGHT: u64 = 4;
/// A file older than this gets a different modification time if it is written again, however coarse
/// its store's clock is.
const MIN_AGE_FOR_STABLE_TIME: Duration = Duration::from_secs(2);

pub(super) async fn copy(job: &Job) -> Result<()> {
    let listed_size = job.stat().size();
    let Some(limits) = job.context.destination_store.part_limits() else {
        // The destination has no multipart uploads.
        let bytes_in_flight = listed_size.min(job.context.settings.chunk_size);
        return copy_with_one_read(job, bytes_in_flight, STREAM_BUFFER_SIZE).await;
    };
    let part_size = plan_parts(job, listed_size, limits)?.part_size();
    if listed_size <= part_size {
        return copy_with_one_read(job, listed_size, memory_cost(listed_size, limits)).await;
    }
    let stat = job.full_stat().await?;
    if stat.size() > part_size && can_pin_version(job, &stat) {
        let plan = plan_parts(job, stat.size(), limits)?;
        return parts::copy(job, &stat, plan, limits).await;
    }
    let bytes_in_flight = part_size.saturating_mul(SEQUENTIAL_PARTS_IN_FLIGHT);
    copy_with_one_read(job, bytes_in_flight, memory_cost(bytes_in_flight, limits)).await
}

fn plan_parts(job: &Job, size: u64, limits: PartLimits) -> Result<PartPlan> {
    let chunk_size = job.context.settings.chunk_size;
    PartPlan::new(size, chunk_size, limits).map_err(|error| job.write_error(error))
}

/// Whether separate range reads can be made to return the same version of the source.
fn can_pin_version(job: &Job, stat: &Stat) -> bool {
    let capabilities = job.context.source_store.capabilities();
    if capabilities.has(Capability::Versions) && stat.version().is_some() {
        return true;
    }
    // Size and time are weaker evidence than a version. They are accepted only because a file cannot
    // be resumed unless it is copied in parts.
    let age = stat.modified().and_then(|time| time.elapsed().ok());
    job.context.settings.resume
        && capabilities.has(Capability::Hierarchy)
        && age.is_some_and(|age| age > MIN_AGE_FOR_STABLE_TIME)
}

/// Copies whichever version is current with a single read, reserving the given share of each budget.
async fn copy_with_one_read(job: &Job, bytes_in_flight: u64, memory: u64) -> Result<()> {
    let settings = &job.context.settings;
    let _permit = job.context.reserve(bytes_in_flight, memory).await;
    let mut read_options = ReadOptions::default();
    read_options.gathered = destination_buffers(job) && job.stat().size() <= memory;
    let Download { stat, body, .. } = read_source(job, read_options).await?;

    let options = job.prepare_write(&stat).await?;
    // A sync that compares content saves the CRC in its journal, which spares the next run a read.
    let crc_algorithm = if settings.compares_content() { Some(Crc::WIDE) } else { None };
    let (body, crc_so_far) = track_crc(body, crc_algorithm);
    let write = job
        .target()
        .write_stream(body)
        .size(stat.size())
        .backend_options(options)
        .chunk_size(settings.chunk_size)
        .memory(memory);
    let written = send_rate_limited(job, stat.size(), write.into_future()).await?;
    job.set_written(written, crc_so_far());
    Ok(())
}

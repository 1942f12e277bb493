//! Detects that the source and the destination are the same location under two URLs.
//!
//! A server can have two host names, serve the local disk, or follow a symlink that it does not show.
//! The URLs reveal none of that, but a change that is made on one side and seen on the other does.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use tokio::sync::Mutex;
use wharf_core::backend::Backend;
use wharf_core::{Capability, Path, Result, Stat};
use wharf_fs::Dir;
use wharf_store_util::moving::is_same_file;
use wharf_store_util::names::are_lookalikes;

use super::probe::Probe;
use crate::Job;
use crate::settings::Settings;

/// How many probe results are cached. The cache is cleared when it is full, to bound its memory.
const MAX_CACHED_PAIRS: usize = 10_000;

/// The coarsest precision at which a server reports times.
const COARSEST_TIME_PRECISION: Duration = Duration::from_secs(60);

/// Time zones differ by multiples of this. It matters because some servers report local time as UTC.
const TIME_ZONE_STEP: Duration = Duration::from_secs(15 * 60);

/// The largest difference between two time zones, from UTC-12 to UTC+14.
const MAX_TIME_ZONE_DIFFERENCE: Duration = Duration::from_secs(26 * 3600);

/// Runs the alias checks of one transfer, and caches their results.
pub(crate) struct AliasDetector {
    /// Whether probes are written to the source, instead of the destination.
    probes_in_source: bool,
    /// For a source directory and a destination directory, whether they are the same.
    probed: Mutex<HashMap<(Path, Path), bool>>,
}

impl AliasDetector {
    pub fn new(settings: &Settings, destination: &dyn Backend) -> Self {
        // A drop folder may keep a probe for ever, whereas the source of a move allows deleting.
        let probes_in_source = destination.writes_in_place() && settings.is_move();
        Self { probes_in_source, probed: Mutex::default() }
    }

    /// Whether `source` and `destination` are the same directory. Writes a probe to one of them.
    pub async fn is_same_directory(&self, source: &Dir, destination: &Dir) -> Result<bool> {
        // The lock is held during the probe, so that files in the same directory do not repeat it.
        let mut probed = self.probed.lock().await;
        let pair = (source.path().clone(), destination.path().clone());
        if let Some(is_same) = probed.get(&pair) {
            return Ok(*is_same);
        }
        // Writing the probe would create the directory.
        if !destination.exists().await? {
            return Ok(false);
        }
        let (written, observed) =
            if self.probes_in_source { (source, destination) } else { (destination, source) };
        let probe = Probe::create_in(written).await?;
        let is_visible = probe.is_visible_in(observed).await;
        // The probe is removed even if the lookup failed.
        probe.remove().await;
        let is_same = is_visible?;

        if probed.len() >= MAX_CACHED_PAIRS {
            probed.clear();
        }
        probed.insert(pair, is_same);
        Ok(is_same)
    }

    /// Whether the existing file that `job` would replace is the job's own source.
    pub async fn is_same_file(&self, job: &Job, source: &Stat, destination: &Stat) -> Result<bool> {
        if source.size() != destination.size()
            || !could_be_same_time(source.modified(), destination.modified())
        {
            return Ok(false);
        }
        // Two services that report the same version, size and time are taken to be one server.
        if !job.context.is_same_service()
            && destination.version().is_some()
            && is_same_file(source, destination)
        {
            return Ok(true);
        }
        // A link can give one file two names. Only a change to the file itself reveals that.
        if source_time_follows_destination(job, source, destination).await? {
            return Ok(true);
        }
        // Otherwise it is the same file only if it has the same name in the same directory.
        if !are_lookalikes(job.source().name(), job.target().name()) {
            return Ok(false);
        }
        self.is_same_directory(&job.source().parent(), &job.target().parent()).await
    }
}

/// Whether two servers could report these two times for one file, given rounding and time zones.
pub(crate) fn could_be_same_time(first: Option<SystemTime>, second: Option<SystemTime>) -> bool {
    let (Some(first), Some(second)) = (first, second) else {
        return true;
    };
    let difference = first.duration_since(second).unwrap_or_else(|error| error.duration());
    // The difference must be within the tolerance of a whole number of steps, in either direction.
    // Adding the tolerance first turns that into a single comparison.
    let tolerance = COARSEST_TIME_PRECISION;
    let offset_from_step = (difference + tolerance).as_secs() % TIME_ZONE_STEP.as_secs();
    difference <= MAX_TIME_ZONE_DIFFERENCE && offset_from_step <= 2 * tolerance.as_secs()
}

/// Briefly changes the destination's modification time, and returns whether the source's changed too.
async fn source_time_follows_destination(
    job: &Job,
    source: &Stat,
    destination: &Stat,
) -> Result<bool> {
    let can_set_times = job.context.destination_store.capabilities().has(Capability::SetModified);
    let Some(original_time) = destination.modified() else {
        return Ok(false);
    };
    if !can_set_times || source.modified().is_none() {
        return Ok(false);
    }
    // The change must be large enough to show on any server.
    match job.target().set_modified(original_time + 2 * COARSEST_TIME_PRECISION).await {
        Ok(()) => {}
        Err(error) if error.is_retryable() => return Err(error),
        // Only a file's owner may set its time, but other users may still be allowed to replace it.
        Err(_) => return Ok(false),
    }
    let source_after = job.fresh_stat().await;
    // The time is restored even if the stat failed.
    job.target().set_modified(original_time).await?;
    Ok(source_after?.modified() != source.modified())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_that_differ_by_rounding_or_a_time_zone_could_be_the_same() {
        let at = |seconds| Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds));
        for other in [at(100_000), at(100_059), at(99_941), at(100_000 + 19_800), None] {
            assert!(could_be_same_time(at(100_000), other), "{other:?}");
        }
        for other in [at(100_300), at(100_000 + 48 * 3600)] {
            assert!(!could_be_same_time(at(100_000), other), "{other:?}");
        }
    }
}

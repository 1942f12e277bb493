//! Fetches and parses many files concurrently, and yields them in order.

use std::sync::Arc;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use tokio_util::task::AbortOnDropHandle;
use wharf_bytes::{MemoryBudget, Reservation};
use wharf_core::backend::ReadOptions;
use wharf_core::{ErrorKind, Result};
use wharf_support::runtime;

use crate::cache::{Shard, assign_shards};
use crate::event::Event;
use crate::file::{FoundFile, LoadedFile};
use crate::formats::is_corrupt;
use crate::query::{KeyPattern, Query};
use crate::settings::Settings;

/// How many bytes may be fetched ahead of the consumer. One file is always allowed, however large.
const READ_AHEAD_BYTES: u64 = 64 << 20;

/// How many small files of a local disk one thread reads in a row, to save switching threads for each.
const LOCAL_FILES_PER_BATCH: usize = 128;

/// A larger file is never batched, and is parsed on a blocking thread so that it does not stall
/// other tasks.
const SMALL_FILE_BYTES: u64 = 32 << 10;

/// Why files are being loaded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// Only the rows are needed.
    Read,
    /// The content is kept too, so that the writer can preserve its formatting.
    Edit,
    /// As for `Edit`, but a corrupt file is no error. It has no rows and no content.
    Replace,
}

/// One file to load.
struct Job {
    file: FoundFile,
    /// The cache file that holds its rows, if the dataset has a cache.
    shard: Option<Arc<Shard>>,
}

/// The result of a [`Job`]. `None` means that the file was deleted after it was listed.
type JobResult = Result<Option<LoadedFile>>;

/// Loads `files`, leaving out any that has been deleted since it was listed.
///
/// `pattern` is the one that `files` were found with. The row cache uses it to evict deleted files.
pub(crate) fn load(
    settings: &Arc<Settings>,
    files: Vec<FoundFile>,
    pattern: &KeyPattern,
    query: &Query,
    purpose: Purpose,
) -> Result<BoxStream<'static, Result<LoadedFile>>> {
    let concurrency = settings.effective_concurrency()?;
    let is_all_local = settings.dir.store().backend()?.is_local_disk() && settings.cache.is_none();
    let max_batch_size = if is_all_local { LOCAL_FILES_PER_BATCH } else { 1 };

    let shards = assign_shards(settings, &files, pattern);
    let jobs = files.into_iter().zip(shards).map(|(file, shard)| Job { file, shard });
    let batches = into_batches(jobs, max_batch_size);

    let report_warnings = warning_reporter(settings.clone(), query.clone());
    let settings = settings.clone();
    let query = query.clone();
    let budget = Arc::new(MemoryBudget::new(READ_AHEAD_BYTES));
    let loaded = stream::iter(batches)
        .then(move |batch| spawn_batch(settings.clone(), budget.clone(), batch, purpose))
        .buffered(concurrency)
        // The batch's memory returns to the budget here, when the consumer reaches it.
        .map(|task_result| runtime::joined(task_result).map(|(results, _)| stream::iter(results)))
        .try_flatten()
        .filter_map(move |result| std::future::ready(skip_if_bad(result, &query).transpose()))
        .inspect_ok(report_warnings);
    Ok(loaded.boxed())
}

fn warning_reporter(settings: Arc<Settings>, query: Query) -> impl Fn(&LoadedFile) {
    move |file| {
        for message in &file.warnings {
            let url = settings.file_url(&file.found.path);
            tracing::warn!("{url}: {message}");
            query.emit(|| Event::Warning { url, message: message.clone() });
        }
    }
}

/// Groups consecutive small files. A large file is a batch of its own.
fn into_batches(jobs: impl Iterator<Item = Job>, max_batch_size: usize) -> Vec<Vec<Job>> {
    let is_small = |job: &Job| job.file.stat.size() <= SMALL_FILE_BYTES;
    let mut batches: Vec<Vec<Job>> = Vec::new();
    for job in jobs {
        match batches.last_mut() {
            Some(batch)
                if batch.len() < max_batch_size && is_small(&batch[0]) && is_small(&job) =>
            {
                batch.push(job);
            }
            _ => batches.push(vec![job]),
        }
    }
    batches
}

/// Waits until the batch fits the budget, and then starts loading it. The task returns the results
/// together with the reservation.
///
/// Batches reserve memory in order. Otherwise later ones could take all of it, while the consumer
/// waits for an earlier one.
async fn spawn_batch(
    settings: Arc<Settings>,
    budget: Arc<MemoryBudget>,
    batch: Vec<Job>,
    purpose: Purpose,
) -> AbortOnDropHandle<Result<(Vec<JobResult>, Reservation)>> {
    let size = batch.iter().map(|job| job.file.stat.size()).sum();
    let reservation = budget.take(size).await;
    AbortOnDropHandle::new(tokio::spawn(async move {
        let results = load_batch(settings, batch, purpose).await?;
        Ok((results, reservation))
    }))
}

/// If the query skips bad files, reports a file that could not be parsed and returns `None` for it.
fn skip_if_bad(result: JobResult, query: &Query) -> JobResult {
    match result {
        Err(error) if query.skips_bad_files && error.kind() == ErrorKind::InvalidData => {
            if query.listeners.is_empty() {
                tracing::warn!("{error}");
            }
            query.emit(|| Event::Skipped { error });
            Ok(None)
        }
        result => result,
    }
}

async fn load_batch(
    settings: Arc<Settings>,
    batch: Vec<Job>,
    purpose: Purpose,
) -> Result<Vec<JobResult>> {
    // Only a local disk has batches of several files.
    let has_several_files = batch.len() > 1;
    let load_all = async move {
        let mut results = Vec::with_capacity(batch.len());
        for Job { file, shard } in batch {
            let path = file.path.clone();
            let result = match shard {
                Some(shard) => {
                    shard.get_or_load(file, |file| load_file(&settings, file, purpose)).await
                }
                None => load_file(&settings, file, purpose).await,
            };
            results.push(result.map_err(|error| settings.file_error(error, "read", &path)));
        }
        Ok(results)
    };
    if has_several_files { runtime::on_one_thread(load_all).await } else { load_all.await }
}

async fn load_file(settings: &Arc<Settings>, mut file: FoundFile, purpose: Purpose) -> JobResult {
    let mut content = Bytes::new();
    if settings.format_for(&file.path)?.needs_content() {
        settings.check_size(file.stat.size())?;
        let store = settings.dir.store().backend()?;
        let path = settings.store_path(&file.path);
        let download = match store.read(&path, ReadOptions::default()).await {
            Ok(download) => download,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error),
        };
        // The file may have been replaced since it was listed.
        settings.check_size(download.stat.size())?;
        file.stat = download.stat;
        content = download.body.into_bytes().await?;
    }

    let loaded = if content.len() as u64 <= SMALL_FILE_BYTES {
        parse_file(settings, file, content, purpose)?
    } else {
        let settings = settings.clone();
        runtime::compute(move || parse_file(&settings, file, content, purpose)).await?
    };
    Ok(Some(loaded))
}

fn parse_file(
    settings: &Settings,
    found: FoundFile,
    content: Bytes,
    purpose: Purpose,
) -> Result<LoadedFile> {
    let format = settings.format_for(&found.path)?;
    let mut warnings = Vec::new();
    match format.read_with_warnings(&content, &settings.options, &mut warnings) {
        Ok(rows) => {
            let content = if purpose == Purpose::Read { None } else { Some(content) };
            Ok(LoadedFile { found, rows, content, warnings })
        }
        Err(error) if purpose == Purpose::Replace && is_corrupt(&error) => {
            Ok(LoadedFile { found, rows: Vec::new(), content: None, warnings: Vec::new() })
        }
        Err(error) => Err(error),
    }
}

//! Turns the folder placeholders that s3fs and similar tools write into directories.
//!
//! A placeholder is an empty object with a directory's content type, whose key has no trailing `/`.
//! Listings omit the content type, and asking about every empty object would be slow. So an object
//! counts as a placeholder only while there are keys below it. On its own, it is an empty file.

use futures::{StreamExt, stream};
use wharf_core::{Path, Result, Stat};
use wharf_store_util::looks_like_placeholder;

use crate::{Cloud, Dialect, Object};

/// How many objects of one batch are checked at once.
const CONCURRENCY: usize = 16;
/// The most objects that wait for the next batch of a listing: one page.
const MAX_HELD_BACK: usize = 1000;

impl<D: Dialect> Cloud<D> {
    /// Returns a directory in place of `stat` if that describes a placeholder.
    pub(crate) async fn resolve_placeholder(&self, path: &Path, stat: Stat) -> Result<Stat> {
        if D::HAS_FOLDER_OBJECTS || !looks_like_placeholder(&stat) {
            return Ok(stat);
        }
        match self.has_keys(path).await {
            Ok(true) => Ok(Stat::dir().with_modified(stat.modified())),
            Err(error) if error.is_retryable() => Err(error),
            Ok(false) | Err(_) => Ok(stat),
        }
    }

    async fn stat_placeholder(&self, path: &Path) -> Result<Stat> {
        let stat = self.stat_object(path).await?;
        self.resolve_placeholder(path, stat).await
    }
}

/// Finds the placeholders in a listing. It asks only about empty objects that have keys below them.
#[derive(Default)]
pub(crate) struct PlaceholderFinder {
    /// The end of the last batch, from an empty object whose children would be in the next one.
    held_back: Vec<Object>,
}

impl PlaceholderFinder {
    /// Adds `batch`, and returns the objects that are now known to be files or directories.
    pub async fn push<D: Dialect>(
        &mut self,
        cloud: &Cloud<D>,
        mut batch: Vec<Object>,
        is_last: bool,
    ) -> Result<Vec<Object>> {
        // A service that has folder objects of its own marks them in the listing.
        if D::HAS_FOLDER_OBJECTS || (self.held_back.is_empty() && !batch.iter().any(is_empty_file))
        {
            return Ok(batch);
        }
        batch.append(&mut self.held_back);
        batch.sort_by(|a, b| a.key.cmp(&b.key));
        // Some servers begin a page with the key that ended the one before.
        batch.dedup_by(|a, b| a.key == b.key && !a.key.ends_with(b"/"));

        let mut candidates = Vec::new();
        let mut ready_count = batch.len();
        for (index, object) in batch.iter().enumerate().filter(|(_, object)| is_empty_file(object))
        {
            match has_children_in(&batch, &object.key) {
                Some(false) => {}
                None if is_last => {}
                None if batch.len() - index <= MAX_HELD_BACK => {
                    ready_count = index;
                    break;
                }
                Some(true) | None => candidates.push(index),
            }
        }
        self.held_back = batch.split_off(ready_count);
        mark_placeholders(cloud, &mut batch, candidates).await?;
        Ok(batch)
    }
}

/// Asks about the objects at the indexes `candidates`, and turns the placeholders into directories.
async fn mark_placeholders<D: Dialect>(
    cloud: &Cloud<D>,
    batch: &mut [Object],
    candidates: Vec<usize>,
) -> Result<()> {
    let mut checks = Vec::new();
    for index in candidates {
        if let Ok(key) = str::from_utf8(&batch[index].key)
            && let Ok(path) = Path::parse(key)
        {
            checks.push(async move { (index, cloud.stat_placeholder(&path).await) });
        }
    }
    let mut results = stream::iter(checks).buffer_unordered(CONCURRENCY);
    while let Some((index, result)) = results.next().await {
        match result {
            Ok(stat) if stat.is_dir() => batch[index].stat = stat,
            Err(error) if error.is_retryable() => return Err(error),
            // Credentials that cannot read the object can still list it, as a file.
            Ok(_) | Err(_) => {}
        }
    }
    Ok(())
}

fn is_empty_file(object: &Object) -> bool {
    object.stat.is_file() && object.stat.size() == 0 && !object.key.ends_with(b"/")
}

/// Whether the sorted `batch` has a key below `key`, or `None` if it ends too early to tell.
fn has_children_in(batch: &[Object], key: &[u8]) -> Option<bool> {
    let prefix = [key, b"/"].concat();
    let next = batch.get(batch.partition_point(|object| object.key < prefix))?;
    Some(next.key.starts_with(&prefix))
}

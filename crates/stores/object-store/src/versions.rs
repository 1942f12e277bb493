//! Lists the old versions of objects, newest first for each key.

use std::cmp::Reverse;
use std::time::{Duration, SystemTime};

use futures::StreamExt;
use wharf_core::backend::{ListOptions, ListedVersion, VersionListing};
use wharf_core::{Path, Result, Stat};

use crate::{Cloud, Dialect, PageQuery};

/// When an object is overwritten, the old version ends and the new one begins within this time.
const OVERWRITE_TOLERANCE: Duration = Duration::from_secs(1);

/// One page of a listing of versions.
#[derive(Debug)]
pub struct VersionPage {
    /// The versions and prefixes, in the order that the service sent them.
    pub versions: Vec<ObjectVersion>,
    /// The continuation token for the next page.
    pub next_token: Option<String>,
}

/// One version of an object, or a prefix.
#[derive(Debug)]
pub struct ObjectVersion {
    /// The complete key, decoded.
    pub key: Vec<u8>,
    /// See [`ListedVersion::id`].
    pub id: Option<String>,
    /// Its modification time must be the time at which this version was created.
    pub stat: Stat,
    /// See [`ListedVersion::is_latest`].
    pub is_latest: bool,
    /// See [`ListedVersion::is_delete_marker`].
    pub is_delete_marker: bool,
    /// When this version was overwritten or deleted, on a service that has no delete markers.
    pub ended: Option<SystemTime>,
}

impl ObjectVersion {
    /// Creates a version that is neither the latest nor a delete marker.
    pub fn new(key: Vec<u8>, id: Option<String>, stat: Stat) -> Self {
        Self { key, id, stat, is_latest: false, is_delete_marker: false, ended: None }
    }
}

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::list_versions`](wharf_core::backend::Backend::list_versions).
    pub fn list_versions(&self, dir: &Path, options: ListOptions) -> VersionListing {
        let cloud = self.clone();
        let dir = dir.clone();
        let mut query = PageQuery {
            prefix: dir.as_prefix() + &options.name_prefix,
            delimited: !options.recursive,
            ..PageQuery::default()
        };
        // A failed request ends the stream. An invalid key is yielded as an error, and does not.
        let versions = async_stream::try_stream! {
            // The versions of one key can span pages, so they are held until another key arrives.
            let mut history: Vec<ObjectVersion> = Vec::new();
            loop {
                let response = cloud.fetch(&cloud.versions_request(&query)?).await?;
                let mut page = cloud.parse_versions(&response.body)?;
                query.advance(page.next_token)?;

                page.versions.sort_by(|a, b| a.key.cmp(&b.key));
                for version in page.versions {
                    if history.last().is_some_and(|previous| previous.key != version.key) {
                        for entry in cloud.history_entries(&dir, std::mem::take(&mut history)) {
                            yield entry;
                        }
                    }
                    history.push(version);
                }
                if query.token.is_none() {
                    break;
                }
            }
            for entry in cloud.history_entries(&dir, history) {
                yield entry;
            }
        };
        versions.map(Result::flatten).boxed()
    }

    /// Converts all the versions of one key to entries of `dir`.
    fn history_entries(
        &self,
        dir: &Path,
        mut history: Vec<ObjectVersion>,
    ) -> Vec<Result<ListedVersion>> {
        if D::LISTS_OLDEST_VERSION_FIRST {
            history.reverse();
        }
        let mut entries = Vec::new();
        for version in newest_first(history) {
            let listed = match self.to_entry(dir, &version.key, version.stat) {
                Ok(Some(listed)) => listed,
                Ok(None) => continue,
                Err(error) => return vec![Err(self.add_key_context(error, dir, &version.key))],
            };
            let mut entry = ListedVersion::new(listed.path, version.id, listed.stat);
            entry.is_latest = version.is_latest;
            entry.is_delete_marker = version.is_delete_marker;
            entries.push(Ok(entry));
        }
        entries
    }
}

/// Sorts the versions of one key, and adds a delete marker wherever one ended without a successor.
fn newest_first(mut history: Vec<ObjectVersion>) -> Vec<ObjectVersion> {
    // Some servers list all the delete markers last. The sort is stable, so versions from the same
    // second keep the service's order.
    history.sort_by_key(|version| Reverse((version.is_latest, version.stat.modified())));

    let mut complete: Vec<ObjectVersion> = Vec::with_capacity(history.len());
    for version in history {
        if let Some(ended) = version.ended {
            let successor_created = complete.last().and_then(|newer| newer.stat.modified());
            if successor_created.is_none_or(|created| created > ended + OVERWRITE_TOLERANCE) {
                let stat = Stat::file(0).with_modified(ended);
                let mut marker = ObjectVersion::new(version.key.clone(), None, stat);
                marker.is_latest = complete.is_empty();
                marker.is_delete_marker = true;
                complete.push(marker);
            }
        }
        complete.push(version);
    }
    complete
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(id: &str, created: u64, ended: u64) -> ObjectVersion {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let stat = Stat::file(1).with_modified(at(created));
        ObjectVersion {
            ended: Some(at(ended)),
            ..ObjectVersion::new(vec![], Some(id.into()), stat)
        }
    }

    #[test]
    fn a_deletion_becomes_a_marker_but_an_overwrite_does_not() {
        let history = vec![version("a", 10, 20), version("c", 40, 50), version("b", 20, 30)];

        let sorted = newest_first(history);

        let ids: Vec<_> = sorted.iter().map(|version| version.id.as_deref()).collect();
        assert_eq!(ids, [None, Some("c"), None, Some("b"), Some("a")]);
        assert!(sorted[0].is_latest && sorted[0].is_delete_marker);
        assert!(!sorted[2].is_latest && sorted[2].is_delete_marker);
    }
}

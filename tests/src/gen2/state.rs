//! What the model stores, and the rules of its directories and versions.

use std::collections::BTreeMap;
use std::time::SystemTime;

use chrono::{DateTime, TimeDelta, Utc};

use super::CONTAINER;
use super::call::failure;
use crate::server::Reply;

#[derive(Debug)]
pub struct State {
    pub is_hierarchical: bool,
    /// Blob versioning. An account with a hierarchical namespace cannot have it.
    pub keeps_versions: bool,
    /// How far the service's clock is ahead of this machine's.
    pub clock_offset: TimeDelta,
    /// The most entries in one page of a listing.
    pub page_size: usize,
    pub containers: BTreeMap<String, Container>,
    writes: u64,
}

#[derive(Debug, Default)]
pub struct Container {
    pub blobs: BTreeMap<String, Blob>,
    /// The versions that are not current, oldest first.
    pub old_versions: BTreeMap<String, Vec<Blob>>,
    /// The uncommitted blocks of each blob, by ID.
    pub blocks: BTreeMap<String, BTreeMap<String, Blob>>,
    pub default_scope: Option<String>,
    pub denies_scope_override: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Blob {
    /// `BlockBlob`, `PageBlob` or `AppendBlob`.
    pub blob_type: String,
    pub content: Vec<u8>,
    /// The content headers, by their names in a response.
    pub headers: BTreeMap<String, String>,
    pub metadata: BTreeMap<String, String>,
    /// The `<Tag>` elements.
    pub tags: String,
    /// `None` if it is inferred from the account.
    pub tier: Option<String>,
    pub scope: Option<String>,
    pub etag: String,
    pub modified: DateTime<Utc>,
    pub version_id: Option<String>,
}

impl Blob {
    pub fn new(blob_type: &str, content: impl Into<Vec<u8>>) -> Self {
        Self { blob_type: blob_type.to_owned(), content: content.into(), ..Self::default() }
    }

    pub fn directory() -> Self {
        let metadata = BTreeMap::from([("hdi_isfolder".to_owned(), "true".to_owned())]);
        Self { metadata, ..Self::new("BlockBlob", "") }
    }

    pub fn is_dir(&self) -> bool {
        self.metadata.contains_key("hdi_isfolder")
    }

    pub fn is_archived(&self) -> bool {
        self.tier.as_deref() == Some("Archive")
    }

    pub(super) fn resource_type(&self) -> &'static str {
        if self.is_dir() { "directory" } else { "file" }
    }
}

impl State {
    pub(super) fn new(is_hierarchical: bool) -> Self {
        Self {
            is_hierarchical,
            keeps_versions: false,
            clock_offset: TimeDelta::zero(),
            page_size: 5000,
            containers: BTreeMap::from([(CONTAINER.to_owned(), Container::default())]),
            writes: 0,
        }
    }

    /// The container that the account starts with.
    pub fn lake(&mut self) -> &mut Container {
        self.container(CONTAINER)
    }

    pub(super) fn container(&mut self, name: &str) -> &mut Container {
        self.containers.get_mut(name).unwrap()
    }

    pub(super) fn get(&self, container: &str, key: &str) -> Option<&Blob> {
        self.containers.get(container)?.blobs.get(key)
    }

    pub(super) fn now(&self) -> DateTime<Utc> {
        DateTime::<Utc>::from(SystemTime::now()) + self.clock_offset
    }

    /// Whether a file has the name of one of the directories that `key` would be in.
    pub(super) fn is_below_file(&self, container: &str, key: &str) -> bool {
        let is_file = |name| self.get(container, name).is_some_and(|blob| !blob.is_dir());
        self.is_hierarchical && ancestors(key).any(is_file)
    }

    /// Makes `blob` the current version of `key`, and returns its ETag.
    pub(super) fn store(
        &mut self,
        container: &str,
        key: &str,
        mut blob: Blob,
    ) -> Result<String, Reply> {
        if self.is_hierarchical {
            if self.is_below_file(container, key) {
                return Err(failure(409, "PathConflict"));
            }
            if self.get(container, key).is_some_and(Blob::is_dir) {
                return Err(failure(409, "OperationNotSupportedOnDirectory"));
            }
            for ancestor in ancestors(key) {
                if self.get(container, ancestor).is_none() {
                    self.store(container, ancestor, Blob::directory())?;
                }
            }
        }
        self.writes += 1;
        blob.etag = format!("\"0x{:X}\"", self.writes);
        blob.modified = self.now();
        blob.version_id = None;
        if self.keeps_versions {
            blob.version_id = Some(blob.modified.format("%Y-%m-%dT%H:%M:%S%.6f0Z").to_string());
        }
        let etag = blob.etag.clone();
        self.remove(container, key);
        self.container(container).blobs.insert(key.to_owned(), blob);
        Ok(etag)
    }

    /// Removes the current version of `key`, and its uncommitted blocks.
    pub(super) fn remove(&mut self, container: &str, key: &str) {
        let container = self.container(container);
        container.blocks.remove(key);
        if let Some(old) = container.blobs.remove(key)
            && old.version_id.is_some()
        {
            container.old_versions.entry(key.to_owned()).or_default().push(old);
        }
    }
}

/// `a` and `a/b` for `a/b/c`.
fn ancestors(key: &str) -> impl Iterator<Item = &str> {
    key.match_indices('/').map(|(index, _)| &key[..index])
}

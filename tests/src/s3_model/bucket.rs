//! The model's state: objects with their versions, unfinished uploads, and the bucket's settings.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use md5::{Digest, Md5};

use super::call::hex;

/// Whose behaviour the model enforces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    Aws,
    /// No tags, ACLs or versions. Parts must be equal, ETags in conditions must be quoted, and gzip
    /// objects are decompressed for a client that does not accept gzip.
    R2,
    /// No tags, ACLs or conditional writes.
    B2,
    /// A quoted ETag never matches in a write's `If-Match`.
    Ceph,
    /// The prefix in a listing of uploads must be a whole key.
    Minio,
    /// Google's S3 endpoint. It decompresses gzip objects, and does not say that it encodes keys.
    Gcs,
    /// An old server that answers every listing in version 1.
    IgnoresListingV2,
    RefusesListingV2,
}

/// What the credentials may do.
#[derive(Clone, Debug)]
pub struct Policy {
    /// Actions such as `s3:GetObject`.
    pub actions: Vec<String>,
    /// They apply only to the keys, and to the listings of prefixes, that start with this.
    pub prefix: String,
}

/// One version of an object.
#[derive(Clone, Debug)]
pub struct Object {
    pub id: String,
    pub created: SystemTime,
    pub is_delete_marker: bool,
    pub content: Arc<Vec<u8>>,
    pub etag: String,
    /// The headers that a read returns: content headers, metadata, storage class and encryption.
    pub headers: BTreeMap<String, String>,
    /// The elements of its `TagSet`.
    pub tags: String,
    /// The `AccessControlPolicy` document, if one was written.
    pub acl_document: Option<String>,
    pub canned_acl: String,
}

impl Object {
    pub fn new(content: impl Into<Vec<u8>>) -> Self {
        let content = content.into();
        Self {
            id: String::new(),
            created: UNIX_EPOCH,
            is_delete_marker: false,
            etag: hex(&Md5::digest(&content)),
            content: Arc::new(content),
            headers: BTreeMap::new(),
            tags: String::new(),
            acl_document: None,
            canned_acl: "private".to_owned(),
        }
    }

    /// An object as another tool would have uploaded it, in parts of `part_size` bytes.
    pub fn in_parts(content: &[u8], part_size: usize) -> Self {
        Self::from_parts(&content.chunks(part_size).collect::<Vec<_>>())
    }

    pub(super) fn from_parts(parts: &[&[u8]]) -> Self {
        let digests: Vec<u8> = parts.iter().flat_map(Md5::digest).collect();
        let etag = format!("{}-{}", hex(&Md5::digest(digests)), parts.len());
        Self { etag, content: Arc::new(parts.concat()), ..Self::new("") }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.insert(name.to_owned(), value.to_owned());
        self
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn storage_class(&self) -> &str {
        self.headers.get("x-amz-storage-class").map_or("STANDARD", String::as_str)
    }

    pub(super) fn is_archived(&self) -> bool {
        let is_in_archive = ["GLACIER", "DEEP_ARCHIVE"].contains(&self.storage_class());
        is_in_archive && !self.header("x-amz-restore").contains("ongoing-request=\"false\"")
    }
}

#[derive(Debug)]
pub(super) struct Upload {
    pub key: String,
    /// Has the headers and tags that the finished object will have.
    pub template: Object,
    pub parts: BTreeMap<u32, Object>,
}

#[derive(Debug)]
pub struct Bucket {
    pub profile: Profile,
    /// `None` allows everything.
    pub policy: Option<Policy>,
    /// A policy denies every new object that does not have these headers.
    pub required_headers: Vec<(&'static str, &'static str)>,
    pub requester_pays: bool,
    pub keeps_versions: bool,
    /// How far the server's clock is ahead of this machine's.
    pub clock_ahead: Duration,
    pub page_size: usize,
    /// Each key's versions, oldest first.
    pub(super) versions: BTreeMap<String, Vec<Object>>,
    pub(super) uploads: BTreeMap<String, Upload>,
    last_id: u64,
}

impl Bucket {
    pub(super) fn new(profile: Profile) -> Self {
        Self {
            profile,
            policy: None,
            required_headers: Vec::new(),
            requester_pays: false,
            keeps_versions: false,
            clock_ahead: Duration::ZERO,
            page_size: 1000,
            versions: BTreeMap::new(),
            uploads: BTreeMap::new(),
            last_id: 0,
        }
    }

    /// Allows only `actions`, and only below `prefix`.
    pub fn allow_only(&mut self, actions: &[&str], prefix: &str) {
        let actions = actions.iter().map(|action| format!("s3:{action}")).collect();
        self.policy = Some(Policy { actions, prefix: prefix.to_owned() });
    }

    /// The server's time. S3 keeps whole seconds.
    pub(super) fn now(&self) -> SystemTime {
        let now = SystemTime::now() + self.clock_ahead;
        UNIX_EPOCH + Duration::from_secs(now.duration_since(UNIX_EPOCH).unwrap().as_secs())
    }

    pub(super) fn next_id(&mut self) -> String {
        self.last_id += 1;
        // Real IDs have characters that need encoding in a URL.
        format!("id+{:06}/x", self.last_id)
    }

    pub fn insert(&mut self, key: &str, object: Object) {
        self.insert_at(key, object, self.now());
    }

    /// Stores `object` as the newest version of `key`, created at `time`.
    pub fn insert_at(&mut self, key: &str, mut object: Object, time: SystemTime) {
        object.created = time;
        object.id = if self.keeps_versions { self.next_id() } else { "null".to_owned() };
        let versions = self.versions.entry(key.to_owned()).or_default();
        versions.retain(|version| version.id != object.id);
        versions.push(object);
    }

    pub fn delete_at(&mut self, key: &str, time: SystemTime) {
        if self.keeps_versions {
            self.insert_at(key, Object { is_delete_marker: true, ..Object::new("") }, time);
        } else {
            self.versions.remove(key);
        }
    }

    /// Returns the current version of `key`, unless it is deleted.
    pub fn get(&self, key: &str) -> Option<&Object> {
        self.versions.get(key)?.last().filter(|object| !object.is_delete_marker)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Object> {
        self.versions.get_mut(key)?.last_mut().filter(|object| !object.is_delete_marker)
    }

    /// Returns the keys that are not deleted.
    pub fn keys(&self) -> Vec<String> {
        self.versions.keys().filter(|key| self.get(key).is_some()).cloned().collect()
    }

    pub fn upload_count(&self) -> usize {
        self.uploads.len()
    }
}

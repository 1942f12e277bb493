//! The model's state, and the rules that every way of writing an object obeys.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use chrono::{DateTime, SecondsFormat, Utc};

use super::ADMIN;
use super::call::{Call, Outcome, refuse};

const CLASSES: [&str; 4] = ["STANDARD", "NEARLINE", "COLDLINE", "ARCHIVE"];
const CONTENT_HEADERS: [&str; 5] = [
    "content-type",
    "content-encoding",
    "content-language",
    "content-disposition",
    "cache-control",
];
pub(super) const METADATA_PREFIX: &str = "x-goog-meta-";
/// Real generations have 16 digits.
const FIRST_GENERATION: u64 = 1_700_000_000_000_000;

/// One generation of an object.
#[derive(Clone, Debug, Default)]
pub struct Object {
    pub content: Arc<Vec<u8>>,
    /// The content headers and the metadata.
    pub headers: BTreeMap<String, String>,
    pub class: String,
    pub kms_key: Option<String>,
    pub generation: u64,
    pub created: DateTime<Utc>,
    /// When it was overwritten or deleted.
    pub ended: Option<DateTime<Utc>>,
}

#[derive(Debug)]
pub(super) struct OpenUpload {
    pub key: String,
    pub object: Object,
    pub parts: BTreeMap<u32, Vec<u8>>,
}

#[derive(Debug, Default)]
pub struct Bucket {
    pub is_requester_pays: bool,
    /// `None` means `STANDARD`.
    pub default_class: Option<&'static str>,
    /// Refuses an object without a Cloud KMS key, as an organisation's policy can.
    pub requires_kms_key: bool,
    /// Whether a listing with encoded keys says so.
    pub echoes_encoding_type: bool,
    /// The most entries in a page of a listing. `None` means 1,000.
    pub page_size: Option<usize>,
    /// Whether a copy that changes the class or the key takes too long for one request.
    pub has_slow_copies: bool,
    /// Added to the real time.
    pub clock_offset: Duration,
    /// Every generation of each object, oldest first.
    pub objects: BTreeMap<String, Vec<Object>>,
    /// The permissions of each access token.
    pub(super) grants: BTreeMap<String, Vec<String>>,
    /// By upload ID.
    pub(super) uploads: BTreeMap<String, OpenUpload>,
    last_number: u64,
}

pub(super) fn format_time(time: DateTime<Utc>) -> String {
    time.to_rfc3339_opts(SecondsFormat::Millis, true)
}

impl Bucket {
    /// Makes `token` valid, with `permissions` such as `objects.get`.
    pub fn grant(&mut self, token: &str, permissions: &[&str]) {
        let permissions = permissions.iter().map(|name| name.to_string()).collect();
        self.grants.insert(token.to_owned(), permissions);
    }

    pub fn revoke(&mut self, token: &str) {
        self.grants.remove(token);
    }

    pub fn live(&self, key: &str) -> Option<&Object> {
        self.objects.get(key)?.last().filter(|object| object.ended.is_none())
    }

    pub fn live_keys(&self) -> Vec<String> {
        self.objects.keys().filter(|key| self.live(key).is_some()).cloned().collect()
    }

    /// Stores an object as another client would, under any key.
    pub fn insert(&mut self, key: &str, content: &str) {
        let content = Arc::new(content.into());
        self.store(key, Object { content, class: "STANDARD".to_owned(), ..Object::default() });
    }

    pub(super) fn now(&self) -> DateTime<Utc> {
        (SystemTime::now() + self.clock_offset).into()
    }

    pub(super) fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        FIRST_GENERATION + self.last_number
    }

    pub(super) fn require(&self, call: &Call, permission: &str) -> Outcome<()> {
        if call.token() == ADMIN || self.grants[call.token()].iter().any(|has| has == permission) {
            return Ok(());
        }
        let details = format!("The caller does not have storage.{permission} access to it.");
        refuse(403, "AccessDenied", &details)
    }

    pub(super) fn find(&self, key: &str) -> Outcome<&Object> {
        match self.live(key) {
            Some(object) => Ok(object),
            None => refuse(404, "NoSuchKey", "No such object."),
        }
    }

    /// Checks a precondition on the live generation, where 0 means that there is none.
    pub(super) fn check_generation(&self, key: &str, wanted: Option<&str>) -> Outcome<()> {
        let generation = self.live(key).map_or(0, |object| object.generation);
        if wanted.is_some_and(|wanted| wanted != generation.to_string()) {
            return refuse(412, "PreconditionFailed", "A precondition did not hold.");
        }
        Ok(())
    }

    /// Returns an empty object with this class and key, or else the bucket's defaults.
    pub(super) fn new_object(&self, class: Option<&str>, kms_key: Option<&str>) -> Outcome<Object> {
        let class = class.or(self.default_class).unwrap_or("STANDARD");
        if !CLASSES.contains(&class) {
            return refuse(400, "InvalidStorageClass", "The storage class is not valid.");
        }
        if kms_key.is_some_and(|key| key.split('/').count() != 8) {
            return refuse(400, "InvalidArgument", "Bad Cloud KMS crypto key.");
        }
        if self.requires_kms_key && kms_key.is_none() {
            return refuse(412, "PreconditionFailed", "A policy requires a Cloud KMS key.");
        }
        let kms_key = kms_key.map(str::to_owned);
        Ok(Object { class: class.to_owned(), kms_key, ..Object::default() })
    }

    /// Returns the empty object that the headers of `call` describe.
    pub(super) fn object_from_headers(&self, call: &Call) -> Outcome<Object> {
        let class = call.header("x-goog-storage-class");
        let mut object = self.new_object(class, call.header("x-goog-encryption-kms-key-name"))?;
        for (name, value) in &call.request.headers {
            if CONTENT_HEADERS.contains(&name.as_str()) || name.starts_with(METADATA_PREFIX) {
                object.headers.insert(name.clone(), value.clone());
            }
        }
        Ok(object)
    }

    /// Makes `object` the live generation of `key`, if `call` may, and returns that generation.
    pub(super) fn publish(
        &mut self,
        call: &Call,
        key: &str,
        object: Object,
        if_generation: Option<&str>,
    ) -> Outcome<u64> {
        self.require(call, "objects.create")?;
        if self.live(key).is_some() {
            self.require(call, "objects.delete")?;
        }
        self.check_generation(key, if_generation)?;
        Ok(self.store(key, object))
    }

    fn store(&mut self, key: &str, object: Object) -> u64 {
        self.end_live_generation(key);
        let generation = self.next_number();
        let object = Object { generation, created: self.now(), ended: None, ..object };
        self.objects.entry(key.to_owned()).or_default().push(object);
        generation
    }

    pub(super) fn end_live_generation(&mut self, key: &str) {
        let now = self.now();
        if let Some(newest) = self.objects.get_mut(key).and_then(|history| history.last_mut()) {
            newest.ended.get_or_insert(now);
        }
    }
}

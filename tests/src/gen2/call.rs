//! Parses a request to the model, and checks its conditions.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use super::Blob;
use crate::script::error;
use crate::server::{Reply, Request};

/// Both sides are sent. `Err` lets a handler stop with `?`.
pub(super) type Outcome = Result<Reply, Reply>;

pub fn failure(status: u16, code: &str) -> Reply {
    error(status, code).with("x-ms-error-code", code)
}

pub(super) struct Call<'a> {
    pub request: &'a Request,
    pub container: String,
    pub key: String,
    query: BTreeMap<String, String>,
}

impl<'a> Call<'a> {
    pub fn new(request: &'a Request) -> Self {
        let (container, key) = split_target(&request.target);
        let query = request.target.split_once('?').map_or("", |(_, query)| query);
        let query = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        Self { request, container, key, query }
    }

    pub fn header(&self, name: &str) -> &str {
        self.request.header(name)
    }

    pub fn optional_header(&self, name: &str) -> Option<String> {
        self.request.headers.get(name).cloned()
    }

    pub fn query(&self, name: &str) -> &str {
        self.query.get(name).map_or("", String::as_str)
    }

    /// The headers whose names start with `prefix`, without it.
    pub fn headers_after(&self, prefix: &str) -> BTreeMap<String, String> {
        let mut headers = BTreeMap::new();
        for (name, value) in &self.request.headers {
            if let Some(name) = name.strip_prefix(prefix) {
                headers.insert(name.to_owned(), value.clone());
            }
        }
        headers
    }

    /// Whether `blob` has the ETag in the header `name`, or there is no such header.
    pub fn matches_etag(&self, name: &str, blob: Option<&Blob>) -> bool {
        self.header(name).is_empty() || blob.is_some_and(|blob| blob.etag == self.header(name))
    }

    pub fn check_conditions(&self, existing: Option<&Blob>) -> Result<(), Reply> {
        if self.header("if-none-match") == "*" && existing.is_some() {
            return Err(failure(409, "BlobAlreadyExists"));
        }
        if !self.matches_etag("if-match", existing) {
            return Err(failure(412, "ConditionNotMet"));
        }
        Ok(())
    }
}

/// Returns the decoded container and key of `/container/key?query`.
pub(super) fn split_target(target: &str) -> (String, String) {
    let path = target.split('?').next().unwrap().strip_prefix('/').unwrap();
    let (container, key) = path.split_once('/').unwrap_or((path, ""));
    let decode = |text| percent_decode_str(text).decode_utf8().unwrap().into_owned();
    (decode(container), decode(key))
}

//! Builds an HTTP request that a `Session` can send again on a retry or redirect.

use std::ops::Range;

use bytes::Bytes;
use url::Url;
use wharf_bytes::Spill;

use super::{encode, encode_path};

/// A request that a [`Session`](super::Session) can send repeatedly.
#[derive(Clone)]
pub struct Request {
    pub(super) method: &'static str,
    pub(super) url: Url,
    pub(super) headers: Vec<(&'static str, String)>,
    pub(super) body: Option<Spill>,
    pub(super) follows_redirects: bool,
}

/// Appends `path` to the URL `top`, percent-encoding it once.
pub fn join_url(top: &Url, path: &str) -> Url {
    let mut url = top.clone();
    url.set_path(&format!("{}/{}", top.path().trim_end_matches('/'), encode_path(path)));
    url
}

impl Request {
    /// Creates a request with no headers and no body.
    pub fn new(method: &'static str, url: Url) -> Self {
        Self { method, url, headers: Vec::new(), body: None, follows_redirects: true }
    }

    /// Returns the HTTP method.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// Returns whether this request sends one chunk of a resumable upload.
    pub(super) fn is_upload_chunk(&self) -> bool {
        self.headers.iter().any(|(name, _)| *name == "content-range")
    }

    /// Adds a header.
    #[must_use]
    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    /// Adds a query parameter. The value is percent-encoded, but the name is not.
    #[must_use]
    pub fn query(mut self, name: &str, value: impl ToString) -> Self {
        let value = value.to_string();
        let query = match self.url.query() {
            Some(existing) => format!("{existing}&{name}={}", encode(&value)),
            None => format!("{name}={}", encode(&value)),
        };
        self.url.set_query(Some(&query));
        self
    }

    /// Adds a `Range` header. The range must not be empty.
    #[must_use]
    pub fn range(self, range: &Range<u64>) -> Self {
        self.header("range", format!("bytes={}-{}", range.start, range.end - 1))
    }

    /// Sets the body.
    #[must_use]
    pub fn body(self, body: impl Into<Spill>) -> Self {
        Self { body: Some(body.into()), ..self }
    }

    /// Makes a session return a redirect as a successful response, instead of following it.
    #[must_use]
    pub fn without_following_redirects(self) -> Self {
        Self { follows_redirects: false, ..self }
    }

    /// Sets a JSON body and its content type.
    #[must_use]
    pub fn json(self, document: &serde_json::Value) -> Self {
        self.header("content-type", "application/json").body(Bytes::from(document.to_string()))
    }
}

/// Omits the query and the headers, which may contain credentials.
impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.method, self.url.path())
    }
}

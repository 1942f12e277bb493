//! Builds a request to a cloud store before it is signed: key, query, headers and body.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use md5::{Digest, Md5};
use object_store::client::HttpRequest;
use wharf_core::{Error, ErrorKind, Result, Version};
use wharf_net::http::{Client, Response, encode, encode_path};
use wharf_support::runtime::compute;

/// A larger body is hashed on another thread, so that it does not block the async runtime.
const MAX_INLINE_HASH_BYTES: usize = 64 << 10;
/// Added to the idle timeout when the service may do a lot of work before it responds.
const LONG_RUNNING_EXTRA_TIMEOUT: Duration = Duration::from_secs(300);

/// Formats name and value pairs as a percent-encoded query string.
pub(crate) fn encode_query<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let pairs: Vec<_> =
        pairs.map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
    pairs.join("&")
}

/// An unsigned request for one key, or for the bucket itself if the key is empty.
#[derive(Clone)]
pub struct Request {
    /// The HTTP method.
    pub method: Method,
    /// The object's key, not percent-encoded.
    pub key: String,
    /// The headers. Signing adds more.
    pub headers: HeaderMap,
    /// The body. It is held in memory so that the request can be retried.
    pub body: Bytes,
    query: Vec<(&'static str, String)>,
    /// See [`Request::expect_xml`].
    pub(crate) expected_root: Option<&'static str>,
    extra_timeout: Duration,
    /// See [`Request::may_check_first`].
    pub(crate) may_check_first: bool,
}

impl Request {
    /// Creates a request with no query, headers or body.
    pub fn new(method: Method, key: impl AsRef<str>) -> Self {
        Self {
            method,
            key: key.as_ref().to_owned(),
            headers: HeaderMap::new(),
            body: Bytes::new(),
            query: Vec::new(),
            expected_root: None,
            extra_timeout: Duration::ZERO,
            may_check_first: false,
        }
    }

    /// Creates a `GET` request.
    pub fn get(key: impl AsRef<str>) -> Self {
        Self::new(Method::GET, key)
    }

    /// Creates a `PUT` request.
    pub fn put(key: impl AsRef<str>) -> Self {
        Self::new(Method::PUT, key)
    }

    /// Adds a query parameter.
    #[must_use]
    pub fn query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    /// Returns whether the query has the parameter `name`.
    pub fn has_query(&self, name: &str) -> bool {
        self.query.iter().any(|(present, _)| *present == name)
    }

    /// Returns whether the query has no parameter.
    pub fn has_empty_query(&self) -> bool {
        self.query.is_empty()
    }

    pub(crate) fn with_key(mut self, key: String) -> Self {
        self.key = key;
        self
    }

    /// Sets whether the write may check that its key is absent with a separate request, if the
    /// server has no conditional writes.
    #[must_use]
    pub fn may_check_first(mut self, is_allowed: bool) -> Self {
        self.may_check_first = is_allowed;
        self
    }

    /// Sets a header.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` unless the value is printable ASCII with no leading or trailing space.
    /// That prevents header injection. The message omits the value, which may be a secret.
    pub fn header(mut self, name: &str, value: impl AsRef<str>) -> Result<Self> {
        let value = value.as_ref();
        let is_printable = value.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        if is_printable
            && value.trim() == value
            && let Ok(name) = HeaderName::try_from(name)
            && let Ok(value) = HeaderValue::try_from(value)
        {
            self.headers.insert(name, value);
            return Ok(self);
        }
        Err(Error::invalid_input(format!(
            "the header {name:?} must be printable ASCII, with no leading or trailing space"
        )))
    }

    /// Sets a header to `version`, quoted as an ETag. Does nothing if `version` is `None`.
    pub fn etag_header(self, name: &str, version: Option<&Version>) -> Result<Self> {
        match version {
            Some(version) => self.header(name, format!("\"{version}\"")),
            None => Ok(self),
        }
    }

    /// Sets the body.
    #[must_use]
    pub fn body(mut self, body: impl Into<Bytes>) -> Self {
        self.body = body.into();
        self
    }

    /// Sets the body and `Content-MD5`, so that the service rejects data corrupted in transit.
    pub async fn body_with_md5(self, body: impl Into<Bytes>) -> Result<Self> {
        let request = self.body(body);
        let body = request.body.clone();
        let is_small = body.len() <= MAX_INLINE_HASH_BYTES;
        let hash = move || Ok(BASE64_STANDARD.encode(Md5::digest(&body)));
        let md5 = if is_small { hash()? } else { compute(hash).await? };
        request.header("content-md5", md5)
    }

    /// Treats the response as a success only if it is a complete XML document with this root element.
    #[must_use]
    pub fn expect_xml(mut self, root: &'static str) -> Self {
        self.expected_root = Some(root);
        self
    }

    /// Extends the idle timeout, for a request such as a copy or a multipart commit, during which
    /// the service may send nothing for minutes.
    #[must_use]
    pub fn long_running(mut self) -> Self {
        self.extra_timeout = LONG_RUNNING_EXTRA_TIMEOUT;
        self
    }

    /// Returns the request's URL: `bucket_url`, then the encoded key and query.
    pub fn url(&self, bucket_url: &str) -> String {
        // HTTP clients resolve `.` and `..` segments, even percent-encoded ones. With its slashes
        // encoded, the key is a single segment, which the service decodes again.
        if self.key.split('/').any(|segment| matches!(segment, "." | "..")) {
            return self.url_with_key(bucket_url, encode(&self.key));
        }
        self.canonical_url(bucket_url)
    }

    /// Returns the URL as S3 reconstructs it to check a signature: with no slash encoded.
    pub fn canonical_url(&self, bucket_url: &str) -> String {
        self.url_with_key(bucket_url, encode_path(&self.key))
    }

    fn url_with_key(&self, bucket_url: &str, encoded_key: impl std::fmt::Display) -> String {
        let mut url = bucket_url.to_owned();
        if !self.key.is_empty() {
            url.push('/');
            url.push_str(&encoded_key.to_string());
        }
        if !self.query.is_empty() {
            let pairs = self.query.iter().map(|(name, value)| (*name, value.as_str()));
            url.push('?');
            url.push_str(&encode_query(pairs));
        }
        url
    }

    /// Signs the request by calling `sign`, and sends it to `url` once. It does not check the status.
    pub async fn sign_and_send(
        &self,
        client: &Client,
        url: String,
        sign: impl FnOnce(&mut HttpRequest) -> object_store::Result<()>,
    ) -> Result<Response> {
        // The signer needs `object_store`'s body type, and the client needs `Bytes`.
        let mut request: HttpRequest = self.to_http(url)?.map(Into::into);
        sign(&mut request).map_err(|error| {
            Error::new(ErrorKind::Other, format!("cannot sign the request: {error}"))
        })?;
        self.send(client, request.map(|_| self.body.clone())).await
    }

    /// Sends `signed`, which came from [`Request::to_http`], once. It does not check the status.
    pub async fn send(&self, client: &Client, signed: http::Request<Bytes>) -> Result<Response> {
        client.send(signed, self.extra_timeout).await
    }

    /// Converts this into an unsigned HTTP request to `url`.
    pub fn to_http(&self, url: String) -> Result<http::Request<Bytes>> {
        let mut request = http::Request::new(self.body.clone());
        *request.method_mut() = self.method.clone();
        *request.uri_mut() = url
            .parse()
            .map_err(|error| Error::invalid_input(format!("the URL is invalid: {error}")))?;
        *request.headers_mut() = self.headers.clone();
        if matches!(self.method, Method::PUT | Method::POST) {
            request.headers_mut().insert(http::header::CONTENT_LENGTH, self.body.len().into());
        }
        Ok(request)
    }
}

/// Omits the headers, because one of them may contain a signed URL.
impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Request")
            .field("method", &self.method)
            .field("key", &self.key)
            .finish_non_exhaustive()
    }
}

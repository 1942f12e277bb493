//! `Cloud`, the client for one bucket, and how it sends requests.
//!
//! The operations on a bucket are added to `Cloud` by the modules that are named after them.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use http::{Method, StatusCode};
use wharf_core::backend::Condition;
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Version};
use wharf_net::http::Response;

use crate::exact_key::KeyMap;
use crate::throttle::Throttle;
use crate::{BufferedResponse, Dialect, ErrorResponse, Request, xml};

/// A client for one bucket, or one Azure container.
///
/// It dereferences to its [`Dialect`]. Clones are cheap, and share one connection pool and one limit
/// on the requests in flight.
#[derive(Debug)]
pub struct Cloud<D> {
    state: Arc<CloudState<D>>,
    /// Set if paths are not the bucket's keys as they are. See [`Cloud::open_key`].
    key_map: Option<Arc<KeyMap>>,
    /// Set if stats and reads address an old version. See [`Cloud::at_version`].
    version_id: Option<Arc<str>>,
}

#[derive(Debug)]
struct CloudState<D> {
    dialect: D,
    throttle: Throttle,
    /// Set once the server has ignored or rejected `start-after`, so later listings do not send it.
    start_after_failed: AtomicBool,
}

/// Returns the capabilities that a cloud store starts from. Each store adds or removes a few.
pub fn common_capabilities() -> Capabilities {
    use Capability::*;
    Capabilities::of(&[
        List,
        Write,
        AtomicWrite,
        Versions,
        CreateIfAbsent,
        CompareAndSwap,
        DirectCopy,
        Directories,
        Properties,
        Tags,
        SignedUrls,
        OldVersions,
    ])
}

impl<D: Dialect> Cloud<D> {
    /// Creates a client for the bucket that `dialect` addresses.
    pub fn new(dialect: D) -> Self {
        let state = CloudState {
            dialect,
            throttle: Throttle::default(),
            start_after_failed: AtomicBool::new(false),
        };
        Self { state: Arc::new(state), key_map: None, version_id: None }
    }

    /// Returns a client whose stats and reads address the version `id` of an object.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` for an empty ID, which a service might take for the current version.
    pub fn at_version(&self, id: &str) -> Result<Self> {
        if id.is_empty() {
            return Err(Error::invalid_input("the version ID is empty"));
        }
        Ok(Self { version_id: Some(id.into()), ..self.clone() })
    }

    pub(crate) fn with_key_map(&self, key_map: KeyMap) -> Self {
        Self { key_map: Some(Arc::new(key_map)), ..self.clone() }
    }

    /// Returns a client whose paths are the bucket's keys as they are.
    pub(crate) fn whole_bucket(&self) -> Self {
        Self { key_map: None, ..self.clone() }
    }

    pub(crate) fn key_map(&self) -> Option<&KeyMap> {
        self.key_map.as_deref()
    }

    /// Returns the key that the bucket has for `path`.
    pub(crate) fn full_key(&self, path: &str) -> String {
        match self.key_map() {
            Some(key_map) => key_map.to_key(path),
            None => path.to_owned(),
        }
    }

    /// Builds the `GET` or `HEAD` request for the object at `path`.
    pub(crate) fn read_request(&self, method: Method, path: &Path) -> Request {
        let request = Request::new(method, path);
        match &self.version_id {
            Some(id) => request.query(D::VERSION_ID_PARAMETER, id),
            None => request,
        }
    }

    /// Sends `request` once, as soon as the limit on requests in flight allows.
    async fn send_throttled(&self, request: &Request) -> Result<Response> {
        let mapped;
        let mut request = request;
        // An empty key means the bucket itself.
        if self.key_map.is_some() && !request.key.is_empty() {
            mapped = request.clone().with_key(self.full_key(&request.key));
            request = &mapped;
        }
        self.state.throttle.run(self.send(request)).await
    }

    pub(crate) fn start_after_flag(&self) -> &AtomicBool {
        &self.state.start_after_failed
    }

    /// Sends `request` with retries, and returns the response before its body has been read.
    pub async fn fetch_streaming(&self, request: &Request) -> Result<Response> {
        self.client().retrying(|| self.send_throttled(request)).await
    }

    /// Sends `request` and reads the whole response. A failure in either step is retried.
    ///
    /// # Errors
    ///
    /// Returns the service's error, as mapped by [`Dialect::map_error`], or `InvalidData` if the body
    /// is not the document that [`Request::expect_xml`] named.
    pub async fn fetch(&self, request: &Request) -> Result<BufferedResponse> {
        self.client().retrying(|| self.fetch_once(request)).await
    }

    /// Like [`Cloud::fetch`], but reads the body only if `check` accepts the response's headers.
    pub async fn fetch_checked(
        &self,
        request: &Request,
        check: impl Fn(&Response) -> Result<()>,
    ) -> Result<BufferedResponse> {
        let attempt = || async {
            let response = self.send_throttled(request).await?;
            check(&response)?;
            self.buffer(request, response).await
        };
        self.client().retrying(attempt).await
    }

    /// Like [`Cloud::fetch`], without retries.
    pub(crate) async fn fetch_once(&self, request: &Request) -> Result<BufferedResponse> {
        let response = self.send_throttled(request).await?;
        self.buffer(request, response).await
    }

    async fn buffer(&self, request: &Request, response: Response) -> Result<BufferedResponse> {
        let status = response.status();
        let headers = response.headers().clone();
        let body = response.bytes().await?;
        if let Some(expected_root) = request.expected_root {
            self.check_xml_root(status, &body, expected_root)?;
        }
        Ok(BufferedResponse { headers, body })
    }

    /// Checks that a response with a 2xx status really reports success.
    ///
    /// S3 sends `200 OK` for a long operation before it knows the outcome, and reports a failure in
    /// the body: <https://docs.aws.amazon.com/AmazonS3/latest/API/API_CompleteMultipartUpload.html>
    fn check_xml_root(&self, status: StatusCode, body: &[u8], expected: &str) -> Result<()> {
        match xml::root_name(body).as_deref() {
            Some(root) if root == expected => Ok(()),
            // `rclone serve s3` answers `InitiateMultipartUpload`, without the usual suffix.
            Some(root) if expected.strip_suffix("Result") == Some(root) => Ok(()),
            Some("Error") => Err(self.map_error(ErrorResponse::parse(status, body))),
            root => {
                // A retry may fix a truncated document, but not an HTML page (`<!DOCTYPE html>`).
                let is_html = body.trim_ascii_start().starts_with(b"<!");
                let is_truncated = root.is_none() && !is_html;
                let message = format!("the response is not a complete {expected} document");
                Err(Error::new(ErrorKind::InvalidData, message)
                    .with_hint("check that the endpoint is a storage service")
                    .with_retryable(is_truncated))
            }
        }
    }

    /// Makes `request` fail unless the object still has `version`, if one is given.
    pub(crate) fn pin_to_version(
        &self,
        request: Request,
        version: Option<&Version>,
    ) -> Result<Request> {
        let condition = match version {
            Some(version) => Condition::IfVersion(version.clone()),
            None => Condition::Always,
        };
        self.with_condition(request, &condition)
    }

    /// Asks the service to include the object's checksum in its response to `request`.
    pub(crate) fn request_checksum(&self, request: Request) -> Result<Request> {
        match self.checksum_request_header() {
            Some((name, value)) => request.header(name, value),
            None => Ok(request),
        }
    }
}

// Not derived, because that would require `D: Clone`.
impl<D> Clone for Cloud<D> {
    fn clone(&self) -> Self {
        Self {
            state: self.state.clone(),
            key_map: self.key_map.clone(),
            version_id: self.version_id.clone(),
        }
    }
}

impl<D> Deref for Cloud<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.state.dialect
    }
}

//! An HTTP response whose body can be streamed, or read whole up to a size limit.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures::{Stream, stream};
use http::{HeaderMap, StatusCode};
use wharf_core::{Error, ErrorKind, Result};

use super::transport::{timeout_error, transport_error};

/// The size limit of [`Response::bytes`]. A listing page with all its metadata fits within this.
const MAX_BUFFERED_BODY: usize = 64 << 20;

/// An HTTP response whose body has not been read yet.
pub struct Response {
    inner: reqwest::Response,
    /// The server's `host:port`, for error messages.
    peer: String,
    idle_timeout: Duration,
}

impl Response {
    pub(super) fn new(response: reqwest::Response, peer: String, idle_timeout: Duration) -> Self {
        Self { inner: response, peer, idle_timeout }
    }

    /// Returns the status code.
    pub fn status(&self) -> StatusCode {
        self.inner.status()
    }

    /// Returns the path of the URL that gave this response, after any redirects.
    pub fn url_path(&self) -> &str {
        self.inner.url().path()
    }

    /// Returns all headers.
    pub fn headers(&self) -> &HeaderMap {
        self.inner.headers()
    }

    /// Returns a header's value, or `None` if it is missing or is not visible ASCII.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers().get(name)?.to_str().ok()
    }

    async fn chunk(&mut self) -> Result<Option<Bytes>> {
        match tokio::time::timeout(self.idle_timeout, self.inner.chunk()).await {
            Ok(chunk) => chunk.map_err(|error| transport_error(&self.peer, error)),
            Err(_) => Err(timeout_error(&self.peer, self.idle_timeout)),
        }
    }

    /// Streams the body. The idle timeout applies to each chunk.
    pub fn into_stream(self) -> impl Stream<Item = Result<Bytes>> + Send + 'static {
        stream::try_unfold(self, |mut response| async {
            let chunk = response.chunk().await?;
            Ok(chunk.map(|chunk| (chunk, response)))
        })
    }

    /// Reads the whole body into memory. Use this for API responses, and never for a user's file.
    ///
    /// # Errors
    ///
    /// Returns `InvalidData` if the body is larger than 64 MiB.
    pub async fn bytes(mut self) -> Result<Bytes> {
        let mut body = BytesMut::new();
        while let Some(chunk) = self.chunk().await? {
            if body.len() + chunk.len() > MAX_BUFFERED_BODY {
                let message = "the service's response is over 64 MiB";
                return Err(Error::new(ErrorKind::InvalidData, message));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body.freeze())
    }
}

/// Omits the URL, whose query may contain a credential.
impl std::fmt::Debug for Response {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Response").field("status", &self.status()).finish_non_exhaustive()
    }
}

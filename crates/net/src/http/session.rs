//! `Session`, which sends requests to one server with credentials, redirects and retries.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use http::{HeaderValue, Method, StatusCode};
use serde::de::DeserializeOwned;
use url::{Origin, Url};
use wharf_core::backend::Body;
use wharf_core::{Error, ErrorKind, Result};
use wharf_support::lock;

use super::{Authorization, Client, ErrorResponse, Request, Response, Settings, redirect};
use crate::Backoff;

/// A longer chain of redirects is assumed to be a loop.
const MAX_REDIRECTS: usize = 10;
/// How many other origins, such as the targets of redirects, keep a connection pool.
const MAX_OTHER_ORIGINS: usize = 8;
/// If `Retry-After` asks for a longer delay than this, the request fails instead of waiting.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(300);
/// Added to the backoff when a server throttles without `Retry-After`, so that the retries outlast
/// a per-minute quota.
const THROTTLED_DELAY: Duration = Duration::from_secs(4);

/// Sends requests with retries, follows redirects, and converts error responses into errors.
///
/// Credentials are sent only to the origin that the session was created for.
#[derive(Debug)]
pub struct Session {
    origin: Origin,
    authorization: Authorization,
    to_error: fn(&ErrorResponse) -> Error,
    /// The client for `origin`.
    client: Arc<Client>,
    /// The clients for other origins, newest first.
    other_clients: Mutex<Vec<(Origin, Arc<Client>)>>,
    settings: Settings,
}

impl Session {
    /// Creates a session with the server of `url`.
    ///
    /// `to_error` converts that service's error responses, and so decides which are retried.
    pub fn new(
        url: &Url,
        authorization: Authorization,
        settings: &Settings,
        to_error: fn(&ErrorResponse) -> Error,
    ) -> Self {
        Self {
            origin: url.origin(),
            authorization,
            to_error,
            client: new_client(url, settings),
            other_clients: Mutex::default(),
            settings: settings.clone(),
        }
    }

    /// Returns a new retry budget with the configured number of retries.
    pub fn backoff(&self) -> Backoff {
        self.client.backoff()
    }

    /// Runs `attempt`, and retries it while it fails with a retryable error and retries remain.
    pub async fn retrying<T, F: Future<Output = Result<T>>>(
        &self,
        attempt: impl Fn() -> F,
    ) -> Result<T> {
        self.client.retrying(attempt).await
    }

    /// Sends `request` with retries, and returns a successful response whose body is still unread.
    pub async fn send(&self, request: &Request) -> Result<Response> {
        self.retrying(|| self.send_once(request)).await
    }

    /// Sends `request`, and returns the status and the whole body. A failure to read it is retried
    /// too.
    pub async fn fetch(&self, request: &Request) -> Result<(u16, Bytes)> {
        self.retrying(|| self.fetch_once(request)).await
    }

    /// Like [`Session::fetch`], but parses the body as JSON.
    pub async fn json<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        let (_status, body) = self.fetch(request).await?;
        parse_json(&body)
    }

    /// Like [`Session::fetch`], but without retries.
    pub async fn fetch_once(&self, request: &Request) -> Result<(u16, Bytes)> {
        let response = self.send_once(request).await?;
        Ok((response.status().as_u16(), response.bytes().await?))
    }

    /// Like [`Session::send`], but without retries.
    ///
    /// If the server rejects a token that can be refreshed, the request is still repeated once with
    /// a new token. If the server asks for a delay, this waits before returning the error, so that
    /// the caller's retry is not too early.
    pub async fn send_once(&self, request: &Request) -> Result<Response> {
        let credentials = self.authorization.header().await?;
        let mut response = self.follow_redirects(request, credentials.as_deref()).await?;
        if response.status() == StatusCode::UNAUTHORIZED
            && let Some(rejected) = credentials
            && self.authorization.invalidate(&rejected).await
        {
            let refreshed = self.authorization.header().await?;
            response = self.follow_redirects(request, refreshed.as_deref()).await?;
        }
        // In a resumable upload, a 308 without a `Location` means "send the next chunk".
        let is_resume_incomplete =
            response.status() == StatusCode::PERMANENT_REDIRECT && request.is_upload_chunk();
        let is_wanted_redirect = response.status().is_redirection() && !request.follows_redirects;
        if response.status().is_success() || is_resume_incomplete || is_wanted_redirect {
            return Ok(response);
        }

        let response = ErrorResponse::read(response).await;
        let error = (self.to_error)(&response);
        let delay = self.retry_delay(&response, &error);
        if delay > MAX_RETRY_AFTER {
            return Err(error.with_retryable(false));
        }
        tokio::time::sleep(delay).await;
        Err(error)
    }

    /// Returns how long to wait after an error response, in addition to the normal backoff.
    fn retry_delay(&self, response: &ErrorResponse, error: &Error) -> Duration {
        if !error.is_retryable() || self.settings.retry_policy.retries == 0 {
            return Duration::ZERO;
        }
        match response.retry_after() {
            Some(delay) => delay,
            None if error.kind() == ErrorKind::Throttled => THROTTLED_DELAY,
            None => Duration::ZERO,
        }
    }

    /// Sends `request`, and returns the first response that is not a redirect.
    async fn follow_redirects(
        &self,
        request: &Request,
        credentials: Option<&HeaderValue>,
    ) -> Result<Response> {
        if !request.follows_redirects {
            return self.send_to(request, &request.url, credentials).await;
        }
        let mut url = request.url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_to(request, &url, credentials).await?;
            let Some(next) = redirect::location(&response, &url) else { return Ok(response) };
            let status = response.status().as_u16();
            url = redirect::next_url(request.method, status, &url, next, &self.origin)?;
        }
        let message = format!("the server redirects more than {MAX_REDIRECTS} times");
        Err(Error::new(ErrorKind::Other, message))
    }

    /// Sends `request` to `url`, with the credentials only if that is the session's own origin.
    async fn send_to(
        &self,
        request: &Request,
        url: &Url,
        credentials: Option<&HeaderValue>,
    ) -> Result<Response> {
        if url.origin() != self.origin {
            return send_with(&self.other_client(url), request, url, None).await;
        }
        #[cfg(feature = "digest")]
        if let Some(login) = self.authorization.password_login() {
            let send = |request: Request, header: Option<HeaderValue>| async move {
                send_with(&self.client, &request, url, header.as_ref()).await
            };
            return Box::pin(login.send(request, url, send)).await;
        }
        send_with(&self.client, request, url, credentials).await
    }

    fn other_client(&self, url: &Url) -> Arc<Client> {
        let mut clients = lock(&self.other_clients);
        if let Some((_, client)) = clients.iter().find(|(origin, _)| *origin == url.origin()) {
            return client.clone();
        }
        let client = new_client(url, &self.settings);
        clients.truncate(MAX_OTHER_ORIGINS - 1);
        clients.insert(0, (url.origin(), client.clone()));
        client
    }
}

async fn send_with(
    client: &Client,
    request: &Request,
    url: &Url,
    credentials: Option<&HeaderValue>,
) -> Result<Response> {
    let request = build_request(request, url, credentials)
        .map_err(|error| Error::invalid_input(format!("the request is malformed: {error}")))?;
    client.send_stream(request, Duration::ZERO).await
}

fn build_request(
    request: &Request,
    url: &Url,
    credentials: Option<&HeaderValue>,
) -> http::Result<http::Request<Body>> {
    let without_fragment = &url[..url::Position::AfterQuery];
    let mut builder = http::Request::builder()
        .method(Method::from_bytes(request.method.as_bytes())?)
        .uri(without_fragment)
        // In a compressed response, byte offsets would no longer match the file.
        .header("accept-encoding", "identity");
    for (name, value) in &request.headers {
        builder = builder.header(*name, value);
    }
    if let Some(credentials) = credentials {
        builder = builder.header("authorization", credentials);
    }
    let body = match &request.body {
        Some(body) => body.read(0..body.size()),
        None => Body::from(Bytes::new()),
    };
    if request.body.is_some() || matches!(request.method, "POST" | "PUT") {
        builder = builder.header("content-length", body.size().unwrap_or(0));
    }
    builder.body(body)
}

fn new_client(url: &Url, settings: &Settings) -> Arc<Client> {
    // A client shows its endpoint in `Debug`, so remove the query, which may contain a signature.
    let endpoint = url.join("/").unwrap_or_else(|_| url.clone());
    Arc::new(Client::new(endpoint, settings.clone()))
}

/// Parses a response body as JSON.
///
/// # Errors
///
/// Returns `InvalidData` if it does not match `T`. The error does not quote the body, which may
/// contain a token.
pub fn parse_json<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    serde_json::from_slice(body).map_err(|error| {
        let column = error.column();
        let message =
            format!("the server's response is not the JSON that was expected, at column {column}");
        Error::new(ErrorKind::InvalidData, message).with_hint("check the server's address")
    })
}

//! Sends the HTTP requests that logins make, and converts the errors of Google's token services.

use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{HeaderName, HeaderValue, Method};
use serde::Deserialize;
use serde_json::Value;
use url::Url;
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::{Client, Settings, encode, parse_json, status_kind};

use super::{AccessToken, unauthenticated};

/// The most retries of a token request. Those of the request that needs the token come on top.
const MAX_RETRIES: u32 = 3;

/// A request of a login. It has no `Debug`, because any part of it may be a secret.
pub(super) struct TokenRequest {
    method: Method,
    url: Url,
    headers: Vec<(String, String)>,
    body: Bytes,
}

impl TokenRequest {
    pub fn new(method: Method, url: &Url) -> Self {
        Self { method, url: url.clone(), headers: Vec::new(), body: Bytes::new() }
    }

    pub fn form(url: &Url, fields: &[(&str, &str)]) -> Self {
        let fields: Vec<_> =
            fields.iter().map(|(name, value)| format!("{name}={}", encode(value))).collect();
        let request = Self { body: fields.join("&").into(), ..Self::new(Method::POST, url) };
        request.header("content-type", "application/x-www-form-urlencoded")
    }

    pub fn json(url: &Url, body: &Value) -> Self {
        let request = Self { body: body.to_string().into(), ..Self::new(Method::POST, url) };
        request.header("content-type", "application/json")
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn bearer(self, token: &Secret) -> Self {
        self.header("authorization", &format!("Bearer {}", token.expose()))
    }

    pub fn basic(self, client_id: &str, client_secret: &Secret) -> Self {
        let encoded = BASE64_STANDARD.encode(format!("{client_id}:{}", client_secret.expose()));
        self.header("authorization", &format!("Basic {encoded}"))
    }

    fn to_http(&self) -> Result<http::Request<Bytes>> {
        let mut builder = http::Request::builder().method(&self.method).uri(self.url.as_str());
        if self.method != Method::GET {
            builder = builder.header("content-length", self.body.len());
        }
        for (name, value) in &self.headers {
            let (Ok(name), Ok(mut value)) =
                (HeaderName::try_from(name), HeaderValue::try_from(value))
            else {
                return Err(unauthenticated(format!("the header {name:?} cannot be sent")));
            };
            value.set_sensitive(true);
            builder = builder.header(name, value);
        }
        builder.body(self.body.clone()).map_err(|_| unauthenticated("the URL is invalid"))
    }
}

/// <https://www.rfc-editor.org/rfc/rfc6749#section-5.1>
#[derive(Deserialize)]
struct OAuthResponse {
    access_token: String,
    expires_in: Option<u32>,
}

pub(super) struct TokenClient {
    settings: Settings,
}

impl TokenClient {
    pub fn new(settings: &Settings) -> Self {
        let mut settings = settings.clone();
        settings.retry_policy.retries = settings.retry_policy.retries.min(MAX_RETRIES);
        Self { settings }
    }

    /// Sends `request` with retries, and returns the body of a successful response.
    ///
    /// `purpose` follows "cannot" in an error. Redirects are not followed, since they would take
    /// the credentials elsewhere.
    pub async fn fetch(&self, purpose: &str, request: &TokenRequest) -> Result<Bytes> {
        // Tokens are fetched about once an hour, so the connection is not worth keeping.
        let client = Client::new(request.url.clone(), self.settings.clone());
        let attempt = || async {
            let response = client.send(request.to_http()?, Duration::ZERO).await?;
            let status = response.status();
            let body = response.bytes().await?;
            if status.is_success() { Ok(body) } else { Err(refusal(status, &body)) }
        };
        client.retrying(attempt).await.map_err(|error| with_purpose(purpose, &error))
    }

    /// Like [`TokenClient::fetch`], for a body that is one line of text.
    pub async fn fetch_text(&self, purpose: &str, request: &TokenRequest) -> Result<String> {
        let body = self.fetch(purpose, request).await?;
        Ok(String::from_utf8_lossy(&body).trim().to_owned())
    }

    /// Like [`TokenClient::fetch`], for a body that is JSON.
    pub async fn fetch_json<T: serde::de::DeserializeOwned>(
        &self,
        purpose: &str,
        request: &TokenRequest,
    ) -> Result<T> {
        let body = self.fetch(purpose, request).await?;
        parse_json(&body).map_err(|error| unauthenticated(format!("cannot {purpose}: {error}")))
    }

    /// Like [`TokenClient::fetch`], for a standard OAuth token response.
    pub async fn fetch_token(&self, purpose: &str, request: &TokenRequest) -> Result<AccessToken> {
        let response: OAuthResponse = self.fetch_json(purpose, request).await?;
        let lifetime = response.expires_in.map(|seconds| Duration::from_secs(seconds.into()));
        Ok(AccessToken {
            token: response.access_token.into(),
            expires_at: lifetime.map(|lifetime| SystemTime::now() + lifetime),
        })
    }
}

/// Converts an error response. Only known fields are quoted, because others may hold a token.
///
/// A refusal is always `Unauthenticated`. As `NotFound` or `PermissionDenied`, it would pass for a
/// fact about the object that the token was needed for.
fn refusal(status: http::StatusCode, body: &[u8]) -> Error {
    let document: Value = serde_json::from_slice(body).unwrap_or_default();
    let mut message = format!("the server returned {status}");
    for pointer in ["/error", "/error_description", "/error/message"] {
        if let Some(detail) = document.pointer(pointer).and_then(Value::as_str) {
            message.push_str(": ");
            message.push_str(detail.lines().next().unwrap_or("").trim_end_matches('.'));
        }
    }
    match status.as_u16() {
        // Timeouts, throttling and server errors say nothing about the credentials.
        code @ (408 | 429 | 500..) => Error::new(status_kind(code), message),
        403 => unauthenticated(message).with_code(FORBIDDEN_CODE),
        _ => unauthenticated(message),
    }
}

/// The code of a token service's 403. It is not "403", which means that an object's stat was denied.
pub(super) const FORBIDDEN_CODE: &str = "PERMISSION_DENIED";

fn with_purpose(purpose: &str, cause: &Error) -> Error {
    let error = Error::new(cause.kind(), format!("cannot {purpose}: {cause}"))
        .with_retryable(cause.is_retryable());
    match cause.code() {
        Some(code) => error.with_code(code),
        None => error,
    }
}

/// Adds `hint` if the service refused the credentials, as opposed to being unreachable.
pub(super) fn hint_if_refused(error: Error, hint: &str) -> Error {
    if error.kind() == ErrorKind::Unauthenticated { error.with_hint(hint) } else { error }
}

//! Adapts requests to a server that differs from AWS, and learns from its refusals.
//!
//! A refused request is sent again only in a form that keeps its meaning. The difference is
//! remembered for the connection only after that second form has succeeded.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use http::{Method, StatusCode};
use wharf_core::{Error, ErrorKind, Result};
use wharf_net::http::Response;
use wharf_object_store::{Request, parse_etag};

use crate::dialect::S3Dialect;
use crate::provider::Provider;
use crate::storage::{CUSTOMER_KEY, reads_object};

/// Whether a copy keeps the source's tags (`COPY`) or takes them from the request (`REPLACE`).
pub(crate) const TAGGING_DIRECTIVE: &str = "x-amz-tagging-directive";
const IF_MATCH: &str = "if-match";

/// What is known about the server so far. It starts from the provider's row.
#[derive(Debug)]
pub(crate) struct Quirks {
    pub lacks_conditional_writes: AtomicBool,
    pub lacks_tags: AtomicBool,
    pub lacks_listing_v2: AtomicBool,
    lacks_tagging_directive: AtomicBool,
    needs_unquoted_etags: AtomicBool,
}

impl Quirks {
    pub fn of(provider: &Provider) -> Self {
        Self {
            lacks_conditional_writes: AtomicBool::new(!provider.has_conditional_writes),
            lacks_tags: AtomicBool::new(!provider.has_tags),
            lacks_listing_v2: AtomicBool::new(false),
            lacks_tagging_directive: AtomicBool::new(!provider.has_tags),
            needs_unquoted_etags: AtomicBool::new(provider.needs_unquoted_etags),
        }
    }
}

impl S3Dialect {
    pub(crate) async fn send_with_workarounds(
        &self,
        mut request: Cow<'_, Request>,
    ) -> Result<Response> {
        let quirks = &self.quirks;
        if request.headers.contains_key(TAGGING_DIRECTIVE)
            && quirks.lacks_tagging_directive.load(Relaxed)
        {
            request.to_mut().headers.remove(TAGGING_DIRECTIVE);
        }
        if has_quoted_etag(&request) && quirks.needs_unquoted_etags.load(Relaxed) {
            request = Cow::Owned(with_unquoted_etag(request.into_owned())?);
        }

        let error = match self.send_signed(&request).await {
            Ok(response) if may_be_inflated(&request, &response) => {
                return self.resend_accepting_gzip(&request, response).await;
            }
            Ok(response) => return Ok(response),
            Err(error) => error,
        };

        let mut request = request.into_owned();
        if may_be_about_tagging_directive(&request, &error) {
            // A server without this header has no tags for a copy to keep or replace.
            request.headers.remove(TAGGING_DIRECTIVE);
            let response = self.send_signed(&request).await?;
            quirks.lacks_tagging_directive.store(true, Relaxed);
            return Ok(response);
        }
        if self.is_about_quotes(&request, &error).await {
            return match self.send_signed(&with_unquoted_etag(request)?).await {
                Ok(response) => {
                    quirks.needs_unquoted_etags.store(true, Relaxed);
                    Ok(response)
                }
                // This attempt may have taken effect, which the caller must know.
                Err(second_error) if second_error.is_retryable() => Err(second_error),
                Err(_) => Err(error),
            };
        }
        if may_be_about_needless_key(&request, &error) {
            for suffix in ["algorithm", "key", "key-md5"] {
                request.headers.remove(format!("{CUSTOMER_KEY}{suffix}"));
            }
            return match self.send_signed(&request).await {
                Err(second_error) if is_bad_request(&second_error) => Err(error),
                result => result,
            };
        }
        Err(error)
    }

    /// Whether `If-Match` failed although the object has that ETag, as on some versions of Ceph.
    ///
    /// The check matters: a server could ignore an unquoted ETag, and overwrite a newer object.
    async fn is_about_quotes(&self, request: &Request, error: &Error) -> bool {
        let is_aws = self.provider.name == "aws";
        if is_aws || error.kind() != ErrorKind::Changed || !has_quoted_etag(request) {
            return false;
        }
        let head = Request::new(Method::HEAD, &request.key);
        let Ok(head) = self.storage.add_headers(&head) else { return false };
        let Ok(response) = self.send_signed(&head).await else { return false };
        let current = response.header("etag").and_then(parse_etag);
        current.is_some() && current == if_match(request).and_then(parse_etag)
    }

    /// Requests an object again, and asks for its gzip encoding to be left as it is.
    ///
    /// The header is not sent at first, because a proxy may then compress an object that was not
    /// stored compressed. Such a response has no length, and is not used.
    async fn resend_accepting_gzip(&self, request: &Request, first: Response) -> Result<Response> {
        let second = self.send_signed(&request.clone().header("accept-encoding", "gzip")?).await?;
        let has_length = second.header("content-length").is_some();
        if is_gzip(&second) && (has_length || is_stored_as_gzip(&second)) {
            return Ok(second);
        }
        if is_stored_as_gzip(&first) {
            let message =
                "the service decompresses this object, so its stored bytes cannot be read";
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
        Ok(first)
    }
}

fn if_match(request: &Request) -> Option<&str> {
    request.headers.get(IF_MATCH)?.to_str().ok()
}

/// Whether `request` changes an object, on the condition of a quoted ETag.
fn has_quoted_etag(request: &Request) -> bool {
    !reads_object(request) && if_match(request).is_some_and(|etag| etag.starts_with('"'))
}

fn with_unquoted_etag(request: Request) -> Result<Request> {
    let etag = if_match(&request).unwrap_or("").trim_matches('"').to_owned();
    // Without its quotes, this would match every object.
    if etag == "*" || etag.is_empty() {
        return Err(Error::changed());
    }
    request.header(IF_MATCH, etag)
}

/// R2 answers `501 Not Implemented`, and B2 `400 Bad Request` with the header's name.
fn may_be_about_tagging_directive(request: &Request, error: &Error) -> bool {
    let is_refusal =
        error.kind() == ErrorKind::Unsupported || error.to_string().contains(TAGGING_DIRECTIVE);
    is_refusal
        && request.headers.contains_key(TAGGING_DIRECTIVE)
        && !request.headers.contains_key("x-amz-tagging")
}

/// S3 refuses a customer-provided key for an object that was stored without one.
fn may_be_about_needless_key(request: &Request, error: &Error) -> bool {
    reads_object(request)
        && request.headers.contains_key(format!("{CUSTOMER_KEY}key"))
        && is_bad_request(error)
}

pub(crate) fn is_bad_request(error: &Error) -> bool {
    matches!(error.code(), Some("400" | "InvalidRequest"))
}

/// Whether the server may have decompressed an object that is stored with `Content-Encoding: gzip`.
///
/// GCS says so in a header. R2 only leaves out the length.
fn may_be_inflated(request: &Request, response: &Response) -> bool {
    if !reads_object(request) || is_gzip(response) {
        return false;
    }
    let lacks_length =
        response.status() == StatusCode::OK && response.header("content-length").is_none();
    lacks_length || is_stored_as_gzip(response)
}

fn is_gzip(response: &Response) -> bool {
    response.header("content-encoding") == Some("gzip")
}

fn is_stored_as_gzip(response: &Response) -> bool {
    response.header("x-goog-stored-content-encoding") == Some("gzip")
}

//! Signs and sends one request, and corrects the region, the clock and expired keys on the way.

use std::sync::atomic::Ordering::Relaxed;

use http::{Method, StatusCode};
use wharf_aws_auth::{Keys, Session};
use wharf_core::{Error, Result};
use wharf_net::http::{Response, parse_time};
use wharf_object_store::{Dialect, ErrorResponse, Request, s3_api};
use wharf_support::lock;

use crate::dialect::S3Dialect;
use crate::sign::Signer;

/// A larger body may still be on its way when the server answers and closes the connection.
const MAX_BUFFERED_BODY_BYTES: usize = 64 << 10;

impl S3Dialect {
    /// Sends `request`. Any status other than 2xx is an error.
    ///
    /// The request is sent again after at most one change of region, one correction of the clock and
    /// one renewal of the keys. None of these counts as a retry.
    pub(crate) async fn send_signed(&self, request: &Request) -> Result<Response> {
        let mut may_change_region = true;
        let mut may_correct_clock = true;
        let mut may_renew_keys = true;
        loop {
            let keys = self.session.keys().await?;
            let region = self.region();
            let signed_at = self.clock.now();
            let response = match self.send_to_region(request, keys.as_deref(), &region).await {
                Ok(response) => response,
                Err(error)
                    if may_change_region && self.may_have_missed_redirect(request, &error) =>
                {
                    self.discover_region(keys.as_deref(), &region).await;
                    if self.region() == region {
                        return Err(error);
                    }
                    may_change_region = false;
                    continue;
                }
                Err(error) => return Err(error),
            };
            if response.status().is_success() {
                self.is_region_confirmed.store(true, Relaxed);
                return Ok(response);
            }

            let server_time = response.header("date").and_then(parse_time);
            let error = ErrorResponse::read(response).await;
            if may_change_region && let Some(corrected) = corrected_region(&error, &region) {
                *lock(&self.region) = corrected.to_owned();
                may_change_region = false;
                continue;
            }
            if may_correct_clock
                && keys.is_some()
                && may_be_about_clock(&error)
                && let Some(server_time) = server_time
                && self.clock.correct(signed_at, server_time)
            {
                may_correct_clock = false;
                continue;
            }
            // Only temporary keys, which have a session token, can expire.
            if may_renew_keys
                && let Some(keys) = &keys
                && keys.token.is_some()
                && token_may_have_expired(&error, request)
                && self.session.renew(keys).await?
            {
                may_renew_keys = false;
                continue;
            }
            return Err(self.map_error(error));
        }
    }

    /// Sends `request` to `region`. It is signed unless `keys` is `None`, for anonymous access.
    async fn send_to_region(
        &self,
        request: &Request,
        keys: Option<&Keys>,
        region: &str,
    ) -> Result<Response> {
        let bucket_url = self.address.url(region);
        let mut http_request = request.to_http(request.url(&bucket_url))?;
        if let Some(keys) = keys {
            let signer = Signer { keys, region, time: self.clock.now() };
            signer.sign(&mut http_request, &request.canonical_url(&bucket_url))?;
        }
        request.send(self.client(), http_request).await
    }

    /// The wrong region answers a large upload at once and closes the connection. The client may
    /// then see only that its write failed, and never read the redirect.
    fn may_have_missed_redirect(&self, request: &Request, error: &Error) -> bool {
        error.is_retryable()
            && request.body.len() > MAX_BUFFERED_BODY_BYTES
            && !self.is_region_confirmed.load(Relaxed)
    }

    /// Asks for the bucket's region with a request that has no body. Even a denial names it.
    async fn discover_region(&self, keys: Option<&Keys>, current: &str) {
        let probe = Request::new(Method::HEAD, "");
        if let Ok(response) = self.send_to_region(&probe, keys, current).await
            && let Some(region) = response.header("x-amz-bucket-region")
            && Session::is_region(region)
        {
            *lock(&self.region) = region.to_owned();
        }
    }
}

/// Returns the bucket's real region, if `error` says that it is not `current_region`.
fn corrected_region<'a>(error: &'a ErrorResponse, current_region: &str) -> Option<&'a str> {
    let region = error.region.as_deref()?;
    let is_misdirected = error.status.is_redirection() || error.status == StatusCode::BAD_REQUEST;
    // The region becomes part of a host name, so it must be validated.
    if is_misdirected && region != current_region && Session::is_region(region) {
        Some(region)
    } else {
        None
    }
}

/// AWS answers `RequestTimeTooSkewed`, but the response to `HEAD` has no code, and other servers
/// have codes of their own. So any 403 is compared with the server's clock.
fn may_be_about_clock(error: &ErrorResponse) -> bool {
    error.status == StatusCode::FORBIDDEN || error.code == "RequestTimeTooSkewed"
}

fn token_may_have_expired(error: &ErrorResponse, request: &Request) -> bool {
    // The response to HEAD has no error code. An expired token is the likeliest cause of a 400.
    s3_api::is_expired_token(&error.code)
        || (request.method == Method::HEAD && error.status == StatusCode::BAD_REQUEST)
}

//! Converts GitHub's error responses into Wharf errors.
//!
//! The result is never `NotFound`, because only a tree that was read successfully can show that a
//! path is missing.

use wharf_core::{Error, ErrorKind};
use wharf_net::http::ErrorResponse;

use super::rate_limit::RateLimit;

pub(super) fn from_api_response(response: &ErrorResponse) -> Error {
    match RateLimit::of_api(response) {
        Some(limit) => limit.into_carrier(),
        None => from_other_response(response),
    }
}

pub(super) fn from_raw_response(response: &ErrorResponse) -> Error {
    match RateLimit::of_raw_host(response) {
        Some(limit) => limit.into_carrier(),
        None => from_other_response(response),
    }
}

fn from_other_response(response: &ErrorResponse) -> Error {
    let message = response.field("/message");
    match response.status() {
        401 => {
            response.to_error(&message).with_hint("check `token`, `GH_TOKEN` and `GITHUB_TOKEN`")
        }
        404 | 409 | 422 => response
            .to_error_of_kind(ErrorKind::InvalidInput, &message)
            .with_hint("check the repository and the ref; a private repository needs a `token`"),
        _ => response.to_error(&message),
    }
}

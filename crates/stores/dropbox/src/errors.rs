//! Maps Dropbox's HTTP statuses and error summaries to Wharf errors.

use std::error::Error as StdError;
use std::fmt;

use serde_json::Value;
use wharf_core::{Error, ErrorKind};
use wharf_net::http::ErrorResponse;

/// The source of an `incorrect_offset` error: how many bytes the upload session really has.
#[derive(Debug)]
struct CorrectOffset(u64);

impl fmt::Display for CorrectOffset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the upload session has {} bytes", self.0)
    }
}

impl StdError for CorrectOffset {}

/// Returns how many bytes an upload session has, if `error` refused an append at another offset.
pub(crate) fn correct_offset(error: &Error) -> Option<u64> {
    let CorrectOffset(offset) = error.source()?.downcast_ref()?;
    Some(*offset)
}

fn parse_correct_offset(response: &ErrorResponse) -> Option<u64> {
    let body: Value = serde_json::from_str(&response.text()).ok()?;
    body["error"]["correct_offset"].as_u64()
}

/// Converts an error response.
///
/// An endpoint-specific error has status 409, and a summary made of tags, such as
/// `path/not_found/..`. The summary becomes the error's code. See
/// <https://developers.dropbox.com/error-handling-guide>.
pub(crate) fn from_response(response: &ErrorResponse) -> Error {
    use ErrorKind::*;
    let summary = response.field("/error_summary");
    let summary = summary.trim_end_matches(['.', '/']);
    let has_tag = |wanted| summary.split('/').any(|tag| tag == wanted);
    let kind = match response.status() {
        // The body of a 400 is plain text.
        400 => return response.to_error(&response.text()),
        401 if has_tag("missing_scope") => {
            let required = response.field("/error/required_scope");
            let scope = if required.is_empty() { "files.*" } else { &required };
            return response
                .to_error_of_kind(PermissionDenied, summary)
                .with_hint(format!("grant the app the permission `{scope}`, and get a new token"));
        }
        401 => {
            return response.to_error(summary).with_hint(
                "access tokens expire after four hours; set `refresh_token` to renew them",
            );
        }
        // This is about an upload session, so a `not_found` in it does not mean that the file is
        // missing.
        409 if has_tag("lookup_failed") => Other,
        409 if has_tag("not_found") || has_tag("not_folder") => return NotFound.into(),
        409 if has_tag("file_ancestor") => NotADirectory,
        409 if has_tag("conflict") => AlreadyExists,
        409 if has_tag("not_file") => IsADirectory,
        409 if has_tag("malformed_path") || has_tag("disallowed_name") => InvalidName,
        409 if has_tag("insufficient_space") || has_tag("insufficient_quota") => StorageFull,
        409 if has_tag("no_write_permission") || has_tag("restricted_content") => PermissionDenied,
        409 if has_tag("unsupported_file") => Unsupported,
        409 if has_tag("too_many_write_operations") => Throttled,
        // The data was corrupted in transit, so a retry can succeed.
        409 if has_tag("content_hash_mismatch") => Unavailable,
        409 => Other,
        // These two are about the header `Dropbox-API-Path-Root`.
        422 if has_tag("no_permission") => {
            return response.to_error_of_kind(PermissionDenied, summary).with_hint(
                "set `path_root` to `home`, `team` or a namespace that this account can use",
            );
        }
        422 if has_tag("invalid_root") => {
            return response
                .to_error_of_kind(InvalidInput, summary)
                .with_hint("the account's team space has changed, so open the store again");
        }
        // A missing file is a 409, so this means that the endpoint is wrong.
        404 => InvalidInput,
        _ => return response.to_error(summary),
    };
    let error = response.to_error_of_kind(kind, summary).with_code(summary);
    match parse_correct_offset(response) {
        Some(offset) => error.with_source(CorrectOffset(offset)),
        None => error,
    }
}

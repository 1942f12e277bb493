//! Decides which HTTP redirects are safe to follow. Pure: no I/O.

use percent_encoding::percent_decode_str;
use url::{Origin, Url};
use wharf_core::{Error, ErrorKind, Result};

use super::Response;

/// Returns the URL to which `response` redirects a request for `url`, or `None` if it does not.
pub(super) fn location(response: &Response, url: &Url) -> Option<Url> {
    if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
        return None;
    }
    url.join(response.header("location")?).ok()
}

/// Returns the URL to request after a redirect from `from` to `to`, or `PermissionDenied` if the
/// redirect may not be followed.
pub(super) fn next_url(
    method: &str,
    status: u16,
    from: &Url,
    to: Url,
    origin: &Origin,
) -> Result<Url> {
    let Err(error) = check(method, status, from, &to, origin) else { return Ok(to) };
    // A server behind a proxy adds a directory's slash under its own scheme, host and port, and may
    // encode the path differently. The slash is all that it means, so the request stays where it was.
    let mut with_slash = from.clone();
    with_slash.set_path(&format!("{}/", from.path()));
    if percent_decode_str(to.path()).eq(percent_decode_str(with_slash.path())) {
        check(method, status, from, &with_slash, origin)?;
        return Ok(with_slash);
    }
    Err(error)
}

/// Checks that a redirect may be followed, and returns `PermissionDenied` if not.
///
/// `origin` is the session's own server. Only `GET` and `HEAD` may be redirected away from it.
fn check(method: &str, status: u16, from: &Url, to: &Url, origin: &Origin) -> Result<()> {
    let is_download = matches!(method, "GET" | "HEAD");
    let is_read_only = is_download || method == "PROPFIND";
    if !is_read_only && !asks_to_repeat(status, from, to) {
        return Err(not_followed("a write to another name"));
    }
    let is_http = matches!(to.scheme(), "https" | "http");
    if is_http && !is_download && to.origin() != *origin {
        return Err(not_followed("the request to another server"));
    }
    let stays_plain_http = from.scheme() == "http" && to.scheme() == "http";
    if to.scheme() != "https" && !stays_plain_http {
        return Err(not_followed("to an address that is not HTTPS"));
    }
    Ok(())
}

/// Returns whether a redirect asks for the same request again, instead of naming something to read.
///
/// Only 307 and 308 promise that: <https://www.rfc-editor.org/rfc/rfc9110#section-15.4>. A 301 or
/// 302 is accepted too if it keeps the path, apart from a trailing slash.
fn asks_to_repeat(status: u16, from: &Url, to: &Url) -> bool {
    match status {
        307 | 308 => true,
        303 => false,
        _ => to.path().trim_end_matches('/') == from.path().trim_end_matches('/'),
    }
}

fn not_followed(what: &str) -> Error {
    let message = format!("the server redirects {what}, which is not safe to follow");
    Error::new(ErrorKind::PermissionDenied, message)
}

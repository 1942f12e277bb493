//! Signs a request with an account key. It does no I/O.
//!
//! `object_store`'s signer is not used. It sorts headers by their bytes, which is not Azure's order,
//! and it cannot correct for a wrong clock.
//!
//! See <https://learn.microsoft.com/rest/api/storageservices/authorize-with-shared-key>.

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::{HeaderMap, Method};
use percent_encoding::percent_decode_str;
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::Url;

/// The standard headers that a signature covers, in order. Each has a line even if it is absent.
const STANDARD_HEADERS: [&str; 11] = [
    "content-encoding",
    "content-language",
    "content-length",
    "content-md5",
    "content-type",
    "date",
    "if-modified-since",
    "if-match",
    "if-none-match",
    "if-unmodified-since",
    "range",
];

/// Returns the `Authorization` header for a request.
pub(crate) fn authorization(
    account: &str,
    key: &Secret,
    method: &Method,
    url: &Url,
    headers: &HeaderMap,
) -> Result<String> {
    let signature = sign(key.expose(), &string_to_sign(account, method, url, headers))?;
    Ok(format!("SharedKey {account}:{signature}"))
}

/// Returns the HMAC-SHA256 of `text`. The key and the result are in base64.
pub(crate) fn sign(key: &str, text: &str) -> Result<String> {
    let Ok(key) = BASE64_STANDARD.decode(key) else {
        return Err(Error::new(ErrorKind::InvalidData, "the signing key is not base64"));
    };
    let key = hmac::Key::new(hmac::HMAC_SHA256, &key);
    Ok(BASE64_STANDARD.encode(hmac::sign(&key, text.as_bytes())))
}

fn string_to_sign(account: &str, method: &Method, url: &Url, headers: &HeaderMap) -> String {
    let value_of = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());

    let mut lines = vec![method.to_string()];
    for name in STANDARD_HEADERS {
        let value = value_of(name).unwrap_or("");
        let is_zero_length = name == "content-length" && value == "0";
        lines.push(if is_zero_length { String::new() } else { value.to_owned() });
    }

    let mut names: Vec<&str> = headers.keys().map(|name| name.as_str()).collect();
    names.retain(|name| name.starts_with("x-ms-"));
    names.sort_by_cached_key(|name| header_sort_key(name));
    for name in names {
        lines.push(format!("{name}:{}", value_of(name).unwrap_or("")));
    }

    lines.push(format!("/{account}{}", url.path()));
    // Wharf never repeats a parameter, and its parameters' names are in lower case.
    let pairs = url.query().unwrap_or("").split('&');
    let mut parameters: Vec<_> = pairs.filter_map(|pair| pair.split_once('=')).collect();
    parameters.sort_unstable();
    for (name, value) in parameters {
        lines.push(format!("{name}:{}", percent_decode_str(value).decode_utf8_lossy()));
    }
    lines.join("\n")
}

/// Azure ignores hyphens when it sorts headers, and puts `_` before the digits, as a space is.
fn header_sort_key(name: &str) -> String {
    name.replace('-', "").replace('_', " ")
}

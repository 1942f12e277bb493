//! The canonical request of a V4 signature, which Google and AWS build in the same way.
//!
//! See <https://cloud.google.com/storage/docs/authentication/canonical-requests>.

use std::collections::BTreeMap;
use std::time::SystemTime;

use aws_lc_rs::digest::{SHA256, digest};
use chrono::{DateTime, Utc};
use wharf_net::http::encode;

/// The headers to sign, by lower-case name.
pub(crate) type Headers = BTreeMap<&'static str, String>;

pub(crate) struct Timestamp {
    /// Such as `20240131`.
    pub date: String,
    /// Such as `20240131T235959Z`.
    pub time: String,
}

impl Timestamp {
    pub fn now() -> Self {
        let now = DateTime::<Utc>::from(SystemTime::now());
        Self {
            date: now.format("%Y%m%d").to_string(),
            time: now.format("%Y%m%dT%H%M%SZ").to_string(),
        }
    }
}

pub(crate) struct CanonicalRequest<'a> {
    pub method: &'a str,
    /// Percent-encoded.
    pub path: &'a str,
    /// The result of [`canonical_query`].
    pub query: &'a str,
    pub headers: &'a Headers,
    pub payload_hash: &'a str,
}

impl CanonicalRequest<'_> {
    pub fn string_to_sign(&self, algorithm: &str, time: &str, scope: &str) -> String {
        let Self { method, path, query, headers, payload_hash } = self;
        let lines: String =
            headers.iter().map(|(name, value)| format!("{name}:{value}\n")).collect();
        let names = header_names(headers);
        let request = format!("{method}\n{path}\n{query}\n{lines}\n{names}\n{payload_hash}");
        format!("{algorithm}\n{time}\n{scope}\n{}", sha256_hex(request.as_bytes()))
    }
}

/// Percent-encodes the parameters, and sorts them by name.
pub(crate) fn canonical_query(parameters: impl IntoIterator<Item = (String, String)>) -> String {
    let mut encoded: Vec<_> = parameters
        .into_iter()
        .map(|(name, value)| (encode(&name).to_string(), encode(&value).to_string()))
        .collect();
    encoded.sort();
    let pairs: Vec<_> = encoded.iter().map(|(name, value)| format!("{name}={value}")).collect();
    pairs.join("&")
}

pub(crate) fn header_names(headers: &Headers) -> String {
    headers.keys().copied().collect::<Vec<_>>().join(";")
}

pub(crate) fn sha256_hex(bytes: &[u8]) -> String {
    hex(digest(&SHA256, bytes).as_ref())
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

//! A request to the model, decoded, and the ways to refuse it.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;
use serde_json::json;

use super::BUCKET;
use crate::server::{Reply, Request};

pub(super) struct Call<'a> {
    pub request: &'a Request,
    /// Still percent-encoded.
    pub path: &'a str,
    query: BTreeMap<String, String>,
}

impl<'a> Call<'a> {
    pub fn new(request: &'a Request) -> Self {
        let (path, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
        let query = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        Self { request, path, query }
    }

    pub fn is_json_api(&self) -> bool {
        self.path.starts_with("/storage/v1/")
    }

    /// The object's name, which is empty for the bucket itself. `None` for another bucket.
    pub fn key(&self) -> Option<String> {
        key_in_bucket(self.path)
    }

    pub fn query(&self, name: &str) -> Option<&str> {
        self.query.get(name).map(String::as_str)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.headers.get(name).map(String::as_str)
    }

    pub fn token(&self) -> &str {
        self.request.header("authorization").strip_prefix("Bearer ").unwrap_or("")
    }
}

/// Returns the decoded key of `/bucket/key`.
pub(super) fn key_in_bucket(path: &str) -> Option<String> {
    let path = path.strip_prefix('/')?;
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    if bucket == BUCKET { Some(decode(key)) } else { None }
}

pub(super) fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8().unwrap().into_owned()
}

/// Formats an XML element whose content is text.
pub(super) fn element(name: &str, text: impl ToString) -> String {
    let text = text.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<{name}>{text}</{name}>")
}

pub(super) struct Refusal {
    status: u16,
    code: &'static str,
    details: String,
}

pub(super) type Outcome<T = Reply> = Result<T, Refusal>;

pub(super) fn refuse<T>(status: u16, code: &'static str, details: &str) -> Outcome<T> {
    Err(Refusal { status, code, details: details.to_owned() })
}

impl Refusal {
    pub fn to_xml(&self) -> Reply {
        let code = element("Code", self.code);
        let details = element("Details", &self.details);
        let body = format!("<Error>{code}<Message>Refused.</Message>{details}</Error>");
        Reply::new(self.status, body)
    }

    pub fn to_json(&self) -> Reply {
        let body = json!({ "error": { "code": self.status, "message": self.details } });
        Reply::new(self.status, body.to_string())
    }
}

//! A parsed request, and the pieces that responses are made of.

use std::collections::BTreeMap;
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat, Utc};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::server::{Reply, Request};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A result whose error is the response that refuses the request.
pub(super) type Outcome<T = Reply> = Result<T, Box<Reply>>;

pub(super) struct Call<'a> {
    pub request: &'a Request,
    /// The whole path, decoded.
    pub path: String,
    /// Empty for a request to the bucket itself.
    pub key: String,
    pub query: BTreeMap<String, String>,
}

impl<'a> Call<'a> {
    pub fn parse(request: &'a Request) -> Self {
        let (path, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
        let path = decode(path);
        let key = path.splitn(3, '/').nth(2).unwrap_or("").to_owned();
        Self { request, path, key, query: parse_query(query) }
    }

    pub fn method(&self) -> &str {
        &self.request.method
    }

    /// Whether the query has the parameter `name`.
    pub fn has(&self, name: &str) -> bool {
        self.query.contains_key(name)
    }

    pub fn parameter(&self, name: &str) -> &str {
        self.query.get(name).map_or("", String::as_str)
    }

    /// Whether the request has the header `name`.
    pub fn sends(&self, name: &str) -> bool {
        self.request.headers.contains_key(name)
    }

    pub fn header(&self, name: &str) -> &str {
        self.request.header(name)
    }

    /// Whether this is a `PutObject`, a `CopyObject` or a `CreateMultipartUpload`.
    pub fn creates_object(&self) -> bool {
        let is_put = self.method() == "PUT" && self.query.is_empty();
        !self.key.is_empty() && (is_put || (self.method() == "POST" && self.has("uploads")))
    }

    /// Returns the key that a copy reads.
    pub fn copy_source(&self) -> Option<String> {
        let source = decode(self.request.headers.get("x-amz-copy-source")?);
        let separator = if source.starts_with("arn:") { "/object/" } else { "/" };
        Some(source.trim_start_matches('/').split_once(separator)?.1.to_owned())
    }
}

pub(super) fn parse_query(query: &str) -> BTreeMap<String, String> {
    let mut parameters = BTreeMap::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        parameters.insert(decode(name), decode(value));
    }
    parameters
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8().unwrap().into_owned()
}

pub(super) fn encode(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

pub(super) fn encode_path(path: &str) -> String {
    encode(path).replace("%2F", "/")
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(super) fn http_date(time: SystemTime) -> String {
    DateTime::<Utc>::from(time).format("%a, %d %b %Y %H:%M:%S GMT").to_string()
}

pub(super) fn iso_date(time: SystemTime) -> String {
    DateTime::<Utc>::from(time).to_rfc3339_opts(SecondsFormat::Millis, true)
}

/// Returns an XML element whose content is `text`, escaped.
pub(super) fn element(name: &str, text: impl ToString) -> String {
    let text = text.to_string().replace('&', "&amp;").replace('<', "&lt;");
    format!("<{name}>{text}</{name}>")
}

/// Returns the text of every element called `name`, unescaped.
pub(super) fn elements(document: &str, name: &str) -> Vec<String> {
    let mut texts = Vec::new();
    for rest in document.split(&format!("<{name}>")).skip(1) {
        let mut text = rest.split_once(&format!("</{name}>")).unwrap().0.to_owned();
        for (entity, character) in
            [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")]
        {
            text = text.replace(entity, character);
        }
        texts.push(text);
    }
    texts
}

pub(super) fn document(root: &str, content: &str) -> Reply {
    Reply::new(200, format!("<{root}>{content}</{root}>")).with("content-type", "application/xml")
}

pub(super) fn refusal(status: u16, code: &str) -> Box<Reply> {
    refusal_saying(status, code, "refused by the model")
}

pub(super) fn refusal_saying(status: u16, code: &str, message: &str) -> Box<Reply> {
    let content = element("Code", code) + &element("Message", message);
    Box::new(Reply { status, ..document("Error", &content) })
}

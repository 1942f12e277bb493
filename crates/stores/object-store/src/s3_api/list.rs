//! Builds the request for a page of a listing, and parses the response.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/API/API_ListObjectsV2.html>, and
//! <https://docs.aws.amazon.com/AmazonS3/latest/API/API_ListObjects.html> for version 1.

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use wharf_core::{Result, Stat};
use wharf_net::http::parse_time;

use super::errors::missing_continuation;
use crate::{Object, Page, PageQuery, Request, parse_etag, xml};

/// Starts a page's token if the rest is version 1's marker, which is the last key of the page.
const MARKER: &str = "marker:";
/// Starts a page's token if the rest is version 2's continuation token.
const CONTINUATION: &str = "token:";

/// How a server wants to be asked for a listing.
#[derive(Clone, Copy, Debug)]
pub struct ListingStyle {
    /// Whether to request URL-encoded keys, which lets XML carry control characters.
    pub url_encoded: bool,
    /// Whether the server has only version 1 of the request.
    pub version_1: bool,
}

/// Builds the request for one page of a listing.
pub fn page_request(query: &PageQuery, style: ListingStyle) -> Request {
    let token = query.token.as_deref();
    let marker = token.and_then(|token| token.strip_prefix(MARKER));
    let continuation = token.and_then(|token| token.strip_prefix(CONTINUATION));
    let is_version_1 = marker.is_some() || (style.version_1 && continuation.is_none());

    let mut request = Request::get("");
    if !is_version_1 {
        request = request.query("list-type", 2);
    }
    if style.url_encoded {
        request = request.query("encoding-type", "url");
    }
    request = query.add_selection_to(request, "max-keys");
    // After the first page, the token determines the position.
    if let Some(continuation) = continuation {
        request = request.query("continuation-token", continuation);
    } else if let Some(key) = marker.or(query.start_after.as_deref()) {
        request = request.query(if is_version_1 { "marker" } else { "start-after" }, key);
    }
    request.expect_xml("ListBucketResult")
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct ListBucketResult {
    contents: Vec<Contents>,
    common_prefixes: Vec<CommonPrefix>,
    is_truncated: bool,
    next_continuation_token: Option<String>,
    encoding_type: Option<String>,
    /// Only version 1 has this element, which may be empty.
    marker: Option<String>,
    next_marker: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Contents {
    key: String,
    size: u64,
    last_modified: Option<String>,
    e_tag: Option<String>,
    /// Only GCS sends this. There it is the object's version, in place of the ETag.
    generation: Option<String>,
    storage_class: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CommonPrefix {
    prefix: String,
}

/// Parses the body of the response to [`page_request`].
pub fn parse_page(body: &[u8]) -> Result<Page> {
    let result: ListBucketResult = xml::parse(body)?;
    let encoding = result.encoding_type.as_deref();
    let mut objects = Vec::with_capacity(result.contents.len() + result.common_prefixes.len());
    for file in result.contents {
        let modified = file.last_modified.as_deref().and_then(parse_time);
        let version = file.generation.or(file.e_tag).as_deref().and_then(parse_etag);
        let stat = Stat::file(file.size).with_modified(modified).with_version(version);
        let stat = with_listed_class(stat, file.storage_class.as_deref());
        objects.push(Object { key: decode_key(file.key, encoding), stat });
    }
    for folder in result.common_prefixes {
        objects.push(Object { key: decode_key(folder.prefix, encoding), stat: Stat::dir() });
    }

    let mut next_token = None;
    if let Some(token) = result.next_continuation_token.filter(|token| !token.is_empty()) {
        next_token = Some(format!("{CONTINUATION}{token}"));
    } else if result.is_truncated {
        // A server that has only version 1 ignores `list-type`, and answers in that version.
        let last_key = match result.next_marker.filter(|marker| !marker.is_empty()) {
            Some(marker) => Some(decode_key(marker, encoding)),
            None if result.marker.is_some() => {
                objects.iter().map(|object| &object.key).max().cloned()
            }
            None => None,
        };
        let last_key = last_key.and_then(|key| String::from_utf8(key).ok());
        next_token = Some(format!("{MARKER}{}", last_key.ok_or_else(missing_continuation)?));
    }
    Ok(Page { objects, next_token })
}

/// Adds the storage class that a listing gives. A listing does not say what has been restored.
pub(super) fn with_listed_class(stat: Stat, storage_class: Option<&str>) -> Stat {
    let storage_class = storage_class.filter(|class| !class.is_empty());
    stat.with_storage_class(storage_class)
        .with_archived(storage_class.is_some_and(is_archive_class))
}

/// Whether objects of this S3 storage class must be restored before they can be read.
pub fn is_archive_class(storage_class: &str) -> bool {
    matches!(storage_class, "GLACIER" | "DEEP_ARCHIVE")
}

/// Decodes a key only if the response says that it is encoded: some servers ignore `encoding-type`.
pub(super) fn decode_key(key: String, encoding: Option<&str>) -> Vec<u8> {
    if encoding == Some("url") {
        percent_decode_str(&key.replace('+', " ")).collect()
    } else {
        key.into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Parses a page that has `elements` before its only key, and returns that key.
    fn parse_key(elements: &str) -> Result<String> {
        let contents = "<Contents><Key> a+b%2B&amp; </Key><Size>1</Size></Contents>";
        let body = format!("<ListBucketResult>{elements}{contents}</ListBucketResult>");
        let mut page = parse_page(body.as_bytes())?;
        Ok(String::from_utf8(page.objects.remove(0).key).unwrap())
    }

    #[test]
    fn keys_are_decoded_only_if_the_server_encoded_them() {
        assert_eq!(parse_key("<EncodingType>url</EncodingType>").unwrap(), " a b+& ");
        assert_eq!(parse_key("").unwrap(), " a+b%2B& ");
        assert!(parse_key("<IsTruncated>true</IsTruncated>").is_err());
    }
}

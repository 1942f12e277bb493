//! Builds the `ListObjectVersions` request and parses a page of its response.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/API/API_ListObjectVersions.html>.

use serde::Deserialize;
use serde::de::IgnoredAny;
use wharf_core::{Result, Stat};
use wharf_net::http::parse_time;

use super::errors::missing_continuation;
use super::list::{ListingStyle, decode_key, with_listed_class};
use crate::{ObjectVersion, PageQuery, Request, VersionPage, parse_etag, xml};

/// A page's token is its last version ID, this separator, and its last key.
const SEPARATOR: char = '\n';

/// Builds the request for one page of a listing of versions.
pub fn versions_request(query: &PageQuery, style: ListingStyle) -> Request {
    let mut request = query.add_selection_to(Request::get("").query("versions", ""), "max-keys");
    if style.url_encoded {
        request = request.query("encoding-type", "url");
    }
    if let Some((id, key)) = query.token.as_deref().and_then(|token| token.split_once(SEPARATOR)) {
        request = request.query("key-marker", key);
        if !id.is_empty() {
            request = request.query("version-id-marker", id);
        }
    }
    request.expect_xml("ListVersionsResult")
}

/// Times have whole seconds, so only the order of the elements says whether a version came before
/// or after a delete marker from the same second. They are therefore read as one sequence.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct ListVersionsResult {
    #[serde(rename = "$value")]
    entries: Vec<Entry>,
    is_truncated: bool,
    next_key_marker: String,
    next_version_id_marker: String,
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
enum Entry {
    Version(Details),
    DeleteMarker(Details),
    CommonPrefixes(CommonPrefix),
    #[serde(other, deserialize_with = "skip")]
    Other,
}

fn skip<'de, D: serde::Deserializer<'de>>(element: D) -> Result<(), D::Error> {
    IgnoredAny::deserialize(element)?;
    Ok(())
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Details {
    key: String,
    version_id: Option<String>,
    #[serde(default)]
    is_latest: bool,
    last_modified: Option<String>,
    e_tag: Option<String>,
    #[serde(default)]
    size: u64,
    storage_class: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CommonPrefix {
    prefix: String,
}

/// Parses the body of the response to [`versions_request`].
pub fn parse_versions(body: &[u8]) -> Result<VersionPage> {
    let result: ListVersionsResult = xml::parse(body)?;
    let encoding = result.encoding_type.as_deref();

    let mut versions = Vec::new();
    for entry in result.entries {
        match entry {
            Entry::Version(details) => versions.push(to_version(details, encoding)),
            Entry::DeleteMarker(details) => {
                versions.push(ObjectVersion {
                    is_delete_marker: true,
                    ..to_version(details, encoding)
                });
            }
            Entry::CommonPrefixes(CommonPrefix { prefix }) => {
                versions.push(ObjectVersion::new(decode_key(prefix, encoding), None, Stat::dir()));
            }
            Entry::Other => {}
        }
    }

    let mut next_token = None;
    if result.is_truncated {
        let key =
            String::from_utf8(decode_key(result.next_key_marker, encoding)).unwrap_or_default();
        if key.is_empty() {
            return Err(missing_continuation());
        }
        next_token = Some(format!("{}{SEPARATOR}{key}", result.next_version_id_marker));
    }
    Ok(VersionPage { versions, next_token })
}

fn to_version(details: Details, encoding: Option<&str>) -> ObjectVersion {
    let stat = Stat::file(details.size)
        .with_modified(details.last_modified.as_deref().and_then(parse_time))
        .with_version(details.e_tag.as_deref().and_then(parse_etag));
    let stat = with_listed_class(stat, details.storage_class.as_deref());
    // An object that was written while versioning was off has the ID `null`.
    let id = details.version_id.filter(|id| !id.is_empty()).unwrap_or_else(|| "null".to_owned());
    let version = ObjectVersion::new(decode_key(details.key, encoding), Some(id), stat);
    ObjectVersion { is_latest: details.is_latest, ..version }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_and_delete_markers_keep_their_order() {
        let page = parse_versions(
            b"<ListVersionsResult><Name>b</Name><Prefix/><IsTruncated>true</IsTruncated>\
              <Version><Key> a</Key><VersionId>3</VersionId><Size>7</Size></Version>\
              <DeleteMarker><Key> a</Key><VersionId>2</VersionId><Owner><ID>x</ID></Owner></DeleteMarker>\
              <Version><Key> a</Key><VersionId>1</VersionId><Size>5</Size></Version>\
              <NextKeyMarker> a</NextKeyMarker><NextVersionIdMarker>1</NextVersionIdMarker>\
              </ListVersionsResult>",
        )
        .unwrap();

        let markers: Vec<_> =
            page.versions.iter().map(|version| version.is_delete_marker).collect();
        assert_eq!(markers, [false, true, false]);
        assert_eq!(page.versions[0].key, b" a");
        assert_eq!(page.next_token.as_deref(), Some("1\n a"));
    }
}

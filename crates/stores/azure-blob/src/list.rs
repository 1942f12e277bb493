//! Builds the List Blobs request and parses a page of its response, with or without old versions.
//!
//! See <https://learn.microsoft.com/rest/api/storageservices/list-blobs>.

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use wharf_core::{Error, ErrorKind, Result, Stat};
use wharf_net::http::parse_time;
use wharf_object_store::{
    Object, ObjectVersion, Page, PageQuery, Request, VersionPage, parse_etag, xml,
};

use crate::{folder_blob, storage};

/// The ID of a blob that has none, because versioning was off when it was written. S3 uses the same.
pub(crate) const UNVERSIONED_ID: &str = "null";

pub(crate) fn page_request(query: &PageQuery) -> Request {
    // The metadata is included because nothing else distinguishes a folder blob from an empty file.
    list_request(query, "metadata")
}

pub(crate) fn versions_request(query: &PageQuery) -> Request {
    list_request(query, "metadata,versions")
}

fn list_request(query: &PageQuery, include: &str) -> Request {
    let request = Request::get("")
        .query("restype", "container")
        .query("comp", "list")
        .query("include", include);
    query.add_to(request, "maxresults", "marker").expect_xml("EnumerationResults")
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct EnumerationResults {
    blobs: Option<Blobs>,
    next_marker: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct Blobs {
    blob: Vec<Blob>,
    blob_prefix: Vec<Prefix>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Blob {
    name: Name,
    version_id: Option<String>,
    #[serde(default)]
    is_current_version: bool,
    properties: Properties,
    #[serde(default)]
    metadata: Metadata,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Prefix {
    name: Name,
}

/// A blob's name. Azure percent-encodes it if it has characters that XML cannot represent.
#[derive(Deserialize)]
struct Name {
    #[serde(rename = "@Encoded", default)]
    encoded: bool,
    #[serde(rename = "$text", default)]
    text: String,
}

#[derive(Deserialize)]
struct Properties {
    #[serde(rename = "Content-Length")]
    size: u64,
    #[serde(rename = "Last-Modified")]
    modified: Option<String>,
    #[serde(rename = "Etag")]
    etag: Option<String>,
    /// `file` or `directory`, on an account with a hierarchical namespace.
    #[serde(rename = "ResourceType")]
    resource_type: Option<String>,
    #[serde(rename = "AccessTier")]
    tier: Option<String>,
    #[serde(rename = "AccessTierInferred")]
    is_tier_inferred: Option<String>,
}

#[derive(Default, Deserialize)]
struct Metadata {
    #[serde(alias = "Hdi_isfolder")]
    hdi_isfolder: Option<String>,
}

pub(crate) fn parse_page(body: &[u8]) -> Result<Page> {
    let (blobs, next_token) = parse_results(body)?;
    let mut objects = Vec::with_capacity(blobs.blob.len() + blobs.blob_prefix.len());
    for blob in blobs.blob {
        objects.push(Object { stat: blob.stat(), key: blob.name.into_key() });
    }
    for prefix in blobs.blob_prefix {
        objects.push(Object { key: prefix.name.into_key(), stat: Stat::dir() });
    }
    Ok(Page { objects, next_token })
}

/// Parses a page of versions. A deleted blob has no current version, and no time of deletion.
pub(crate) fn parse_versions(body: &[u8]) -> Result<VersionPage> {
    let (blobs, next_token) = parse_results(body)?;
    let mut versions = Vec::with_capacity(blobs.blob.len() + blobs.blob_prefix.len());
    for blob in blobs.blob {
        let mut stat = blob.stat();
        // A folder blob has no content to restore, and would repeat its prefix.
        if stat.is_dir() {
            continue;
        }
        // An ID is the time at which the version was created, and is more exact than `Last-Modified`.
        if let Some(created) = blob.version_id.as_deref().and_then(parse_time) {
            stat = stat.with_modified(created);
        }
        let is_latest = blob.is_current_version || blob.version_id.is_none();
        let id = blob.version_id.unwrap_or_else(|| UNVERSIONED_ID.to_owned());
        let version = ObjectVersion::new(blob.name.into_key(), Some(id), stat);
        versions.push(ObjectVersion { is_latest, ..version });
    }
    for prefix in blobs.blob_prefix {
        versions.push(ObjectVersion::new(prefix.name.into_key(), None, Stat::dir()));
    }
    Ok(VersionPage { versions, next_token })
}

/// Returns the page's blobs, and the marker of the next page.
fn parse_results(body: &[u8]) -> Result<(Blobs, Option<String>)> {
    let EnumerationResults { blobs, next_marker } = xml::parse(body)?;
    // Lists of containers, queues and shares have the same root element, but no `Blobs`.
    let Some(blobs) = blobs else {
        let error = Error::new(ErrorKind::InvalidData, "the response is not a list of blobs");
        return Err(error.with_hint("check that the endpoint is the account's blob service"));
    };
    // The last page has an empty marker.
    Ok((blobs, next_marker.filter(|marker| !marker.is_empty())))
}

impl Blob {
    fn stat(&self) -> Stat {
        let Properties { size, modified, etag, resource_type, tier, is_tier_inferred } =
            &self.properties;
        let modified = modified.as_deref().and_then(parse_time);
        if resource_type.as_deref() == Some("directory")
            || folder_blob::is_folder(self.metadata.hdi_isfolder.as_deref(), *size)
        {
            return Stat::dir().with_modified(modified);
        }
        let version = etag.as_deref().and_then(parse_etag);
        let stat = Stat::file(*size).with_version(version).with_modified(modified);
        let tier = tier.as_deref().filter(|tier| !tier.is_empty());
        storage::with_tier(stat, tier, is_tier_inferred.as_deref() == Some("true"))
    }
}

impl Name {
    fn into_key(self) -> Vec<u8> {
        if self.encoded { percent_decode_str(&self.text).collect() } else { self.text.into_bytes() }
    }
}

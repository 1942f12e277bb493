//! Lists the generations of objects, which are their old versions.
//!
//! See <https://cloud.google.com/storage/docs/xml-api/get-bucket-list>.

use serde::Deserialize;
use wharf_core::{Error, ErrorKind, Result, Stat, Version};
use wharf_net::http::parse_time;
use wharf_object_store::{Cloud, ObjectVersion, PageQuery, Request, VersionPage, xml};

use crate::dialect::GcsDialect;

/// A page's token is its last generation, this separator, and its last key.
const SEPARATOR: char = ':';

/// Rejects an ID that is not a generation. GCS could take 0 for the live version.
pub(crate) fn check_generation(id: &str) -> Result<()> {
    if id.parse::<u64>().is_ok_and(|generation| generation > 0) {
        return Ok(());
    }
    Err(Error::invalid_input("a GCS version ID is a generation, which is a positive number"))
}

pub(crate) fn page_request(query: &PageQuery) -> Request {
    let request = Request::get("").query("versions", "true");
    let mut request = query.add_selection_to(request, "max-keys");
    let position = query.token.as_deref().and_then(|token| token.split_once(SEPARATOR));
    if let Some((generation, key)) = position {
        request = request.query("marker", key);
        // A page that ends with a prefix has no generation.
        if !generation.is_empty() {
            request = request.query("generation-marker", generation);
        }
    }
    // Unlike S3, GCS uses the same root element as for a listing of objects.
    request.expect_xml("ListBucketResult")
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct ListBucketResult {
    version: Vec<ListedGeneration>,
    common_prefixes: Vec<CommonPrefix>,
    /// Present only if the server ignored `versions`, and listed the live objects.
    contents: Vec<serde::de::IgnoredAny>,
    is_truncated: bool,
    next_marker: String,
    next_generation_marker: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListedGeneration {
    key: String,
    generation: String,
    size: u64,
    is_latest: bool,
    last_modified: Option<String>,
    /// When it was overwritten or deleted. The element is empty for the live version.
    deleted_time: Option<String>,
    storage_class: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CommonPrefix {
    prefix: String,
}

pub(crate) fn parse_page(body: &[u8]) -> Result<VersionPage> {
    let result: ListBucketResult = xml::parse(body)?;
    if !result.contents.is_empty() {
        return Err(Error::unsupported("old versions"));
    }
    let mut versions: Vec<_> = result.version.into_iter().map(to_version).collect();
    for CommonPrefix { prefix } in result.common_prefixes {
        versions.push(ObjectVersion::new(prefix.into_bytes(), None, Stat::dir()));
    }

    if !result.is_truncated {
        return Ok(VersionPage { versions, next_token: None });
    }
    if result.next_marker.is_empty() {
        let message = "the service cut the listing short without saying where to continue";
        return Err(Error::new(ErrorKind::InvalidData, message));
    }
    let token = format!("{}{SEPARATOR}{}", result.next_generation_marker, result.next_marker);
    Ok(VersionPage { versions, next_token: Some(token) })
}

fn to_version(listed: ListedGeneration) -> ObjectVersion {
    let stat = Stat::file(listed.size)
        .with_modified(listed.last_modified.as_deref().and_then(parse_time))
        .with_version(Some(Version::new(listed.generation.as_str())))
        .with_storage_class(listed.storage_class.as_deref());
    let ended = listed.deleted_time.as_deref().and_then(parse_time);
    ObjectVersion {
        // The newest generation of a deleted object is not its current state.
        is_latest: listed.is_latest && ended.is_none(),
        ended,
        ..ObjectVersion::new(listed.key.into_bytes(), Some(listed.generation), stat)
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct VersioningConfiguration {
    status: String,
}

/// Whether the bucket keeps old versions, as far as the credentials may find out.
///
/// Every object has a generation, so a listing looks the same whether or not it does.
pub(crate) async fn is_versioning_confirmed(cloud: &Cloud<GcsDialect>) -> Result<bool> {
    let request = Request::get("").query("versioning", "").expect_xml("VersioningConfiguration");
    match cloud.fetch(&request).await {
        Ok(response) => {
            Ok(xml::parse::<VersioningConfiguration>(&response.body)?.status == "Enabled")
        }
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
        Err(error) => Err(error),
    }
}

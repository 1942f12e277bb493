//! Sets and updates a blob's content headers, metadata and tags, and reads its tags.

use wharf_core::backend::{PropertyUpdate, WriteOptions};
use wharf_core::{ErrorKind, Metadata, Path, Properties, Result};
use wharf_net::http::Response;
use wharf_object_store::properties::{encode_metadata, with_content_headers, with_metadata};
use wharf_object_store::{Cloud, Dialect, Request, WriteId, parse_etag, tags};

use crate::dialect::AzureDialect;
use crate::storage::Storage;
use crate::{folder_blob, metadata_names, storage};

/// <https://learn.microsoft.com/rest/api/storageservices/setting-and-retrieving-properties-and-metadata-for-blob-resources>
const MAX_METADATA_BYTES: usize = 8192;
/// A request sets a blob's `Content-Type` with `x-ms-blob-content-type`, and so on.
const CONTENT_HEADER_PREFIX: &str = "x-ms-blob-";

/// Validates a write, and builds a `PUT` request with its content headers, metadata, tags, tier and
/// encryption scope.
pub(crate) fn put_request(
    dialect: &AzureDialect,
    path: &Path,
    options: &WriteOptions,
    storage: &Storage,
    write_id: &WriteId,
) -> Result<Request> {
    let request = put_request_without_content_headers(dialect, path, options, storage, write_id)?;
    with_content_headers(request, CONTENT_HEADER_PREFIX, &options.properties)
}

/// Like [`put_request`], without the content headers.
pub(crate) fn put_request_without_content_headers(
    dialect: &AzureDialect,
    path: &Path,
    options: &WriteOptions,
    storage: &Storage,
    write_id: &WriteId,
) -> Result<Request> {
    dialect.check_name(path)?;
    check_tags(&options.tags)?;
    let request = storage.add_to(Request::put(path))?;
    let request = with_user_metadata(request, &options.properties, write_id)?;
    tags::with_header(request, "x-ms-tags", &options.tags)
}

fn check_tags(tags: &Metadata) -> Result<()> {
    // Azure allows only the characters that are common to both services.
    tags::check(tags, |_| false)
}

fn with_user_metadata(
    request: Request,
    properties: &Properties,
    write_id: &WriteId,
) -> Result<Request> {
    let encode_name = |name: &str| {
        // This name would turn an empty file into a directory.
        if name == folder_blob::METADATA_NAME { None } else { Some(metadata_names::encode(name)) }
    };
    let stored =
        encode_metadata::<AzureDialect>(properties, write_id, MAX_METADATA_BYTES, encode_name)?;
    with_metadata::<AzureDialect>(request, &stored)
}

pub(crate) async fn read_tags(cloud: &Cloud<AzureDialect>, path: &Path) -> Result<Metadata> {
    cloud.check_name(path)?;
    let request = Request::get(path).query("comp", "tags").expect_xml("Tags");
    let response = cloud.fetch(&request).await?;
    tags::from_xml(&response.body)
}

/// Builds the request that replaces the content headers of the blob that `head` describes.
pub(crate) fn set_content_headers_request(
    path: &Path,
    properties: &Properties,
    head: &Response,
) -> Result<Request> {
    // Azure clears every content header that the request omits, including the MD5.
    // https://learn.microsoft.com/rest/api/storageservices/set-blob-properties
    let request = Request::put(path).query("comp", "properties");
    let version = head.header("etag").and_then(parse_etag);
    let request = with_content_headers(request, CONTENT_HEADER_PREFIX, properties)?
        .etag_header("if-match", version.as_ref())?;
    match head.header("content-md5") {
        Some(md5) => request.header("x-ms-blob-content-md5", md5),
        None => Ok(request),
    }
}

/// Applies `update`, with one request each for the content headers, the metadata and the tags.
///
/// All requests are built before the first is sent, so that invalid input changes nothing.
pub(crate) async fn update(
    cloud: &Cloud<AzureDialect>,
    path: &Path,
    update: &PropertyUpdate,
) -> Result<()> {
    let head = cloud.head(path).await?;
    let stat = cloud.parse_stat(&head, None)?;
    if stat.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let properties = update.applied_to(stat.properties().cloned().unwrap_or_default());

    let mut requests = Vec::new();
    if update.content_type.is_some() {
        requests.push(set_content_headers_request(path, &properties, &head)?);
    }
    if update.metadata.is_some() {
        let mut request = Request::put(path).query("comp", "metadata");
        // Metadata is encrypted with the content, so Azure accepts only the blob's own scope.
        if let Some(scope) = storage::scope_of(&head) {
            request = request.header(storage::SCOPE_HEADER, scope)?;
        }
        requests.push(with_user_metadata(request, &properties, &WriteId::none())?);
    }
    if let Some(tags) = &update.tags {
        check_tags(tags)?;
        let request = Request::put(path)
            .query("comp", "tags")
            .header("content-type", "application/xml")?
            .body(tags::to_xml("Tags", tags));
        requests.push(request);
    }

    for request in requests {
        cloud.fetch(&request).await?;
    }
    Ok(())
}

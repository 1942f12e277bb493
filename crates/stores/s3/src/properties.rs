//! Sets the content headers and metadata of new S3 objects, and reads and writes tags.

use wharf_core::backend::WriteOptions;
use wharf_core::{Metadata, Path, Result};
use wharf_object_store::properties::{
    encode_metadata, valid_header_name, with_content_headers, with_metadata,
};
use wharf_object_store::{Cloud, Request, WriteId, tags};

use crate::dialect::S3Dialect;

/// <https://docs.aws.amazon.com/AmazonS3/latest/userguide/UsingMetadata.html>
const MAX_METADATA_BYTES: usize = 2048;

pub(crate) fn check_tags(tags: &Metadata) -> Result<()> {
    // Unlike Azure, S3 also allows `@`, and letters and digits outside ASCII.
    tags::check(tags, |c| c.is_alphanumeric() || c == '@')
}

/// Adds the headers that set a new object's content headers, metadata and tags.
pub(crate) fn with_object_headers(
    request: Request,
    options: &WriteOptions,
    write_id: &WriteId,
) -> Result<Request> {
    check_tags(&options.tags)?;
    let metadata = encode_metadata::<S3Dialect>(
        &options.properties,
        write_id,
        MAX_METADATA_BYTES,
        valid_header_name,
    )?;
    let request = with_content_headers(request, "", &options.properties)?;
    let request = with_metadata::<S3Dialect>(request, &metadata)?;
    tags::with_header(request, "x-amz-tagging", &options.tags)
}

/// Sets an XML body, with the checksum that S3 requires for one.
pub(crate) async fn with_xml_body(request: Request, document: String) -> Result<Request> {
    request.header("content-type", "application/xml")?.body_with_md5(document).await
}

pub(crate) async fn read_tags(cloud: &Cloud<S3Dialect>, path: &Path) -> Result<Metadata> {
    let request = Request::get(path).query("tagging", "").expect_xml("Tagging");
    let response = cloud.fetch(&request).await?;
    tags::from_xml(&response.body)
}

pub(crate) async fn write_tags(
    cloud: &Cloud<S3Dialect>,
    path: &Path,
    tags: &Metadata,
) -> Result<()> {
    let request = Request::put(path).query("tagging", "");
    let request = with_xml_body(request, tags::to_xml("Tagging", tags)).await?;
    cloud.fetch(&request).await?;
    Ok(())
}

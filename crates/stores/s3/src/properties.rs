//! Sets the headers of new S3 objects, and reads and writes tags.

use std::sync::Once;
use std::sync::atomic::Ordering::Relaxed;

use wharf_core::backend::WriteOptions;
use wharf_core::{Capability, Encryption, Error, ErrorKind, Metadata, Path, Result};
use wharf_net::http::Response;
use wharf_object_store::properties::{
    encode_metadata, valid_header_name, with_content_headers, with_metadata,
};
use wharf_object_store::{Cloud, Dialect, Request, WriteId, tags};

use crate::dialect::S3Dialect;
use crate::storage::{CUSTOMER_METHOD, DEFAULT_CLASS, KMS_KEY_ID, SSE, STORAGE_CLASS};

/// <https://docs.aws.amazon.com/AmazonS3/latest/userguide/UsingMetadata.html>
const MAX_METADATA_BYTES: usize = 2048;

pub(crate) fn check_tags(tags: &Metadata) -> Result<()> {
    // Unlike Azure, S3 also allows `@`, and letters and digits outside ASCII.
    tags::check(tags, |c| c.is_alphanumeric() || c == '@')
}

/// Adds the headers that set a new object's content headers, metadata and tags, and those that
/// keep a moved object's storage class and encryption.
pub(crate) fn with_object_headers(
    dialect: &S3Dialect,
    mut request: Request,
    options: &WriteOptions,
    write_id: &WriteId,
) -> Result<Request> {
    if let Some(class) = options.storage_class.as_ref().filter(|class| *class != DEFAULT_CLASS) {
        request = request.header(STORAGE_CLASS, class)?;
    }
    if let Some(encryption) = &options.encryption
        && !dialect.storage.sets_encryption()
    {
        request = with_kept_encryption(dialect, request, encryption)?;
    }
    let request = request.may_check_first(options.may_check_first);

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

fn with_kept_encryption(
    dialect: &S3Dialect,
    request: Request,
    encryption: &Encryption,
) -> Result<Request> {
    if encryption.method == CUSTOMER_METHOD {
        return Err(Error::invalid_input(
            "the file would lose its customer-provided encryption key",
        )
        .with_hint("set `sse_customer_key` for the destination too, or else `sse`"));
    }
    let Some(key) = &encryption.key else { return request.header(SSE, &encryption.method) };

    // The region is the fourth field of `arn:aws:kms:REGION:ACCOUNT:key/ID`.
    let is_in_other_region = key.split(':').nth(3).is_some_and(|region| region != dialect.region());
    if is_in_other_region && dialect.provider.name == "aws" {
        static WARNING: Once = Once::new();
        WARNING.call_once(|| {
            tracing::warn!(
                "a KMS key works only in its own region, so files that move to another region get \
                 the bucket's default encryption; set `sse_kms_key_id` to choose a key"
            );
        });
        return Ok(request);
    }
    request.header(SSE, &encryption.method)?.header(KMS_KEY_ID, key)
}

/// Sets an XML body, with the checksum that S3 requires for one.
pub(crate) async fn with_xml_body(request: Request, document: String) -> Result<Request> {
    request.header("content-type", "application/xml")?.body_with_md5(document).await
}

pub(crate) async fn read_tags(cloud: &Cloud<S3Dialect>, path: &Path) -> Result<Metadata> {
    let Some(request) = cloud.tags_request(path) else {
        return Err(Error::unsupported(Capability::Tags));
    };
    // `rclone serve s3` ignores the query, and sends the object itself. So the headers are checked
    // before the body is read.
    let check_headers = |response: &Response| {
        let is_object =
            response.header("etag").is_some() && response.header("accept-ranges").is_some();
        if is_object { Err(Error::unsupported(Capability::Tags)) } else { Ok(()) }
    };
    match cloud.fetch_checked(&request, check_headers).await {
        Ok(response) => tags::from_xml(&response.body),
        Err(error) => {
            if error.kind() == ErrorKind::Unsupported {
                cloud.quirks.lacks_tags.store(true, Relaxed);
            }
            Err(error)
        }
    }
}

pub(crate) async fn write_tags(
    cloud: &Cloud<S3Dialect>,
    path: &Path,
    tags: &Metadata,
) -> Result<()> {
    // A server that ignores the query would replace the object with this document. Reading the tags
    // first finds that out, where it is permitted.
    if cloud.provider.name != "aws"
        && let Err(error) = read_tags(cloud, path).await
        && error.kind() != ErrorKind::PermissionDenied
    {
        return Err(error);
    }
    let request = Request::put(path).query("tagging", "");
    let request = with_xml_body(request, tags::to_xml("Tagging", tags)).await?;
    cloud.fetch(&request).await?;
    Ok(())
}

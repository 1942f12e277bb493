//! Server-side copies, which are also how S3 changes an object's properties.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/API/API_CopyObject.html>.

use std::sync::Arc;
use std::time::SystemTime;

use http::HeaderValue;
use wharf_core::backend::{Condition, CopySource, Identity, Part, PropertyUpdate, WriteOptions};
use wharf_core::{Error, ErrorKind, Metadata, Path, Result, Stat};
use wharf_net::http::{Response, parse_time};
use wharf_object_store::s3_api::{MultipartUpload, PART_LIMITS};
use wharf_object_store::{Cloud, Dialect, Request, WriteId, copy_in_parts, copy_range_header};
use wharf_store_util::PendingUpload;

use crate::acl::Acl;
use crate::address::Address;
use crate::dialect::S3Dialect;
use crate::properties::{read_tags, with_object_headers};
use crate::storage::{
    BUCKET_KEY, CUSTOMER_METHOD, KMS_KEY_ID, SOURCE_CUSTOMER_KEY, SSE, STORAGE_CLASS,
};
use crate::workarounds::TAGGING_DIRECTIVE;

/// The most that `CopyObject` accepts. A larger object is copied in parts.
const MAX_SINGLE_COPY_BYTES: u64 = 5 << 30;

/// Settings that copying an object onto itself would reset, unless the request repeats them.
const PRESERVED_HEADERS: &[&str] = &[
    "expires",
    "x-amz-object-lock-legal-hold",
    SSE,
    KMS_KEY_ID,
    BUCKET_KEY,
    STORAGE_CLASS,
    "x-amz-website-redirect-location",
];

const RETENTION_MODE: &str = "x-amz-object-lock-mode";
const RETAIN_UNTIL: &str = "x-amz-object-lock-retain-until-date";
/// Copies `source` on the server. `request` is a `PUT` of the destination, and may have headers.
pub(crate) async fn copy(
    cloud: &Cloud<S3Dialect>,
    source: &CopySource,
    request: Request,
    options: &WriteOptions,
) -> Result<Stat> {
    if customer_key_md5(source)
        .is_some_and(|md5| Some(md5) != cloud.storage.customer_key_md5().as_deref())
    {
        return Err(Error::unsupported("direct copies between different customer-provided keys"));
    }
    let size = source.stat().size();
    let write_id = WriteId::for_single_request(&options.condition)?;
    let mut request = with_object_headers(cloud, request, options, &write_id)?;
    if size <= MAX_SINGLE_COPY_BYTES {
        // `update_properties` has already chosen `COPY`.
        request.headers.entry(TAGGING_DIRECTIVE).or_insert(HeaderValue::from_static("REPLACE"));
        let request = with_copy_source(cloud, request, source)?
            .header("x-amz-metadata-directive", "REPLACE")?
            .expect_xml("CopyObjectResult");
        return cloud.publish(request, size, &options.condition, &write_id, None).await;
    }

    let upload = MultipartUpload::begin(cloud, request, &options.condition, write_id).await?;
    let upload = Arc::new(upload);
    let pending = PendingUpload::new(upload.clone());
    copy_in_parts(source, PART_LIMITS, pending, |part| copy_part(cloud, &upload, source, part))
        .await
}

async fn copy_part(
    dialect: &S3Dialect,
    upload: &MultipartUpload<S3Dialect>,
    source: &CopySource,
    part: Part,
) -> Result<()> {
    let request = with_copy_source(dialect, upload.part_request(&part), source)?
        .header("x-amz-copy-source-range", copy_range_header(&part))?
        .expect_xml("CopyPartResult");
    upload.send_part(&part, request).await
}

/// Turns an upload request into a copy of `source`, pinned to its version.
fn with_copy_source(
    dialect: &S3Dialect,
    mut request: Request,
    source: &CopySource,
) -> Result<Request> {
    if customer_key_md5(source).is_some() {
        request = dialect.storage.with_customer_key(request, SOURCE_CUSTOMER_KEY)?;
    }
    let location = Address::copy_source(source.identity().root(), source.path().as_str());
    request
        .long_running()
        .header("x-amz-copy-source", location)?
        .etag_header("x-amz-copy-source-if-match", source.stat().version())
}

/// Returns the MD5 of the customer-provided key that `source` is encrypted with, if it has one.
fn customer_key_md5(source: &CopySource) -> Option<&str> {
    let encryption = source.stat().encryption()?;
    if encryption.method == CUSTOMER_METHOD { encryption.key.as_deref() } else { None }
}

/// Applies `update` by copying the object onto itself, and preserves everything else about it.
pub(crate) async fn update_properties(
    cloud: &Cloud<S3Dialect>,
    identity: &Identity,
    path: &Path,
    update: &PropertyUpdate,
) -> Result<()> {
    let head = cloud.head(path).await?;
    let stat = cloud.parse_stat(&head, None)?;
    let mut request = with_preserved_headers(Request::put(path), &head)?;
    let mut options = WriteOptions::default();
    options.properties = update.applied_to(stat.properties().cloned().unwrap_or_default());

    if stat.size() <= MAX_SINGLE_COPY_BYTES {
        request = request.header(TAGGING_DIRECTIVE, "COPY")?;
    } else {
        // A multipart copy does not carry tags over.
        options.tags = match read_tags(cloud, path).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => Metadata::new(),
            tags => tags?,
        };
        // Each part is pinned as it is copied, but another write could still land before the commit.
        if let Some(version) = stat.version()
            && cloud.has_conditional_writes()
        {
            options.condition = Condition::IfVersion(version.clone());
        }
    }

    let acl_to_restore = acl_to_restore(cloud, path).await?;
    let source = CopySource::new(identity.clone(), path.clone(), stat);
    copy(cloud, &source, request, &options).await?;
    if let Some(acl) = acl_to_restore {
        acl.write(cloud, path).await?;
    }
    Ok(())
}

/// A copy resets the ACL, so any ACL but the default has to be written back afterwards.
async fn acl_to_restore(cloud: &Cloud<S3Dialect>, path: &Path) -> Result<Option<Acl>> {
    if cloud.storage.acl.is_some() || !cloud.provider.has_acls {
        return Ok(None);
    }
    match Acl::read(cloud, path).await {
        Ok(acl) if acl.is_private() => Ok(None),
        Ok(acl) => Ok(Some(acl)),
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(error.with_hint(
            "keeping the object's ACL needs permission to read it; \
             to replace it instead, set the option `acl`",
        )),
        Err(error) => Err(error),
    }
}

/// Repeats in `request` the settings that `head` reports for the existing object.
fn with_preserved_headers(mut request: Request, head: &Response) -> Result<Request> {
    let mut names = PRESERVED_HEADERS.to_vec();
    // S3 rejects a retention period that has already ended.
    let retain_until = head.header(RETAIN_UNTIL).and_then(parse_time);
    if retain_until.is_some_and(|until| until > SystemTime::now()) {
        names.extend([RETENTION_MODE, RETAIN_UNTIL]);
    }
    for name in names {
        if let Some(value) = head.header(name) {
            request = request.header(name, value)?;
        }
    }
    Ok(request)
}

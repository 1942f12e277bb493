//! Server-side copies in Azure.
//!
//! A block blob is copied with synchronous operations: [Copy Blob From URL] if it is small, and
//! otherwise [Put Block From URL]. The plain Copy Blob operation may stay pending, shows an empty
//! blob meanwhile, and loses the destination's old content if it fails. So it is used only for the
//! other types of blob, in [`typed_copy`].
//!
//! [Copy Blob From URL]: https://learn.microsoft.com/rest/api/storageservices/copy-blob-from-url
//! [Put Block From URL]: https://learn.microsoft.com/rest/api/storageservices/put-block-from-url

use std::sync::Arc;
use std::time::Duration;

use wharf_azure_auth::Credential;
use wharf_core::backend::{CopySource, Part, SignedAccess, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Properties, Result, Stat};
use wharf_object_store::{Cloud, Request, WriteId, copy_in_parts, copy_range_header};
use wharf_store_util::PendingUpload;

use crate::dialect::AzureDialect;
use crate::properties::put_request_without_content_headers;
use crate::sign::SasBuilder;
use crate::upload::{AzureUpload, PART_LIMITS};
use crate::{errors, replace, typed_copy};

/// The most that Copy Blob From URL accepts.
const MAX_SINGLE_COPY_BYTES: u64 = 256 << 20;
/// How long the service may use the signature that lets it read the source.
const SOURCE_SAS_LIFETIME: Duration = Duration::from_secs(3600);

/// See [`Backend::copy`](wharf_core::backend::Backend::copy).
pub(crate) async fn copy(
    cloud: &Cloud<AzureDialect>,
    source: &CopySource,
    destination: &Path,
    options: &WriteOptions,
) -> Result<Stat> {
    if source.stat().is_archived() {
        return Err(errors::archived());
    }
    match copy_any_type(cloud, source, destination, options).await {
        Err(error) if replace::is_in_the_way(&error) => {
            // The error does not say which of the two blobs it is about.
            let head = cloud.head_in(source.identity().root(), source.path().as_str()).await?;
            let current = cloud.parse_stat(&head, None)?;
            if current.is_archived() {
                return Err(errors::archived());
            }
            if current.version() != source.stat().version() {
                return Err(Error::changed());
            }
            if source.identity().root() == cloud.container && source.path() == destination {
                return Err(error);
            }
            // A streamed copy deletes the old blob only when the new content is complete.
            if !typed_copy::is_needed(cloud, source).await? {
                return Err(Error::unsupported(
                    "a direct copy over a blob that must be deleted first",
                ));
            }
            let options = replace::make_way(cloud, destination, options).await?;
            copy_any_type(cloud, source, destination, &options).await
        }
        result => result,
    }
}

async fn copy_any_type(
    cloud: &Cloud<AzureDialect>,
    source: &CopySource,
    destination: &Path,
    options: &WriteOptions,
) -> Result<Stat> {
    let source_properties = source.stat().properties().cloned().unwrap_or_default();
    // Copy Blob From URL always keeps the source's content headers. Changing them takes blocks.
    let keeps_content_headers = same_content_headers(&options.properties, &source_properties);
    let is_single_request = source.stat().size() <= MAX_SINGLE_COPY_BYTES && keeps_content_headers;

    if is_single_request {
        // Only a block blob is accepted, so the source's type is looked up only after a refusal.
        match copy_whole_blob(cloud, source, &source_properties, destination, options).await {
            Err(error)
                if may_be_about_type(&error) && typed_copy::is_needed(cloud, source).await? => {}
            result => return result,
        }
    } else if !typed_copy::is_needed(cloud, source).await? {
        let upload = Arc::new(AzureUpload::begin(cloud, destination, options)?);
        let pending = PendingUpload::new(upload.clone());
        let copy_part = |part| copy_block(cloud, &upload, source, part);
        return copy_in_parts(source, PART_LIMITS, pending, copy_part).await;
    }
    typed_copy::copy(cloud, source, destination, options, keeps_content_headers).await
}

/// Whether the service refused a copy for a reason that could be the source's type.
fn may_be_about_type(error: &Error) -> bool {
    use ErrorKind::{InvalidInput, Other, Unsupported};
    error.code().is_some() && matches!(error.kind(), InvalidInput | Other | Unsupported)
}

/// Copies a block blob with Copy Blob From URL.
async fn copy_whole_blob(
    cloud: &Cloud<AzureDialect>,
    source: &CopySource,
    source_properties: &Properties,
    destination: &Path,
    options: &WriteOptions,
) -> Result<Stat> {
    // It keeps the source's metadata, unless the request has some. So to clear the metadata, the
    // request sets a write ID, which users never see.
    let source_has_metadata =
        !source_properties.metadata.is_empty() || source_properties.source_modified.is_some();
    let write_id = if source_has_metadata && options.properties.metadata.is_empty() {
        WriteId::required()?
    } else {
        WriteId::for_single_request(&options.condition)?
    };
    let storage = cloud.storage.for_write(options);
    let request =
        put_request_without_content_headers(cloud, destination, options, &storage, &write_id)?
            .header("x-ms-requires-sync", "true")?;
    let request = with_copy_source(cloud, request, source).await?;
    cloud.publish(request, source.stat().size(), &options.condition, &write_id, None).await
}

/// Whether `a` and `b` are equal in everything that Azure does not store as metadata.
fn same_content_headers(a: &Properties, b: &Properties) -> bool {
    let mut a = a.clone();
    a.metadata = b.metadata.clone();
    a.source_modified = b.source_modified;
    a == *b
}

async fn copy_block(
    cloud: &Cloud<AzureDialect>,
    upload: &AzureUpload,
    source: &CopySource,
    part: Part,
) -> Result<()> {
    let request =
        upload.part_request(&part)?.header("x-ms-source-range", copy_range_header(&part))?;
    let request = with_copy_source(cloud, request, source).await?;
    upload.send_part(&part, request).await
}

/// Turns an upload request into a copy of `source`, pinned to its version.
///
/// Azure authorises reading the source separately from the request itself.
async fn with_copy_source(
    cloud: &Cloud<AzureDialect>,
    mut request: Request,
    source: &CopySource,
) -> Result<Request> {
    let container = source.identity().root();
    let path = source.path();
    let mut url = Request::get(path).url(&cloud.container_url(container));
    match &*cloud.session.credential().await? {
        Credential::Key(key) => {
            let sas =
                SasBuilder::new(cloud, container, path, SignedAccess::Read, SOURCE_SAS_LIFETIME)?;
            url = sas.sign_with_account_key(key)?;
        }
        Credential::Sas(token) => url = format!("{url}?{}", token.expose()),
        Credential::Bearer(token) => {
            let authorization = format!("Bearer {}", token.expose());
            request = request.header("x-ms-copy-source-authorization", authorization)?;
        }
        _ => {}
    }
    request
        .long_running()
        .header("x-ms-copy-source", url)?
        .etag_header("x-ms-source-if-match", source.stat().version())
}

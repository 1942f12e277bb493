//! Copies a page blob or an append blob on the server, and keeps its type.
//!
//! Only [Copy Blob] can do that. Within one account it usually finishes at once, but it may stay
//! pending, and the destination is an empty blob meanwhile.
//!
//! [Copy Blob]: https://learn.microsoft.com/rest/api/storageservices/copy-blob

use std::time::Duration;

use wharf_core::backend::{CopySource, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::Response;
use wharf_object_store::{Cloud, Request, WriteId, parse_etag};

use crate::dialect::AzureDialect;
use crate::properties::{put_request_without_content_headers, set_content_headers_request};
use crate::storage::Storage;

const FIRST_POLL_DELAY: Duration = Duration::from_millis(100);
const MAX_POLL_DELAY: Duration = Duration::from_secs(5);

/// Whether `source` is a page blob or an append blob.
pub(crate) async fn is_needed(cloud: &Cloud<AzureDialect>, source: &CopySource) -> Result<bool> {
    let head = cloud.head_in(source.identity().root(), source.path().as_str()).await?;
    Ok(matches!(head.header("x-ms-blob-type"), Some("PageBlob" | "AppendBlob")))
}

pub(crate) async fn copy(
    cloud: &Cloud<AzureDialect>,
    source: &CopySource,
    destination: &Path,
    options: &WriteOptions,
    keeps_content_headers: bool,
) -> Result<Stat> {
    if let Some(scope) = &cloud.storage.for_write(options).scope {
        check_default_scope(cloud, scope).await?;
    }
    // With the write ID, the request's metadata is never empty, so it replaces the source's.
    let write_id = WriteId::required()?;
    // Only block blobs have tiers.
    let storage = Storage::default();
    let request =
        put_request_without_content_headers(cloud, destination, options, &storage, &write_id)?;
    // Within one account, the request's own key or token also authorises reading the source.
    let source_url =
        Request::get(source.path()).url(&cloud.container_url(source.identity().root()));
    let request = request
        .header("x-ms-copy-source", cloud.session.credential().await?.with_sas(source_url))?
        .etag_header("x-ms-source-if-match", source.stat().version())?
        .long_running();
    cloud.publish(request, source.stat().size(), &options.condition, &write_id, None).await?;

    let head = wait_for_copy(cloud, destination).await?;
    let stat = cloud.parse_stat(&head, None)?;
    if keeps_content_headers {
        return Ok(stat);
    }
    let request = set_content_headers_request(destination, &options.properties, &head)?;
    let version = cloud.fetch(&request).await?.etag();
    Ok(Stat::file(stat.size()).with_version(version))
}

/// Copy Blob takes no encryption scope: the copy always gets the container's default.
async fn check_default_scope(cloud: &Cloud<AzureDialect>, scope: &str) -> Result<()> {
    match cloud.fetch(&Request::get("").query("restype", "container")).await {
        Ok(response) => {
            let default = response.headers.get("x-ms-default-encryption-scope");
            if default.is_some_and(|default| default == scope) {
                return Ok(());
            }
        }
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
        Err(error) => return Err(error),
    }
    let message = format!(
        "a copy of a page or append blob gets the container's default encryption scope, which is \
         not known to be `{scope}`"
    );
    Err(Error::invalid_input(message).with_hint("download and upload it to make it a block blob"))
}

/// Waits until the copy to `path` has ended. If it failed, deletes the empty blob that it left.
async fn wait_for_copy(cloud: &Cloud<AzureDialect>, path: &Path) -> Result<Response> {
    let mut delay = FIRST_POLL_DELAY;
    loop {
        let head = cloud.head(path).await?;
        match head.header("x-ms-copy-status") {
            Some("pending") => {}
            Some("failed" | "aborted") => {
                let version = head.header("etag").and_then(parse_etag);
                cloud.delete(path, version.as_ref()).await?;
                let reason = head.header("x-ms-copy-status-description").unwrap_or("aborted");
                let message = format!("the service could not finish the copy: {reason}");
                return Err(Error::new(ErrorKind::Other, message));
            }
            _ => return Ok(head),
        }
        tokio::time::sleep(delay).await;
        delay = MAX_POLL_DELAY.min(delay * 2);
    }
}

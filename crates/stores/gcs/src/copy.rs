//! Server-side copies in Google Cloud Storage.

use wharf_core::backend::{CopySource, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::encode_path;
use wharf_object_store::{Cloud, WriteId};

use crate::dialect::GcsDialect;
use crate::json_api;
use crate::properties::put_request;
use crate::storage::Storage;

/// Copies `source` on the server, pinned to its generation.
///
/// That takes one request whatever the size, unless the location, the class or the key changes.
pub(crate) async fn copy(
    cloud: &Cloud<GcsDialect>,
    source: &CopySource,
    destination: &Path,
    options: &WriteOptions,
    storage: &Storage,
) -> Result<Stat> {
    let write_id = WriteId::for_single_request(&options.condition)?;
    let bucket = source.identity().root();
    let key = encode_path(source.path().as_str());
    let mut request = put_request(cloud, destination, &options.properties, storage, &write_id)?
        .header("x-goog-copy-source", format!("/{bucket}/{key}"))?
        .header("x-goog-metadata-directive", "REPLACE")?
        .expect_xml("CopyObjectResult")
        .long_running();
    if let Some(generation) = source.stat().version() {
        request = request.header("x-goog-copy-source-if-generation-match", generation.as_str())?;
    }

    let size = source.stat().size();
    match cloud.publish(request, size, &options.condition, &write_id, None).await {
        Err(error) if is_too_large_to_copy(&error) => {}
        result => return result,
    }
    match json_api::rewrite(cloud, source, destination, options, storage, &write_id).await {
        Ok(stat) => Ok(stat),
        Err(error) if error.is_retryable() || is_failed_condition(&error) => Err(error),
        // The endpoint may have only the XML API. `Unsupported` makes the caller fall back to
        // downloading and uploading.
        Err(error) => Err(error.with_kind(ErrorKind::Unsupported)),
    }
}

fn is_failed_condition(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::AlreadyExists | ErrorKind::Changed)
}

/// GCS abandons a long copy between locations or storage classes, and recommends its Rewrite call.
fn is_too_large_to_copy(error: &Error) -> bool {
    matches!(error.code(), Some("413" | "EntityTooLarge")) || error.to_string().contains("Rewrite")
}

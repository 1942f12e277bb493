//! Opens a key in a bucket, including a key that is not a valid path.

use wharf_core::backend::Backend;
use wharf_core::{Path, Result};
use wharf_fs::Store;

/// Returns the store that has `key`, and the path in that store.
///
/// A key such as `a//b` is accepted only if the bucket has exactly that key or prefix. Otherwise it
/// is most likely a mistake, and is reported as an invalid name.
pub(super) async fn open_key(bucket: impl Backend, key: &str) -> Result<(Store, Path)> {
    let invalid_name = match Path::parse_dir(key) {
        Ok(path) => return Ok((Store::new(bucket), path)),
        Err(error) => error,
    };
    match bucket.open_key(key).await {
        Ok((backend, path)) => Ok((Store::from_shared(backend), path)),
        Err(error) => {
            tracing::debug!(%error, "no such key is listed");
            Err(invalid_name)
        }
    }
}

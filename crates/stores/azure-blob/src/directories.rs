//! Creates and deletes directories, which Azure stores as [folder blobs](crate::folder_blob).

use wharf_core::backend::Condition;
use wharf_core::{ErrorKind, Path, Result, Stat};
use wharf_object_store::{Cloud, Dialect, Request, WriteId, parse_etag};

use crate::dialect::AzureDialect;
use crate::storage::Storage;
use crate::{folder_blob, replace};

/// Creates the folder blob for `path`, or the container if `path` is the root.
pub(crate) async fn create(cloud: &Cloud<AzureDialect>, path: &Path) -> Result<()> {
    if path.is_root() {
        let request = Request::put("").query("restype", "container");
        return cloud.ensure_bucket(&request, "ContainerAlreadyExists").await;
    }
    cloud.check_name(path)?;
    let result = match put_folder_blob(cloud, path, &cloud.storage).await {
        // A real directory has no tier.
        Err(error)
            if cloud.storage.tier.is_some()
                && matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) =>
        {
            put_folder_blob(cloud, path, &cloud.storage.without_tier()).await
        }
        result => result,
    };
    match result {
        Ok(_) => Ok(()),
        Err(error) => match error.kind() {
            ErrorKind::IsADirectory => Ok(()),
            ErrorKind::AlreadyExists => Err(ErrorKind::NotADirectory.into()),
            _ if replace::is_in_the_way(&error) => Err(ErrorKind::NotADirectory.into()),
            _ => Err(error),
        },
    }
}

async fn put_folder_blob(
    cloud: &Cloud<AzureDialect>,
    path: &Path,
    storage: &Storage,
) -> Result<Stat> {
    let request = storage
        .add_to(Request::put(path))?
        .header("x-ms-blob-type", "BlockBlob")?
        .header(folder_blob::HEADER, "true")?;
    // A folder blob has the name that a file would have, so the condition protects such a file.
    cloud.publish(request, 0, &Condition::IfAbsent, &WriteId::none(), None).await
}

/// Deletes the folder blob and any marker that ends in `/`, but never a file of the same name.
pub(crate) async fn delete(cloud: &Cloud<AzureDialect>, path: &Path) -> Result<()> {
    if path.is_root() {
        return Ok(());
    }
    match cloud.head(path).await {
        Ok(head) => {
            if cloud.parse_stat(&head, None)?.is_dir() {
                // The delete is pinned, in case a file replaces the folder blob first.
                let version = head.header("etag").and_then(parse_etag);
                cloud.delete(path, version.as_ref()).await?;
            }
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    cloud.delete_marker(path).await
}

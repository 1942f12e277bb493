//! Create-if-absent multipart uploads for credentials that may create objects but not delete them.
//!
//! Such credentials, as from roles/storage.objectCreator, cannot stage an upload: they could not
//! remove the temporary object. Nor do they need to. Replacing an object needs the permission to
//! delete it, so GCS itself refuses to complete their upload if the destination exists.

use wharf_core::backend::{Body, Part, Upload, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Stat, Version};
use wharf_object_store::Cloud;

use crate::dialect::GcsDialect;
use crate::errors::{denied_overwrite_as_exists, is_delete_denied};

/// No object has this generation. Those that GCS assigns have 16 digits.
const IMPOSSIBLE_GENERATION: &str = "1";

/// Whether an upload to `destination` must do without the unused name `temp_path`, and safely can.
pub(crate) async fn is_needed(
    cloud: &Cloud<GcsDialect>,
    temp_path: &Path,
    destination: &Path,
) -> Result<bool> {
    // The temporary name is tried first, so that a server that enforces no permissions, and may
    // ignore conditions too, never sees a delete request for the destination. That one is needed
    // because an IAM condition can give two names different permissions.
    Ok(!may_delete(cloud, temp_path).await? && !may_delete(cloud, destination).await?)
}

/// Tests the permission to delete `path`, with a request whose condition cannot hold.
async fn may_delete(cloud: &Cloud<GcsDialect>, path: &Path) -> Result<bool> {
    match cloud.delete(path, Some(&Version::new(IMPOSSIBLE_GENERATION))).await {
        Ok(()) => Ok(true),
        Err(error) if error.is_retryable() => Err(error),
        Err(error) => Ok(!is_delete_denied(&error)),
    }
}

/// An upload that goes straight to a destination that the credentials cannot replace.
pub(crate) struct CreateOnlyUpload {
    pub cloud: Cloud<GcsDialect>,
    pub destination: Path,
    pub upload: Box<dyn Upload>,
}

#[async_trait]
impl Upload for CreateOnlyUpload {
    async fn put_part(&self, part: &Part, body: Body) -> Result<()> {
        self.upload.put_part(part, body).await.map_err(denied_overwrite_as_exists)
    }

    async fn commit(&self) -> Result<Stat> {
        // Permissions can change during a long upload, and others may have resumed it.
        if may_delete(&self.cloud, &self.destination).await? {
            let message =
                "the credentials may now replace the file, so this upload could overwrite it";
            return Err(Error::new(ErrorKind::Changed, message).with_hint("write the file again"));
        }
        self.upload.commit().await.map_err(denied_overwrite_as_exists)
    }

    async fn abort(&self) -> Result<()> {
        self.upload.abort().await
    }

    fn keep(&self) -> Option<String> {
        self.upload.keep()
    }
}

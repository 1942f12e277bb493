//! Creates and deletes directory markers, and creates the bucket, which is the root directory.
//!
//! A directory marker is an empty object whose key ends in `/`. It lets an empty directory exist.

use bytes::Bytes;
use http::Method;
use wharf_core::{ErrorKind, Path, Result};
use wharf_store_util::looks_like_placeholder;

use crate::{Cloud, Dialect, Request};

impl<D: Dialect> Cloud<D> {
    /// Creates the directory marker for `dir`.
    pub async fn create_marker(&self, dir: &Path) -> Result<()> {
        self.check_name(dir)?;
        // A bucket with Object Lock rejects any upload without a checksum, even an empty one.
        let request = Request::put(dir.as_prefix()).body_with_md5(Bytes::new()).await?;
        self.fetch(&request).await?;
        Ok(())
    }

    /// Deletes the directory marker for `dir`, or else its folder placeholder. An object that has
    /// content is kept.
    pub async fn delete_marker(&self, dir: &Path) -> Result<()> {
        if dir.is_root() {
            return Ok(());
        }
        let key = dir.as_prefix();
        match self.first_object(dir).await? {
            Some(first) if first.key == key.as_bytes() && first.stat.size() == 0 => {
                self.send_delete(Request::new(Method::DELETE, key)).await
            }
            None if !D::HAS_FOLDER_OBJECTS => self.delete_placeholder(dir).await,
            _ => Ok(()),
        }
    }

    async fn delete_placeholder(&self, dir: &Path) -> Result<()> {
        match self.stat_object(dir).await {
            Ok(stat) if looks_like_placeholder(&stat) => self.delete(dir, None).await,
            Err(error) if error.is_retryable() => Err(error),
            // Without permission to read the object, it was listed as a file and not as a directory.
            Ok(_) | Err(_) => Ok(()),
        }
    }

    /// Sends the request `create` unless the bucket already exists.
    ///
    /// Checking first means that using an existing bucket needs no permission to create one. The
    /// error code `already_owned_code` counts as success: someone created the bucket after the check.
    pub async fn ensure_bucket(&self, create: &Request, already_owned_code: &str) -> Result<()> {
        match self.has_keys(&Path::root()).await {
            Ok(_) => return Ok(()),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        match self.fetch(create).await {
            Ok(_) => Ok(()),
            Err(error) if error.code() == Some(already_owned_code) => Ok(()),
            Err(error) => Err(error),
        }
    }
}

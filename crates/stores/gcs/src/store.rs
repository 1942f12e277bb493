//! Implements `Backend` for one Google Cloud Storage bucket.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use wharf_core::backend::{
    Backend, Body, CopySource, Download, Identity, ListOptions, Listing, Lookup, OpenUploads, Part,
    PartLimits, PropertyUpdate, ReadOptions, Reopened, SignedAccess, Upload, VersionListing,
    WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat, Version};
use wharf_object_store::{Cloud, Dialect, Request, WriteId, s3_api};

use crate::auth::Credentials;
use crate::dialect::GcsDialect;
use crate::errors::is_delete_denied;
use crate::properties::put_request;
use crate::{copy, json_api, sign, upload, versions};

/// The backend for one Google Cloud Storage bucket. Create it with [`Gcs::builder`].
#[derive(Clone, Debug)]
pub struct Gcs {
    pub(crate) cloud: Cloud<GcsDialect>,
    pub(crate) identity: Identity,
    /// The project in which a missing bucket is created.
    pub(crate) project: Option<String>,
}

impl Gcs {
    async fn create_bucket(&self) -> Result<()> {
        let mut request = Request::put("");
        if let Some(project) = &self.project {
            request = request.header("x-goog-project-id", project)?;
        }
        self.cloud.ensure_bucket(&request, "BucketAlreadyOwnedByYou").await
    }

    /// Creates the directory marker for `dir`. It has the store's class and key, like any object.
    async fn create_marker(&self, dir: &Path) -> Result<()> {
        self.cloud.check_name(dir)?;
        let request = Request::put(dir.as_prefix()).body_with_md5(Bytes::new()).await?;
        match self.cloud.fetch(&self.cloud.storage.add_to(request)?).await {
            Ok(_) => Ok(()),
            // The marker exists, and the credentials may not replace it.
            Err(error) if is_delete_denied(&error) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn put_request(&self, path: &Path, options: &WriteOptions, id: &WriteId) -> Result<Request> {
        let storage = self.cloud.storage.for_write(options);
        put_request(&self.cloud, path, &options.properties, &storage, id)
    }

    fn at_generation(&self, id: &str) -> Result<Cloud<GcsDialect>> {
        versions::check_generation(id)?;
        self.cloud.at_version(id)
    }
}

#[async_trait]
impl Backend for Gcs {
    fn capabilities(&self) -> Capabilities {
        let capabilities = wharf_object_store::common_capabilities().without(Capability::Tags);
        if self.cloud.credentials.as_ref().is_some_and(Credentials::can_sign) {
            return capabilities;
        }
        capabilities.without(Capability::SignedUrls)
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn url(&self, path: &Path) -> String {
        self.cloud.url(path.as_str())
    }

    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        self.cloud.stat(path, lookup).await
    }

    fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        self.cloud.list(dir, options)
    }

    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        self.cloud.read(path, options).await
    }

    async fn write(&self, path: &Path, body: Body, options: &WriteOptions) -> Result<Stat> {
        let write_id = WriteId::for_single_request(&options.condition)?;
        let request = self.put_request(path, options, &write_id)?;
        self.cloud.put(request, body, &options.condition, &write_id).await
    }

    async fn delete(&self, path: &Path) -> Result<()> {
        self.cloud.delete(path, None).await
    }

    async fn delete_version(&self, path: &Path, version: &Version) -> Result<()> {
        self.cloud.delete(path, Some(version)).await
    }

    fn check_write(&self, path: &Path, options: &WriteOptions) -> Result<()> {
        let write_id = WriteId::for_single_request(&options.condition)?;
        self.put_request(path, options, &write_id)?;
        Ok(())
    }

    fn part_limits(&self) -> Option<PartLimits> {
        Some(s3_api::PART_LIMITS)
    }

    async fn begin_upload(&self, path: &Path, options: &WriteOptions) -> Result<Box<dyn Upload>> {
        upload::begin(&self.cloud, &self.identity, path, options).await
    }

    async fn reopen_upload(
        &self,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        upload::reopen(&self.cloud, &self.identity, path, options, token, parts).await
    }

    fn list_uploads(&self, dir: &Path) -> OpenUploads {
        s3_api::list_uploads(&self.cloud, dir)
    }

    async fn abort_upload(&self, path: &Path, token: &str) -> Result<()> {
        upload::abort(&self.cloud, path, token).await
    }

    async fn copy(&self, source: &CopySource, to: &Path, options: &WriteOptions) -> Result<Stat> {
        if source.identity().service() != self.identity.service() {
            return Err(Error::unsupported("direct copies from another service"));
        }
        copy::copy(&self.cloud, source, to, options, &self.cloud.storage.for_write(options)).await
    }

    async fn create_dir(&self, path: &Path) -> Result<()> {
        if path.is_root() {
            return self.create_bucket().await;
        }
        self.create_marker(path).await
    }

    async fn delete_dir(&self, path: &Path) -> Result<()> {
        self.cloud.delete_marker(path).await
    }

    /// The XML API has no request that changes properties, so the object is copied onto itself. It
    /// keeps its class and key, whatever the store's options are.
    async fn update_properties(&self, path: &Path, update: &PropertyUpdate) -> Result<()> {
        let stat = self.cloud.stat_object(path).await?;
        let mut options = WriteOptions::default();
        options.properties = update.applied_to(stat.properties().cloned().unwrap_or_default());
        let storage = self.cloud.storage.for_update(&stat);
        let source = CopySource::new(self.identity.clone(), path.clone(), stat);
        match copy::copy(&self.cloud, &source, path, &options, &storage).await {
            Ok(_) => Ok(()),
            // The credentials may be allowed to update the object, though not to replace it.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                json_api::patch(&self.cloud, path, source.stat(), &options.properties).await
            }
            Err(error) => Err(error),
        }
    }

    async fn signed_url(
        &self,
        path: &Path,
        access: SignedAccess,
        lifetime: Duration,
    ) -> Result<String> {
        sign::signed_url(&self.cloud, path, access, lifetime).await
    }

    fn list_versions(&self, dir: &Path, options: ListOptions) -> VersionListing {
        self.cloud.list_versions(dir, options)
    }

    async fn may_lack_old_versions(&self) -> Result<bool> {
        Ok(!crate::versions::is_versioning_confirmed(&self.cloud).await?)
    }

    async fn stat_version(&self, path: &Path, id: &str) -> Result<Stat> {
        self.at_generation(id)?.stat_object(path).await
    }

    async fn read_version(&self, path: &Path, id: &str, options: ReadOptions) -> Result<Download> {
        self.at_generation(id)?.read(path, options).await
    }

    async fn open_key(&self, key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        self.cloud.open_key(&self.identity, key).await
    }

    async fn delete_key(&self, key: &str) -> Result<()> {
        self.cloud.delete_key(key).await
    }

    fn write_settings(&self) -> Option<String> {
        let options = self.cloud.storage.options();
        let pairs: Vec<_> = options.iter().map(|(name, value)| format!("{name}={value}")).collect();
        if pairs.is_empty() { None } else { Some(pairs.join(" ")) }
    }

    fn describe_connection(&self) -> Vec<(&'static str, String)> {
        let endpoint = self.cloud.endpoint.as_str().trim_end_matches('/');
        let mut settings = vec![("endpoint", endpoint.to_owned())];
        if let Some(project) = &self.cloud.user_project {
            settings.push(("user_project", project.clone()));
        }
        settings.extend(self.cloud.storage.options());
        settings
    }

    async fn describe_credentials(&self) -> Result<Option<String>> {
        let Some(credentials) = &self.cloud.credentials else {
            return Ok(Some("none (anonymous access)".to_owned()));
        };
        credentials.token().await?;
        Ok(Some(credentials.describe()))
    }
}

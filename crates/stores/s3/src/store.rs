//! Implements `Backend` for one S3 bucket.

use std::sync::Arc;
use std::time::Duration;

use wharf_core::backend::{
    Backend, Body, CopySource, Download, Identity, ListOptions, Listing, Lookup, OpenUploads, Part,
    PartLimits, PropertyUpdate, ReadOptions, Reopened, SignedAccess, Upload, VersionListing,
    WriteOptions, async_trait,
};
use wharf_core::{
    Capabilities, Capability, Error, Metadata, Path, Permissions, Result, Stat, Version,
};
use wharf_object_store::s3_api::{self, MultipartUpload, PART_LIMITS};
use wharf_object_store::{Cloud, Dialect, Request, WriteId};

use crate::acl::Acl;
use crate::dialect::S3Dialect;
use crate::properties::{check_tags, read_tags, with_object_headers, write_tags};
use crate::{copy, delete, sign};

/// The backend for one S3 bucket. Create it with [`S3::builder`].
#[derive(Clone, Debug)]
pub struct S3 {
    pub(crate) cloud: Cloud<S3Dialect>,
    pub(crate) identity: Identity,
}

impl S3 {
    /// Validates a write, and builds its `PUT` request without the body.
    fn put_request(
        &self,
        path: &Path,
        options: &WriteOptions,
        write_id: &WriteId,
    ) -> Result<Request> {
        self.cloud.check_name(path)?;
        with_object_headers(&self.cloud, Request::put(path), options, write_id)
    }

    async fn create_bucket(&self) -> Result<()> {
        let request = match self.cloud.region().as_str() {
            // S3 rejects its default region as a location constraint, and R2's `auto` is no location.
            "us-east-1" | "auto" => Request::put(""),
            region => Request::put("").body(format!(
                "<CreateBucketConfiguration xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">\
                 <LocationConstraint>{region}</LocationConstraint></CreateBucketConfiguration>"
            )),
        };
        self.cloud.ensure_bucket(&request, "BucketAlreadyOwnedByYou").await
    }
}

#[async_trait]
impl Backend for S3 {
    fn capabilities(&self) -> Capabilities {
        let provider = self.cloud.provider;
        let has_conditional_writes = self.cloud.has_conditional_writes();
        let mut capabilities =
            wharf_object_store::common_capabilities().with(Capability::Permissions);
        for (capability, is_supported) in [
            (Capability::CreateIfAbsent, has_conditional_writes),
            (Capability::CompareAndSwap, has_conditional_writes),
            (Capability::Tags, provider.has_tags),
            (Capability::Permissions, provider.has_acls),
            (Capability::OldVersions, provider.has_old_versions),
        ] {
            if !is_supported {
                capabilities = capabilities.without(capability);
            }
        }
        capabilities
    }

    fn has_exact_versions(&self) -> bool {
        true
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

    async fn delete_many(&self, paths: &[Path]) -> Vec<Result<()>> {
        delete::delete_many(&self.cloud, paths).await
    }

    fn part_limits(&self) -> Option<PartLimits> {
        let mut limits = PART_LIMITS;
        limits.equal_sizes = self.cloud.provider.needs_equal_parts;
        Some(limits)
    }

    async fn begin_upload(&self, path: &Path, options: &WriteOptions) -> Result<Box<dyn Upload>> {
        let write_id = WriteId::for_multipart(&options.condition, options.resumable)?;
        let request = self.put_request(path, options, &write_id)?;
        let upload =
            MultipartUpload::begin(&self.cloud, request, &options.condition, write_id).await?;
        Ok(Box::new(upload))
    }

    async fn reopen_upload(
        &self,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        MultipartUpload::reopen(&self.cloud, path, options, token, parts).await
    }

    fn list_uploads(&self, dir: &Path) -> OpenUploads {
        s3_api::list_uploads(&self.cloud, dir)
    }

    async fn abort_upload(&self, path: &Path, token: &str) -> Result<()> {
        s3_api::abort_upload(&self.cloud, path, token).await
    }

    async fn copy(&self, source: &CopySource, to: &Path, options: &WriteOptions) -> Result<Stat> {
        if source.identity().service() != self.identity.service() {
            return Err(Error::unsupported("direct copies from another service"));
        }
        self.cloud.check_name(to)?;
        copy::copy(&self.cloud, source, Request::put(to), options).await
    }

    async fn create_dir(&self, path: &Path) -> Result<()> {
        if path.is_root() {
            return self.create_bucket().await;
        }
        self.cloud.create_marker(path).await
    }

    async fn delete_dir(&self, path: &Path) -> Result<()> {
        self.cloud.delete_marker(path).await
    }

    async fn update_properties(&self, path: &Path, update: &PropertyUpdate) -> Result<()> {
        // Validate the tags first, so that invalid ones cannot leave the update half applied.
        if let Some(tags) = &update.tags {
            check_tags(tags)?;
        }
        if update.changes_properties() {
            copy::update_properties(&self.cloud, &self.identity, path, update).await?;
        }
        if let Some(tags) = &update.tags {
            write_tags(&self.cloud, path, tags).await?;
        }
        Ok(())
    }

    async fn tags(&self, path: &Path) -> Result<Metadata> {
        read_tags(&self.cloud, path).await
    }

    async fn permissions(&self, path: &Path) -> Result<Permissions> {
        self.capabilities().require(Capability::Permissions)?;
        Ok(Acl::read(&self.cloud, path).await?.permissions())
    }

    async fn set_permissions(&self, path: &Path, permissions: &Permissions) -> Result<()> {
        self.capabilities().require(Capability::Permissions)?;
        // The new ACL must name the object's owner, which only the current ACL shows.
        let mut acl = Acl::read(&self.cloud, path).await?;
        acl.set_permissions(permissions)?;
        acl.write(&self.cloud, path).await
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

    async fn stat_version(&self, path: &Path, id: &str) -> Result<Stat> {
        self.cloud.at_version(id)?.stat_object(path).await
    }

    async fn read_version(&self, path: &Path, id: &str, options: ReadOptions) -> Result<Download> {
        self.cloud.at_version(id)?.read(path, options).await
    }

    async fn open_key(&self, key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        self.cloud.open_key(&self.identity, key).await
    }

    async fn delete_key(&self, key: &str) -> Result<()> {
        self.cloud.delete_key(key).await
    }

    fn write_settings(&self) -> Option<String> {
        self.cloud.storage.write_settings()
    }

    fn describe_connection(&self) -> Vec<(&'static str, String)> {
        let region = self.cloud.region();
        let mut settings = vec![
            ("endpoint", self.cloud.address.url(&region)),
            ("region", region),
            ("provider", self.cloud.provider.name.to_owned()),
        ];
        settings.extend(self.cloud.storage.describe());
        if let Some(skew) = self.cloud.clock.skew() {
            let seconds = skew.as_secs();
            settings.push((
                "clock",
                format!("{seconds} s from the server's, which Wharf corrects for"),
            ));
        }
        settings
    }

    async fn describe_credentials(&self) -> Result<Option<String>> {
        Ok(Some(self.cloud.session.describe_credentials().await?))
    }
}

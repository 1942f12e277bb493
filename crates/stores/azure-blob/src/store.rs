//! Implements `Backend` for one Azure Blob Storage container.

use std::sync::Arc;
use std::time::Duration;

use wharf_core::backend::{
    Backend, Body, Condition, CopySource, Download, Identity, ListOptions, Listing, Lookup, Part,
    PartLimits, PropertyUpdate, ReadOptions, Reopened, SignedAccess, Upload, VersionListing,
    WriteOptions, async_trait,
};
use wharf_core::{
    Capabilities, Capability, Error, ErrorKind, Metadata, Path, Result, Stat, Version,
};
use wharf_object_store::{Cloud, Dialect, Request, WriteId};

use crate::dialect::AzureDialect;
use crate::upload::{AzureUpload, PART_LIMITS};
use crate::{copy, directories, list, properties, rename, replace, sign};

/// The backend for one Azure Blob Storage container. Create it with [`AzureBlob::builder`].
#[derive(Clone, Debug)]
pub struct AzureBlob {
    pub(crate) cloud: Cloud<AzureDialect>,
    pub(crate) identity: Identity,
}

impl AzureBlob {
    /// Builds the Put Blob request, without its body.
    fn put_blob_request(&self, path: &Path, options: &WriteOptions) -> Result<(Request, WriteId)> {
        let write_id = WriteId::for_single_request(&options.condition)?;
        let storage = self.cloud.storage.for_write(options);
        let request = properties::put_request(&self.cloud, path, options, &storage, &write_id)?;
        Ok((request.header("x-ms-blob-type", "BlockBlob")?, write_id))
    }

    /// Stats the blob that a listing gave [`list::UNVERSIONED_ID`]. It can only be the current one.
    async fn stat_unversioned(&self, path: &Path) -> Result<Stat> {
        let head = self.cloud.head(path).await?;
        if head.header("x-ms-version-id").is_some() {
            return Err(ErrorKind::NotFound.into());
        }
        self.cloud.parse_stat(&head, None)
    }
}

#[async_trait]
impl Backend for AzureBlob {
    fn capabilities(&self) -> Capabilities {
        let capabilities = wharf_object_store::common_capabilities();
        // What is only learned is not declared, because capabilities must not change during a job.
        if self.cloud.namespace.is_declared_hierarchical() {
            return capabilities.with(Capability::Hierarchy).with(Capability::Rename);
        }
        capabilities
    }

    fn may_have_rename(&self) -> bool {
        self.cloud.namespace.is_hierarchical() != Some(false)
    }

    // The defaults of these three assume that a store with real directories is a file system.
    fn has_symlinks(&self) -> bool {
        false
    }

    fn edits_in_place(&self) -> bool {
        false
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
        let (request, write_id) = self.put_blob_request(path, options)?;
        let content = body.into_bytes().await?;
        let request = request.body_with_md5(content).await?;
        let size = request.body.len() as u64;
        match self.cloud.publish(request.clone(), size, &options.condition, &write_id, None).await {
            Err(error) if replace::is_in_the_way(&error) => {}
            result => return result,
        }
        let options = replace::make_way(&self.cloud, path, options).await?;
        self.cloud.publish(request, size, &options.condition, &write_id, None).await
    }

    async fn delete(&self, path: &Path) -> Result<()> {
        self.cloud.delete(path, None).await
    }

    async fn delete_version(&self, path: &Path, version: &Version) -> Result<()> {
        self.cloud.delete(path, Some(version)).await
    }

    fn check_write(&self, path: &Path, options: &WriteOptions) -> Result<()> {
        self.put_blob_request(path, options)?;
        Ok(())
    }

    fn part_limits(&self) -> Option<PartLimits> {
        Some(PART_LIMITS)
    }

    async fn begin_upload(&self, path: &Path, options: &WriteOptions) -> Result<Box<dyn Upload>> {
        Ok(Box::new(AzureUpload::begin(&self.cloud, path, options)?))
    }

    async fn reopen_upload(
        &self,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        AzureUpload::reopen(&self.cloud, path, options, token, parts).await
    }

    /// Does nothing. Azure discards uncommitted blocks at the blob's next write, or after seven days.
    async fn abort_upload(&self, _: &Path, _: &str) -> Result<()> {
        Ok(())
    }

    async fn copy(&self, source: &CopySource, to: &Path, options: &WriteOptions) -> Result<Stat> {
        if source.identity().service() != self.identity.service() {
            return Err(Error::unsupported("direct copies from another account"));
        }
        copy::copy(&self.cloud, source, to, options).await
    }

    async fn rename(&self, from: &Path, to: &Path, condition: &Condition) -> Result<()> {
        rename::rename(&self.cloud, from, to, condition).await
    }

    async fn create_dir(&self, path: &Path) -> Result<()> {
        directories::create(&self.cloud, path).await
    }

    async fn delete_dir(&self, path: &Path) -> Result<()> {
        directories::delete(&self.cloud, path).await
    }

    async fn update_properties(&self, path: &Path, update: &PropertyUpdate) -> Result<()> {
        properties::update(&self.cloud, path, update).await
    }

    async fn tags(&self, path: &Path) -> Result<Metadata> {
        properties::read_tags(&self.cloud, path).await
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
        if id == list::UNVERSIONED_ID {
            return self.stat_unversioned(path).await;
        }
        self.cloud.at_version(id)?.stat_object(path).await
    }

    async fn read_version(
        &self,
        path: &Path,
        id: &str,
        mut options: ReadOptions,
    ) -> Result<Download> {
        if id != list::UNVERSIONED_ID {
            return self.cloud.at_version(id)?.read(path, options).await;
        }
        let stat = self.stat_unversioned(path).await?;
        options.check(&stat)?;
        options.version = stat.version().cloned();
        self.cloud.read(path, options).await
    }

    async fn open_key(&self, key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        self.cloud.open_key(&self.identity, key).await
    }

    async fn delete_key(&self, key: &str) -> Result<()> {
        self.cloud.delete_key(key).await
    }

    fn write_settings(&self) -> Option<String> {
        let settings = self.cloud.storage.settings();
        let pairs: Vec<_> =
            settings.iter().map(|(name, value)| format!("{name}={value}")).collect();
        if pairs.is_empty() { None } else { Some(pairs.join(" ")) }
    }

    fn describe_connection(&self) -> Vec<(&'static str, String)> {
        let cloud = &self.cloud;
        let mut settings = vec![
            ("endpoint", cloud.account_url().to_owned()),
            ("account", cloud.session.account().to_owned()),
        ];
        if let Some(is_hierarchical) = cloud.namespace.is_hierarchical() {
            settings.push(("hierarchical_namespace", is_hierarchical.to_string()));
            if is_hierarchical {
                let dfs_endpoint = cloud.dfs.endpoint.as_str().trim_end_matches('/');
                settings.push(("dfs_endpoint", dfs_endpoint.to_owned()));
            }
        }
        settings.extend(cloud.storage.settings());
        settings
    }

    async fn describe_credentials(&self) -> Result<Option<String>> {
        self.cloud.session.credential().await?;
        Ok(Some(self.cloud.session.describe().to_owned()))
    }
}

//! Implements `Backend` for a cached store: reads consult the cache, and changes invalidate it.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use futures::StreamExt;
use wharf_core::backend::{
    Backend, Body, Completeness, Condition, CopySource, Download, Identity, ListOptions, Listing,
    Lookup, OpenUploads, Part, PartLimits, Place, PropertyUpdate, ReadOptions, Reopened,
    SignedAccess, Upload, VersionListing, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Metadata, Path, Permissions, Result, Stat, Version};

use super::policy::{BackendRef, ChangeScope, Policy};

/// How many paths of one change are invalidated concurrently. Each can take disk or network I/O.
const INVALIDATION_CONCURRENCY: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct CacheLayer {
    inner: BackendRef,
    policy: Arc<dyn Policy>,
    /// Set by `uncached`. Reads then go straight to the store, but changes still invalidate the cache.
    is_bypassed: bool,
}

impl CacheLayer {
    pub fn new(inner: BackendRef, policy: Arc<dyn Policy>) -> Self {
        Self { inner, policy, is_bypassed: false }
    }

    /// Runs `change`, and invalidates `paths` both before and after it.
    async fn change_paths<T>(
        &self,
        paths: &[Path],
        scope: ChangeScope,
        change: impl Future<Output = T>,
    ) -> T {
        let invalidate = || {
            futures::stream::iter(paths).for_each_concurrent(INVALIDATION_CONCURRENCY, |path| {
                self.policy.invalidate(&self.inner, path, scope)
            })
        };
        // Before, because a call that is cancelled may still take effect.
        invalidate().await;
        let result = change.await;
        // After, because a concurrent read may have cached the old state again.
        invalidate().await;
        result
    }

    async fn change_path<T>(&self, path: &Path, change: impl Future<Output = T>) -> T {
        self.change_paths(std::slice::from_ref(path), ChangeScope::Path, change).await
    }

    fn wrap_upload(&self, path: &Path, upload: Box<dyn Upload>) -> Box<dyn Upload> {
        Box::new(InvalidatingUpload { layer: self.clone(), path: path.clone(), upload })
    }
}

// The lint makes sure that a method added to `Backend` is forwarded, instead of using its default.
#[async_trait]
#[deny(clippy::missing_trait_methods)]
impl Backend for CacheLayer {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    fn identity(&self) -> &Identity {
        self.inner.identity()
    }

    fn url(&self, path: &Path) -> String {
        self.inner.url(path)
    }

    fn uncached(&self) -> Option<Arc<dyn Backend>> {
        let inner = self.inner.uncached().unwrap_or_else(|| self.inner.clone());
        Some(Arc::new(Self { inner, policy: self.policy.clone(), is_bypassed: true }))
    }

    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        if self.is_bypassed {
            self.inner.stat(path, lookup).await
        } else {
            self.policy.clone().stat(&self.inner, path, lookup).await
        }
    }

    fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        if self.is_bypassed {
            self.inner.list(dir, options)
        } else {
            self.policy.clone().list(&self.inner, dir, options)
        }
    }

    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        if self.is_bypassed {
            self.inner.read(path, options).await
        } else {
            self.policy.clone().read(&self.inner, path, options).await
        }
    }

    async fn write(&self, path: &Path, body: Body, options: &WriteOptions) -> Result<Stat> {
        self.change_path(path, self.inner.write(path, body, options)).await
    }

    async fn delete(&self, path: &Path) -> Result<()> {
        self.change_path(path, self.inner.delete(path)).await
    }

    fn is_local_disk(&self) -> bool {
        self.inner.is_local_disk()
    }

    fn has_symlinks(&self) -> bool {
        self.inner.has_symlinks()
    }

    fn edits_in_place(&self) -> bool {
        self.inner.edits_in_place()
    }

    fn has_exact_versions(&self) -> bool {
        self.inner.has_exact_versions()
    }

    fn completeness(&self) -> Completeness {
        match self.inner.completeness() {
            // A cached listing lacks any file that another client has written since.
            Completeness::Complete if !self.is_bypassed => Completeness::Unknown,
            completeness => completeness,
        }
    }

    fn may_hide_links(&self) -> bool {
        self.inner.may_hide_links()
    }

    fn writes_in_place(&self) -> bool {
        self.inner.writes_in_place()
    }

    fn may_refuse_temp_files(&self) -> bool {
        self.inner.may_refuse_temp_files()
    }

    fn may_have_rename(&self) -> bool {
        self.inner.may_have_rename()
    }

    fn check_write(&self, path: &Path, options: &WriteOptions) -> Result<()> {
        self.inner.check_write(path, options)
    }

    async fn resolve(&self, path: &Path) -> Result<Place> {
        self.inner.resolve(path).await
    }

    async fn delete_version(&self, path: &Path, version: &Version) -> Result<()> {
        self.change_path(path, self.inner.delete_version(path, version)).await
    }

    async fn delete_many(&self, paths: &[Path]) -> Vec<Result<()>> {
        self.change_paths(paths, ChangeScope::Path, self.inner.delete_many(paths)).await
    }

    fn part_limits(&self) -> Option<PartLimits> {
        self.inner.part_limits()
    }

    async fn begin_upload(&self, path: &Path, options: &WriteOptions) -> Result<Box<dyn Upload>> {
        let upload = self.change_path(path, self.inner.begin_upload(path, options)).await?;
        Ok(self.wrap_upload(path, upload))
    }

    async fn reopen_upload(
        &self,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        let reopen = self.inner.reopen_upload(path, options, token, parts);
        match self.change_path(path, reopen).await? {
            Reopened::Open(upload, parts) => {
                Ok(Reopened::Open(self.wrap_upload(path, upload), parts))
            }
            other => Ok(other),
        }
    }

    fn list_uploads(&self, dir: &Path) -> OpenUploads {
        self.inner.list_uploads(dir)
    }

    async fn abort_upload(&self, path: &Path, token: &str) -> Result<()> {
        self.change_path(path, self.inner.abort_upload(path, token)).await
    }

    async fn copy(&self, source: &CopySource, to: &Path, options: &WriteOptions) -> Result<Stat> {
        self.change_path(to, self.inner.copy(source, to, options)).await
    }

    async fn rename(&self, from: &Path, to: &Path, condition: &Condition) -> Result<()> {
        let paths = [from.clone(), to.clone()];
        let rename = self.inner.rename(from, to, condition);
        self.change_paths(&paths, ChangeScope::Subtree, rename).await
    }

    async fn create_dir(&self, path: &Path) -> Result<()> {
        self.change_path(path, self.inner.create_dir(path)).await
    }

    async fn delete_dir(&self, path: &Path) -> Result<()> {
        self.change_path(path, self.inner.delete_dir(path)).await
    }

    async fn update_properties(&self, path: &Path, update: &PropertyUpdate) -> Result<()> {
        self.change_path(path, self.inner.update_properties(path, update)).await
    }

    async fn tags(&self, path: &Path) -> Result<Metadata> {
        self.inner.tags(path).await
    }

    async fn permissions(&self, path: &Path) -> Result<Permissions> {
        self.inner.permissions(path).await
    }

    async fn set_permissions(&self, path: &Path, permissions: &Permissions) -> Result<()> {
        self.change_path(path, self.inner.set_permissions(path, permissions)).await
    }

    async fn set_modified(&self, path: &Path, time: SystemTime) -> Result<()> {
        self.change_path(path, self.inner.set_modified(path, time)).await
    }

    async fn signed_url(
        &self,
        path: &Path,
        access: SignedAccess,
        lifetime: Duration,
    ) -> Result<String> {
        self.inner.signed_url(path, access, lifetime).await
    }

    fn list_versions(&self, dir: &Path, options: ListOptions) -> VersionListing {
        self.inner.list_versions(dir, options)
    }

    async fn may_lack_old_versions(&self) -> Result<bool> {
        self.inner.may_lack_old_versions().await
    }

    async fn stat_version(&self, path: &Path, id: &str) -> Result<Stat> {
        self.inner.stat_version(path, id).await
    }

    async fn read_version(&self, path: &Path, id: &str, options: ReadOptions) -> Result<Download> {
        self.inner.read_version(path, id, options).await
    }

    async fn open_key(&self, key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        self.inner.open_key(key).await
    }

    async fn delete_key(&self, key: &str) -> Result<()> {
        // The key has no path of its own, so every cached listing may include it.
        self.change_paths(&[Path::root()], ChangeScope::Subtree, self.inner.delete_key(key)).await
    }

    fn write_settings(&self) -> Option<String> {
        self.inner.write_settings()
    }

    fn describe_connection(&self) -> Vec<(&'static str, String)> {
        self.inner.describe_connection()
    }

    async fn describe_credentials(&self) -> Result<Option<String>> {
        self.inner.describe_credentials().await
    }
}

/// A multipart upload that invalidates its path when it is committed or aborted.
struct InvalidatingUpload {
    layer: CacheLayer,
    path: Path,
    upload: Box<dyn Upload>,
}

#[async_trait]
#[deny(clippy::missing_trait_methods)]
impl Upload for InvalidatingUpload {
    async fn put_part(&self, part: &Part, body: Body) -> Result<()> {
        self.upload.put_part(part, body).await
    }

    async fn commit(&self) -> Result<Stat> {
        self.layer.change_path(&self.path, self.upload.commit()).await
    }

    async fn abort(&self) -> Result<()> {
        self.layer.change_path(&self.path, self.upload.abort()).await
    }

    fn keep(&self) -> Option<String> {
        self.upload.keep()
    }

    async fn read_back(&self, range: Range<u64>) -> Result<Body> {
        self.upload.read_back(range).await
    }
}

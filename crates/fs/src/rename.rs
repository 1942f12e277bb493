//! Renames files and directories, by copying and deleting where the store has no rename.

use std::sync::Arc;

use futures::StreamExt;
use wharf_core::backend::{Backend, Condition, CopySource, Lookup, ReadOptions, WriteOptions};
use wharf_core::{Capability, Error, ErrorKind, Path, Report, Result};
use wharf_store_util::evidence::is_listed;
use wharf_store_util::moving::{confirm_copy, delete_copied, visible_tags};
use wharf_store_util::names::hazards;
use wharf_store_util::parts::DEFAULT_PART_SIZE;
use wharf_support::{Op, operation};

use crate::handle::Handle;
use crate::walk::recursive_options;
use crate::write::{UploadSettings, upload};
use crate::{Dir, File};

/// The number of files renamed concurrently when a directory is renamed file by file.
const CONCURRENCY: usize = 16;

impl File {
    /// Renames the file within its store.
    ///
    /// On a store that has no atomic rename, this copies the file with its properties, tags,
    /// storage class and encryption key, and then deletes the source. The copy has the permissions
    /// of a new file.
    ///
    /// ```
    /// # let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
    /// let draft = dir.file("draft.txt")?;
    /// draft.write("hello").wait()?;
    /// draft.rename(&dir.file("final.txt")?).overwrite().wait()?;
    /// assert!(!draft.exists().wait()?);
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` if `to` exists, unless [`overwrite`](RenameFile::overwrite) is set.
    /// - `NotFound` or `IsADirectory` if the source is not a file.
    /// - `InvalidInput` if `to` is in another store, or is the source itself.
    /// - `Unsupported` if the store is read-only.
    pub fn rename(&self, to: &File) -> RenameFile {
        RenameFile { source: self.uncached(), destination: to.uncached(), overwrite: false }
    }
}

/// The builder returned by [`File::rename`].
#[derive(Debug)]
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct RenameFile {
    source: File,
    destination: File,
    overwrite: bool,
}

impl RenameFile {
    /// Replaces the destination if it exists.
    pub fn overwrite(mut self) -> Self {
        self.overwrite = true;
        self
    }

    fn into_op(self) -> Op<()> {
        let Self { source, destination, overwrite } = self;
        source.handle.clone().call("rename", move |backend, from| async move {
            validate(&*backend, &source.handle, &destination.handle).await?;
            if backend.stat(&from, Lookup::NoFollow).await?.is_dir() {
                return Err(ErrorKind::IsADirectory.into());
            }
            if !overwrite {
                check_absent(&destination).await?;
            }
            // Where the store supports it, also protect a destination created after the check above.
            let condition = if !overwrite && backend.capabilities().has(Capability::CreateIfAbsent)
            {
                Condition::IfAbsent
            } else {
                Condition::Always
            };
            match backend.rename(&from, destination.path(), &condition).await {
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    copy_and_delete(&backend, &from, destination.path(), condition).await
                }
                result => result,
            }
        })
    }
}

operation!(RenameFile => ());

impl Dir {
    /// Renames the directory within its store.
    ///
    /// This is a single step only on a store with real directories, which includes Azure Data Lake
    /// Storage Gen2. On other stores each file is renamed separately, so a failure can leave some
    /// files under each name.
    ///
    /// ```
    /// # let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
    /// dir.file("staging/a.txt")?.write("a").wait()?;
    /// dir.dir("staging")?.rename(&dir.dir("live")?).wait()?;
    /// assert!(dir.file("live/a.txt")?.exists().wait()?);
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` if `to` exists.
    /// - `NotFound` or `NotADirectory` if the source is not a directory.
    /// - `InvalidInput` if `to` is in another store, is the source itself, or is inside the source.
    /// - `Incomplete` if some files could not be renamed. See [`Error::report`].
    /// - `Unsupported` if the store is read-only.
    pub fn rename(&self, to: &Dir) -> RenameDir {
        let source = self.uncached();
        let destination = to.uncached();
        RenameDir(source.handle.clone().call("rename", |backend, from| async move {
            validate(&*backend, &source.handle, &destination.handle).await?;
            source.stat().await?;
            if destination.handle.stat_if_exists(Lookup::Dir).await?.is_some() {
                return Err(already_exists_error(&destination.handle));
            }
            if backend.may_have_rename() {
                match backend.rename(&from, destination.path(), &Condition::IfAbsent).await {
                    Err(error) if error.kind() == ErrorKind::Unsupported => {
                        return rename_file_by_file(&*backend, &source, &destination).await;
                    }
                    result => return result,
                }
            }
            let capabilities = backend.capabilities();
            if capabilities.has(Capability::Hierarchy) && capabilities.has(Capability::Rename) {
                return backend.rename(&from, destination.path(), &Condition::IfAbsent).await;
            }
            rename_file_by_file(&*backend, &source, &destination).await
        }))
    }
}

wharf_support::plain_call! {
    /// The builder returned by [`Dir::rename`].
    RenameDir => ()
}

/// Renames every file under `source`, and then moves the directory markers.
async fn rename_file_by_file(backend: &dyn Backend, source: &Dir, destination: &Dir) -> Result<()> {
    // Relative to `source`, parents first.
    let mut markers = Vec::new();
    if backend.capabilities().has(Capability::Directories) {
        markers.push(Path::root());
    }

    let mut renames = backend
        .list(source.path(), recursive_options())
        .map(|listed| async move {
            let listed = listed?;
            if listed.stat.is_file() {
                source.file(&listed.path)?.rename(&destination.file(&listed.path)?).await?;
            }
            Ok::<_, Error>(listed)
        })
        .buffered(CONCURRENCY);
    let mut report = Report::default();
    while let Some(result) = renames.next().await {
        match result {
            Ok(listed) if listed.stat.is_dir() => markers.push(listed.path),
            Ok(listed) => report.add_completed(listed.stat.size()),
            Err(error) => report.add_failure(error),
        }
    }
    report.into_result()?;

    // Children first, so that each directory is empty when it is deleted.
    for marker in markers.iter().rev() {
        backend.create_dir(&destination.path().concat(marker)).await?;
        backend.delete_dir(&source.path().concat(marker)).await?;
    }
    Ok(())
}

fn already_exists_error(destination: &Handle) -> Error {
    Error::new(ErrorKind::AlreadyExists, format!("{} already exists", destination.url()))
}

/// Fails if `destination` exists. Without permission to check, that is left to the write's condition.
async fn check_absent(destination: &File) -> Result<()> {
    let has_condition = destination.store().capabilities().has(Capability::CreateIfAbsent);
    match destination.exists().await {
        Ok(true) => Err(already_exists_error(&destination.handle)),
        Ok(false) => Ok(()),
        Err(error) if error.kind() == ErrorKind::PermissionDenied && has_condition => Ok(()),
        Err(error) => Err(error),
    }
}

/// Checks that the store is writable, and that the destination is in it but outside the source.
async fn validate(backend: &dyn Backend, source: &Handle, destination: &Handle) -> Result<()> {
    backend.capabilities().require(Capability::Write)?;
    if source.store.identity() != destination.store.identity() {
        let message = format!("the destination {} is in another store", destination.url());
        return Err(Error::invalid_input(message).with_hint("use `move_to` to move between stores"));
    }
    // Compare the resolved paths, because a symlink can give one place two names.
    let resolved_source = backend.resolve(&source.path).await?;
    let resolved_destination = backend.resolve(&destination.path).await?;
    if resolved_destination.relative_to(&resolved_source).is_some() {
        let url = destination.url();
        let message = format!("the destination {url} is the source itself or is inside it");
        return Err(Error::invalid_input(message));
    }
    Ok(())
}

/// Emulates a rename. The source is deleted only if the copy is confirmed and the source is unchanged.
async fn copy_and_delete(
    backend: &Arc<dyn Backend>,
    from: &Path,
    to: &Path,
    condition: Condition,
) -> Result<()> {
    let stat = backend.stat(from, Lookup::Full).await?;
    check_not_an_alias(&**backend, to).await?;

    let mut options = WriteOptions::default();
    options.condition = condition;
    options.may_check_first = true;
    options.keep_storage_of(&stat, true);
    // This is about to become the only copy.
    options.durable = true;
    options.properties = stat.properties().cloned().unwrap_or_default();
    options.tags = visible_tags(&**backend, from).await?;

    let read_options = ReadOptions::new(.., stat.version().cloned());
    let source = CopySource::new(backend.identity().clone(), from.clone(), stat);
    match backend.copy(&source, to, &options).await {
        Ok(_) => {}
        // There is no server-side copy, or a firewall keeps the service from reading the source. So
        // download the file and upload it again.
        Err(error)
            if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::PermissionDenied) =>
        {
            let body = backend.read(from, read_options).await?.body;
            upload(backend, to, body, &options, UploadSettings::new(DEFAULT_PART_SIZE)).await?;
        }
        Err(error) => return Err(error),
    }

    confirm_copy(&**backend, to, source.stat().size()).await?;
    // Check again, because an alias cannot be detected until a file exists under it.
    check_not_an_alias(&**backend, to).await?;
    delete_copied(&**backend, from, source.stat()).await
}

/// Fails if the store treats `path` as another name. SeaweedFS, for example, treats `a\b` as `a/b`.
///
/// A name is an alias if it can be statted but is not listed. Only unusual names are checked, so an
/// ordinary rename needs no extra request.
async fn check_not_an_alias(backend: &dyn Backend, path: &Path) -> Result<()> {
    if hazards(path.as_str()).is_empty() || backend.stat(path, Lookup::File).await.is_err() {
        return Ok(());
    }
    match is_listed(backend, path).await {
        Ok(true) => Ok(()),
        Ok(false) => {
            let message =
                format!("the store treats {} as an alias of another name", backend.url(path));
            Err(Error::new(ErrorKind::InvalidName, message))
        }
        Err(error) if error.is_retryable() => Err(error),
        // The directory cannot be listed at all, for example for lack of permission.
        Err(_) => Ok(()),
    }
}

//! Deleting files, directories and whole trees.

use std::time::SystemTime;

use futures::StreamExt;
use wharf_core::backend::{Backend, ListOptions, Listed, Lookup};
use wharf_core::{Capability, Error, ErrorKind, Kind, Path, Report, Result, Stat};
use wharf_store_util::evidence::{check_nothing_was_missed, remove_if_link};
use wharf_support::{Op, operation};

use crate::walk::recursive_options;
use crate::{Dir, File};

/// The number of deletions in one batch. S3's `DeleteObjects` accepts at most this many keys:
/// <https://docs.aws.amazon.com/AmazonS3/latest/API/API_DeleteObjects.html>
const BATCH_SIZE: usize = 1000;
/// How many keys that are not valid paths are deleted at once. They cannot be part of a batch.
const KEY_CONCURRENCY: usize = 32;

impl File {
    /// Deletes the file. If it is a symlink, this deletes the symlink and never its target.
    ///
    /// ```
    /// # let file = wharf_fs::Store::new(wharf_memory::Memory::new()).file("a.txt")?;
    /// file.write("hello").wait()?;
    /// file.remove().wait()?;
    /// assert!(file.remove().wait().is_err());
    /// file.remove().missing_ok().wait()?;
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - `NotFound` if the file does not exist, unless [`missing_ok`](RemoveFile::missing_ok) is set
    ///   or the credentials for an object store may only delete.
    /// - `IsADirectory` if the path is a directory.
    /// - `Unsupported` if the store is read-only.
    pub fn remove(&self) -> RemoveFile {
        RemoveFile { file: self.uncached(), missing_ok: false }
    }
}

/// The builder returned by [`File::remove`].
#[derive(Debug)]
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct RemoveFile {
    file: File,
    missing_ok: bool,
}

impl RemoveFile {
    /// Succeeds even if the file does not exist. This also saves a request.
    pub fn missing_ok(mut self) -> Self {
        self.missing_ok = true;
        self
    }

    fn into_op(self) -> Op<()> {
        self.file.handle.call("remove", move |backend, path| async move {
            backend.capabilities().require(Capability::Write)?;
            // `Backend::delete` succeeds on a missing file, so `NotFound` has to come from a stat.
            if !self.missing_ok {
                let is_object_store = !backend.capabilities().has(Capability::Hierarchy);
                match backend.stat(&path, Lookup::NoFollow).await {
                    Ok(stat) if stat.is_dir() => return Err(ErrorKind::IsADirectory.into()),
                    Ok(_) => {}
                    // The credentials may be allowed to delete, but neither to read nor to list.
                    Err(error)
                        if error.kind() == ErrorKind::PermissionDenied && is_object_store => {}
                    Err(error) => return Err(error),
                }
            }
            backend.delete(&path).await
        })
    }
}

operation!(RemoveFile => ());

impl Dir {
    /// Deletes the directory, which must be empty.
    ///
    /// # Errors
    ///
    /// - `DirectoryNotEmpty` if it has any entry.
    /// - `NotFound` or `NotADirectory` if there is no directory at this path.
    /// - `InvalidInput` for the root of a store, which is never deleted.
    pub fn remove(&self) -> Op<()> {
        self.handle.uncached().call("remove", |backend, path| async move {
            if path.is_root() {
                return Err(Error::invalid_input("it is the root of the store"));
            }
            if !backend.stat(&path, Lookup::Dir).await?.is_dir() {
                return Err(ErrorKind::NotADirectory.into());
            }
            match backend.list(&path, ListOptions::default()).next().await {
                None => backend.delete_dir(&path).await,
                Some(Ok(_)) => Err(ErrorKind::DirectoryNotEmpty.into()),
                Some(Err(error)) => Err(error),
            }
        })
    }

    /// Deletes the directory and everything in it, and returns a report of the deleted files.
    ///
    /// Symlinks are deleted, never followed. If the directory does not exist, this succeeds. The root
    /// of a store is emptied, but not deleted.
    ///
    /// ```
    /// # let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
    /// let logs = dir.dir("logs")?;
    /// logs.file("2026/a.txt")?.write("a").wait()?;
    ///
    /// let report = logs.remove_all().wait()?;
    /// assert_eq!(report.completed(), 1);
    /// assert!(!logs.exists().wait()?);
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - `Incomplete` if anything could not be deleted. One failure does not stop the rest, and the
    ///   error's [`report`](Error::report) lists the failures.
    /// - `NotADirectory` if the path is a file, on a store with real directories.
    /// - `InvalidInput` for the root of a file system.
    /// - `Unsupported` if the store is read-only.
    pub fn remove_all(&self) -> RemoveAll {
        let dir = self.uncached();
        RemoveAll(self.handle.uncached().call("remove", |backend, path| async move {
            backend.capabilities().require(Capability::Write)?;
            let has_real_dirs = backend.capabilities().has(Capability::Hierarchy);
            let mut remover = Remover::new(&*backend);

            if has_real_dirs {
                let stat = dir.handle.stat_if_exists(Lookup::NoFollow).await?;
                let kind = stat.as_ref().map(Stat::kind);
                if kind == Some(Kind::File) {
                    return Err(ErrorKind::NotADirectory.into());
                }
                if kind == Some(Kind::Special) && !path.is_root() {
                    // A symlink or other special file. Delete only the entry itself.
                    remover.pending_files.push(Listed::new(path, Stat::special()));
                    return remover.finish().await;
                }
                if backend.resolve(&path).await?.is_root() {
                    return Err(Error::invalid_input("it is the root of the file system"));
                }
            }

            let started = SystemTime::now();
            remover.remove_tree(&path).await;
            remover.flush().await;

            // Deleting a real directory fails unless it is empty, which proves that the listing missed
            // nothing. Any other case needs an explicit check.
            let is_proven_empty = has_real_dirs && !path.is_root();
            if !is_proven_empty
                && remover.report.failed() == 0
                && let Err(error) = check_nothing_was_missed(&*backend, &path, started).await
            {
                remover.report.add_failure(error.at("remove", backend.url(&path)));
            }
            remover.finish().await
        }))
    }

    /// Deletes the files at `paths` under this directory, in batches. A file that does not exist
    /// counts as deleted.
    ///
    /// # Errors
    ///
    /// - `InvalidName` if any path is not valid. Nothing is deleted in that case.
    /// - `Incomplete` if any file could not be deleted. See [`Dir::remove_all`].
    /// - `Unsupported` if the store is read-only.
    pub fn remove_files<P: AsRef<str>>(&self, paths: impl IntoIterator<Item = P>) -> Op<Report> {
        let files: Result<Vec<File>> = paths.into_iter().map(|path| self.file(path)).collect();
        self.handle.call("remove files from", |backend, _| async move {
            backend.capabilities().require(Capability::Write)?;
            let mut remover = Remover::new(&*backend);
            for file in files? {
                // The files are not statted, so they add no bytes to the report.
                remover.pending_files.push(Listed::new(file.handle.path, Stat::file(0)));
                remover.flush_if_full().await;
            }
            remover.finish().await
        })
    }
}

wharf_support::plain_call! {
    /// The builder returned by [`Dir::remove_all`].
    RemoveAll => Report
}

/// Collects deletions and runs them in batches. All paths are relative to the root of the store.
struct Remover<'a> {
    backend: &'a dyn Backend,
    pending_files: Vec<Listed>,
    /// The listed keys that are not valid paths, such as `a//b`.
    pending_keys: Vec<String>,
    /// Directories whose contents are all deleted or pending. Children come before their parents.
    pending_dirs: Vec<Path>,
    report: Report,
}

impl<'a> Remover<'a> {
    fn new(backend: &'a dyn Backend) -> Self {
        Self {
            backend,
            pending_files: Vec::new(),
            pending_keys: Vec::new(),
            pending_dirs: Vec::new(),
            report: Report::default(),
        }
    }

    /// Queues `root` and everything under it, and runs each batch as it fills.
    async fn remove_tree(&mut self, root: &Path) {
        if self.remove_if_symlink(root).await {
            return;
        }
        let mut options = recursive_options();
        options.no_follow = true;
        let mut listing = self.backend.list(root, options);
        // The directories that the listing is currently inside, outermost first.
        let mut open_dirs: Vec<Path> = Vec::new();
        // The listing may already have read through a symlink that the server showed as a directory.
        // Those entries belong to the symlink's target, and must be skipped.
        let mut last_symlink: Option<Path> = None;

        while let Some(item) = listing.next().await {
            let relative_path = match &item {
                Ok(listed) => Some(&listed.path),
                Err(error) => error.entry(),
            };
            if let Some(symlink) = &last_symlink
                && let Some(relative_path) = relative_path
                && root.concat(relative_path).starts_with(symlink)
            {
                continue;
            }
            match item {
                Ok(Listed { path, stat, .. }) => {
                    let path = root.concat(&path);
                    // Once the listing has left a directory, all its contents have been queued.
                    while let Some(finished) = open_dirs.pop_if(|dir| !path.starts_with(dir)) {
                        self.pending_dirs.push(finished);
                    }
                    if !stat.is_dir() {
                        self.pending_files.push(Listed::new(path, stat));
                    } else if self.remove_if_symlink(&path).await {
                        last_symlink = Some(path);
                    } else {
                        open_dirs.push(path);
                    }
                }
                Err(error) => match error.key() {
                    Some(key) => self.pending_keys.push(key.to_owned()),
                    None => self.report.add_failure(error.at("list", self.backend.url(root))),
                },
            }
            self.flush_if_full().await;
        }

        self.pending_dirs.extend(open_dirs.into_iter().rev());
        let stores_dirs = self.backend.capabilities().has(Capability::Directories);
        if stores_dirs && !root.is_root() && self.report.failed() == 0 {
            self.pending_dirs.push(root.clone());
        }
    }

    /// Deletes `dir` if it is really a symlink. Returns `true` if the caller must not descend into it.
    async fn remove_if_symlink(&mut self, dir: &Path) -> bool {
        match remove_if_link(self.backend, dir).await {
            Ok(false) => false,
            Ok(true) => {
                self.report.add_completed(0);
                true
            }
            // The check was inconclusive, so this may still be a symlink.
            Err(error) => {
                self.report.add_failure(error.at("remove", self.backend.url(dir)));
                true
            }
        }
    }

    async fn flush_if_full(&mut self) {
        if self.pending_files.len() + self.pending_keys.len() + self.pending_dirs.len()
            >= BATCH_SIZE
        {
            self.flush().await;
        }
    }

    /// Runs the pending deletions. Files go first, so that the directories are empty.
    async fn flush(&mut self) {
        self.flush_files().await;
        self.flush_keys().await;
        self.flush_dirs().await;
    }

    async fn flush_keys(&mut self) {
        let backend = self.backend;
        let mut results = futures::stream::iter(std::mem::take(&mut self.pending_keys))
            .map(|key| async move { (backend.delete_key(&key).await, key) })
            .buffered(KEY_CONCURRENCY);
        while let Some((result, key)) = results.next().await {
            match result {
                Ok(()) if key.ends_with('/') => {}
                Ok(()) => self.report.add_completed(0),
                Err(error) => {
                    self.report.add_failure(error.at("remove", format!("the key {key:?}")))
                }
            }
        }
    }

    async fn flush_files(&mut self) {
        if self.pending_files.is_empty() {
            return;
        }
        let paths: Vec<Path> = self.pending_files.iter().map(|file| file.path.clone()).collect();
        let results = self.backend.delete_many(&paths).await;
        for (file, result) in self.pending_files.drain(..).zip(results) {
            match result {
                Ok(()) => self.report.add_completed(file.stat.size()),
                Err(error) => {
                    self.report.add_failure(error.at("remove", self.backend.url(&file.path)));
                }
            }
        }
    }

    async fn flush_dirs(&mut self) {
        for dir in self.pending_dirs.drain(..) {
            let Err(error) = self.backend.delete_dir(&dir).await else { continue };
            // A file that could not be deleted is reported once, not again for each of its parents.
            let is_already_reported =
                error.kind() == ErrorKind::DirectoryNotEmpty && self.report.failed() > 0;
            if !is_already_reported {
                self.report.add_failure(error.at("remove", self.backend.url(&dir)));
            }
        }
    }

    async fn finish(mut self) -> Result<Report> {
        self.flush().await;
        self.report.into_result()
    }
}

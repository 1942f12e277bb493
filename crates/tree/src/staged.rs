//! Writes a file under a temporary name and publishes it by renaming.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_store_util::{ABORT_TIMEOUT, none_if_missing};
use wharf_support::{Cleanup, lock};

use crate::edit::rename_into_place;
use crate::temp_files::temp_path_beside;
use crate::{EditableTree, TempFileCleaner, prepare};

/// How many symlinks a name may pass through. Linux has the same limit.
const MAX_LINKS: usize = 40;
/// Cleaning a directory costs a listing, which would slow down smaller writes.
const MIN_SIZE_FOR_CLEANING: u64 = 1 << 20;
/// How long a server gets to finish the requests of a writer that was dropped.
const GRACE_PERIOD: Duration = Duration::from_millis(500);

type CreateRequest = Shared<BoxFuture<'static, Result<()>>>;

/// A file that is written under a temporary name, and published by a rename.
///
/// Call [`StagedFile::begin`], write the content to [`StagedFile::temp`], and pass the result to
/// [`StagedFile::finish`]. If the value is dropped before that, the temporary file is removed in
/// the background.
#[derive(Debug)]
pub struct StagedFile<T: EditableTree> {
    tree: Arc<T>,
    /// The temporary path, which the caller creates and writes to.
    pub temp: Path,
    /// The file that will be replaced, if there is one.
    pub old: Option<Stat>,
    target: Path,
    condition: Condition,
    /// The request given to [`StagedFile::create_with`], while it is in flight.
    create_request: Mutex<Option<CreateRequest>>,
    is_finished: bool,
}

impl<T: EditableTree> StagedFile<T> {
    /// Checks that `path` may be written, creates its parents, and picks a temporary name.
    ///
    /// If `path` is a symlink, the file that it points to is the one that will be replaced.
    ///
    /// # Errors
    ///
    /// `IsADirectory` if `path` is a directory, `NotADirectory` if a parent is a file, and
    /// `AlreadyExists` if `options` require a new file and there is one.
    pub async fn begin(tree: Arc<T>, path: &Path, options: &WriteOptions) -> Result<Self> {
        let mut target = path.clone();
        for _ in 0..MAX_LINKS {
            let old = prepare(&*tree, &target, &options.condition).await?;
            if old.as_ref().is_some_and(|old| old.kind() == Kind::Special) {
                target = tree.link_target(&target).await?;
                continue;
            }
            let temp =
                if tree.writes_in_place() { target.clone() } else { temp_path_beside(&target)? };
            return Ok(Self {
                tree,
                temp,
                old,
                target,
                condition: options.condition.clone(),
                create_request: Mutex::default(),
                is_finished: false,
            });
        }
        Err(Error::invalid_input("its symbolic links form a loop"))
    }

    /// Whether [`StagedFile::temp`] is the final path, because the store
    /// [writes in place](EditableTree::writes_in_place). The caller must then truncate an existing
    /// file, unless the write requires a new one.
    pub fn is_in_place(&self) -> bool {
        self.temp == self.target
    }

    /// Whether a failed write should remove its file. A file that was there before is never removed.
    fn owns_file(&self) -> bool {
        !self.is_in_place() || self.old.is_none()
    }

    /// Awaits a `request` that creates the temporary file.
    ///
    /// Use this if the server may carry out a request long after the client has hung up. If the
    /// `StagedFile` is dropped, the request then keeps running until there is a file to remove.
    pub async fn create_with(
        &self,
        request: impl Future<Output = Result<()>> + Send + 'static,
    ) -> Result<()> {
        let request = request.boxed().shared();
        *lock(&self.create_request) = Some(request.clone());
        let result = request.await;
        *lock(&self.create_request) = None;
        result
    }

    /// Publishes the file. `written` is the number of bytes written, or the error that stopped that.
    ///
    /// # Errors
    ///
    /// The error in `written`, `InvalidData` if the server holds another number of bytes, or the
    /// error of the rename. In each case the temporary file is removed.
    pub async fn finish(mut self, written: Result<u64>, cleaner: &TempFileCleaner) -> Result<Stat> {
        let result = match written {
            Ok(size) => self.publish(size).await,
            Err(error) => Err(error),
        };
        match &result {
            Ok(stat) if stat.size() >= MIN_SIZE_FOR_CLEANING => {
                cleaner.clean_beside(&*self.tree, &self.target).await
            }
            Ok(_) => {}
            // Another writer has created the file in the meantime.
            Err(error) if self.is_in_place() && error.kind() == ErrorKind::AlreadyExists => {}
            Err(_) if !self.owns_file() => {}
            Err(_) => remove_or_warn(&*self.tree, &self.temp).await,
        }
        self.is_finished = true;
        result
    }

    async fn publish(&self, size: u64) -> Result<Stat> {
        let stat = self.tree.lstat(&self.temp).await?;
        if stat.size() != size {
            let message = format!("{size} bytes were sent, and the server holds {}", stat.size());
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
        if !self.is_in_place() {
            rename_into_place(&*self.tree, &self.temp, &stat, &self.target, &self.condition)
                .await?;
        }
        Ok(stat)
    }
}

impl<T: EditableTree> Drop for StagedFile<T> {
    fn drop(&mut self) {
        if !self.is_finished && self.owns_file() {
            let request = lock(&self.create_request).take();
            Cleanup::in_background(remove_after_drop(
                self.tree.clone(),
                self.temp.clone(),
                request,
            ));
        }
    }
}

async fn remove_with_timeout(tree: &impl EditableTree, temp: &Path) -> Result<()> {
    match tokio::time::timeout(ABORT_TIMEOUT, tree.remove_file(temp)).await {
        Ok(result) => result,
        Err(_) => Err(ErrorKind::TimedOut.into()),
    }
}

async fn remove_or_warn(tree: &impl EditableTree, temp: &Path) {
    if none_if_missing(remove_with_timeout(tree, temp).await).is_err() {
        tracing::warn!(url = tree.url_of(temp.as_str()), "an unfinished file remains");
    }
}

/// Removes the temporary file of a dropped writer.
///
/// A request that was in flight may still create the file, or hold it open. So this waits for the
/// file to be created, and tries a second time if the removal fails.
async fn remove_after_drop(
    tree: Arc<impl EditableTree>,
    temp: Path,
    create_request: Option<CreateRequest>,
) {
    if let Some(request) = create_request {
        let file_appears = async {
            while tree.lstat(&temp).await.is_err() {
                tokio::time::sleep(GRACE_PERIOD).await;
            }
        };
        let either = futures::future::select(request, file_appears.boxed());
        let _ = tokio::time::timeout(ABORT_TIMEOUT, either).await;
    }
    if remove_with_timeout(&*tree, &temp).await.is_err() {
        tokio::time::sleep(GRACE_PERIOD).await;
        remove_or_warn(&*tree, &temp).await;
    }
}

//! Writes a file under a temporary name and publishes it by renaming, or writes it in place.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_store_util::refusal::{is_refusal, mark_temp_file_left};
use wharf_store_util::{ABORT_TIMEOUT, none_if_missing};
use wharf_support::{Cleanup, lock};

use crate::edit::rename_into_place;
use crate::hints::{add_hint, suggest_in_place};
use crate::temp_files::temp_path_beside;
use crate::{EditableTree, TempFileCleaner, prepare};

/// How many symlinks a name may pass through. Linux has the same limit.
const MAX_LINKS: usize = 40;
/// Cleaning a directory costs a listing, which would slow down smaller writes.
const MIN_SIZE_FOR_CLEANING: u64 = 1 << 20;
/// How long a server gets to finish the requests of a writer that was dropped.
const GRACE_PERIOD: Duration = Duration::from_millis(500);

const MAY_BE_INCOMPLETE: &str = "the file on the server may be incomplete";

type CreateRequest = Shared<BoxFuture<'static, Result<()>>>;

/// How [`StagedFile::open_with`] asks a store to open the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenMode {
    /// Create the file, and fail with `AlreadyExists` if there is one.
    CreateNew,
    /// Create the file, or empty the one that is there.
    Truncate,
}

/// A file that is written under a temporary name, and published by a rename.
///
/// Call [`StagedFile::begin`], write the content to [`StagedFile::temp`], and pass the result to
/// [`StagedFile::finish`]. If the value is dropped before that, the temporary file is removed in
/// the background.
///
/// On a store that [writes in place](EditableTree::writes_in_place) there is no temporary name and no
/// rename. The file may then be someone else's, so it is removed after a failure only if
/// [`StagedFile::open_with`] has created it.
#[derive(Debug)]
pub struct StagedFile<T: EditableTree> {
    tree: Arc<T>,
    /// The temporary path, which the caller creates and writes to.
    pub temp: Path,
    /// The file that will be replaced, if there is one and the server shows it.
    pub old: Option<Stat>,
    target: Path,
    condition: Condition,
    /// The request given to [`StagedFile::create_with`], while it is in flight.
    create_request: Mutex<Option<CreateRequest>>,
    /// Whether the server has confirmed that this write created the file.
    was_created: AtomicBool,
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
                was_created: AtomicBool::new(false),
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

    /// Calls `open` to open [`StagedFile::temp`] in the right mode, and returns its result.
    ///
    /// Use this only if the server enforces [`OpenMode::CreateNew`]. `open` may be called twice.
    pub async fn open_with<H, F: Future<Output = Result<H>>>(
        &self,
        open: impl Fn(OpenMode) -> F,
    ) -> Result<H> {
        // A temporary name is unique to this write, so a retry can safely overwrite it.
        if !self.is_in_place() || self.old.is_some() {
            return open(OpenMode::Truncate).await;
        }
        let may_replace = self.condition == Condition::Always;
        match open(OpenMode::CreateNew).await {
            Ok(handle) => {
                self.was_created.store(true, Relaxed);
                Ok(handle)
            }
            // The server did not show the file, or it has been created since.
            Err(error) if error.kind() == ErrorKind::AlreadyExists && may_replace => {
                open(OpenMode::Truncate).await
            }
            Err(error) => Err(error),
        }
    }

    /// Returns the `result` of setting the written file's time or mode.
    ///
    /// A write in place ignores a refusal, and a file that the server has already taken away. The
    /// content has been delivered by then.
    pub fn check_attributes_set(&self, result: Result<()>) -> Result<()> {
        match result {
            Err(error) if self.is_in_place() && is_out_of_reach(&error) => {
                tracing::debug!(%error, "the file keeps the server's time and mode");
                Ok(())
            }
            result => result,
        }
    }

    /// Whether it is certain that the file is this write's own, so that a failure should remove it.
    fn owns_file(&self) -> bool {
        !self.is_in_place() || self.was_created.load(Relaxed)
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
    /// error of the rename. In each case the temporary file is removed, or the error says what
    /// remains.
    pub async fn finish(mut self, written: Result<u64>, cleaner: &TempFileCleaner) -> Result<Stat> {
        let result = if self.is_in_place() {
            self.finish_in_place(written).await
        } else {
            self.finish_by_renaming(written, cleaner).await
        };
        self.is_finished = true;
        result
    }

    async fn finish_by_renaming(
        &self,
        written: Result<u64>,
        cleaner: &TempFileCleaner,
    ) -> Result<Stat> {
        let was_uploaded = written.is_ok();
        let error = match self.publish(written).await {
            Ok(stat) => {
                if stat.size() >= MIN_SIZE_FOR_CLEANING {
                    cleaner.clean_beside(&*self.tree, &self.target).await;
                }
                return Ok(stat);
            }
            Err(error) => error,
        };
        let is_refused = is_from_server(&error) && is_out_of_reach(&error);
        let error = if is_refused { suggest_in_place(&*self.tree, error) } else { error };

        if none_if_missing(remove_with_timeout(&*self.tree, &self.temp).await).is_ok() {
            return Err(error);
        }
        // A server that refuses a name also refuses to delete it, although no such file exists.
        if is_refused && !was_uploaded && self.tree.lstat(&self.temp).await.is_err() {
            return Err(error);
        }
        warn_of_unfinished_file(&*self.tree, &self.temp);
        Err(if is_refused { mark_temp_file_left(error) } else { error })
    }

    async fn publish(&self, written: Result<u64>) -> Result<Stat> {
        let size = written?;
        let stat = self.tree.lstat(&self.temp).await?;
        check_size(&stat, size)?;
        rename_into_place(&*self.tree, &self.temp, &stat, &self.target, &self.condition).await?;
        Ok(stat)
    }

    async fn finish_in_place(&self, written: Result<u64>) -> Result<Stat> {
        let size = match written {
            Ok(size) => size,
            Err(error) => return Err(self.clean_up_in_place(error).await),
        };
        let stat = match self.tree.lstat(&self.target).await {
            Ok(stat) => stat,
            // The server has accepted every byte, which is all that a drop folder may ever tell.
            Err(error) => {
                tracing::debug!(%error, "cannot check the size of the written file");
                return Ok(Stat::file(size));
            }
        };
        match check_size(&stat, size) {
            Ok(()) => Ok(stat),
            // The file is kept, because the other size may be that of another writer's upload.
            Err(error) => Err(add_hint(error, MAY_BE_INCOMPLETE)),
        }
    }

    /// Removes the file of a failed write in place if that is safe, and else says that it remains.
    async fn clean_up_in_place(&self, error: Error) -> Error {
        if self.owns_file() {
            // If the file is missing, the server may have passed the partial content on.
            if remove_with_timeout(&*self.tree, &self.target).await.is_ok() {
                return error;
            }
        } else if is_from_server(&error) && is_refusal_to_open(&error) {
            return error;
        }
        add_hint(error, MAY_BE_INCOMPLETE)
    }
}

impl<T: EditableTree> Drop for StagedFile<T> {
    fn drop(&mut self) {
        if self.is_finished {
            return;
        }
        if self.owns_file() {
            let request = lock(&self.create_request).take();
            Cleanup::in_background(remove_after_drop(
                self.tree.clone(),
                self.temp.clone(),
                request,
            ));
        } else {
            tracing::warn!(url = self.tree.url_of(self.target.as_str()), "{MAY_BE_INCOMPLETE}");
        }
    }
}

fn check_size(stat: &Stat, sent: u64) -> Result<()> {
    if stat.size() == sent {
        return Ok(());
    }
    let message = format!("{sent} bytes were sent, and the server holds {}", stat.size());
    Err(Error::new(ErrorKind::InvalidData, message))
}

/// An error that already names its operation came with the body, from reading the source.
fn is_from_server(error: &Error) -> bool {
    error.operation().is_none()
}

/// Whether the server refuses access to a file that is being written, hides it, or has taken it away.
fn is_out_of_reach(error: &Error) -> bool {
    is_refusal(error) || error.kind() == ErrorKind::NotFound
}

/// Whether `error` is of a kind that a server reports before it accepts any data.
fn is_refusal_to_open(error: &Error) -> bool {
    use ErrorKind::*;
    matches!(error.kind(), AlreadyExists | PermissionDenied | InvalidName | IsADirectory)
}

async fn remove_with_timeout(tree: &impl EditableTree, temp: &Path) -> Result<()> {
    match tokio::time::timeout(ABORT_TIMEOUT, tree.remove_file(temp)).await {
        Ok(result) => result,
        Err(_) => Err(ErrorKind::TimedOut.into()),
    }
}

async fn remove_or_warn(tree: &impl EditableTree, temp: &Path) {
    if none_if_missing(remove_with_timeout(tree, temp).await).is_err() {
        warn_of_unfinished_file(tree, temp);
    }
}

fn warn_of_unfinished_file(tree: &impl EditableTree, path: &Path) {
    tracing::warn!(url = tree.url_of(path.as_str()), "an unfinished file remains");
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

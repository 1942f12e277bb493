//! Removes the source directories that are empty after a tree has been moved.

use futures::{StreamExt, TryStreamExt};
use wharf_core::backend::{Backend, Completeness, ListOptions, Listing, Lookup};
use wharf_core::{Capability, Error, ErrorKind, Path, Result, Stat};
use wharf_store_util::evidence::check_nothing_was_missed;
use wharf_store_util::looks_like_placeholder;
use wharf_support::lock;

use crate::context::TransferContext;
use crate::scan::ProtectedPaths;

/// Removes the empty directories at and below `root`.
///
/// Records a failure if the source still has files that the move's listing did not show.
pub(crate) async fn remove_source_dirs(
    context: &TransferContext,
    root: &Path,
    protected: &ProtectedPaths,
) -> Result<()> {
    let store = &*context.source_store;
    let capabilities = store.capabilities();
    // A store that hides files would delete them along with their directory.
    if capabilities.has(Capability::HidesFiles) {
        return Ok(());
    }
    let mut missed_files_error = None;
    if capabilities.has(Capability::Directories) {
        missed_files_error = remove_empty_dirs(context, root, protected).await?;
    }
    // Skipped files stay in the source on purpose, and would look as if they had been missed.
    let has_skipped_files = lock(&context.run_state.report).skipped() > 0;
    if missed_files_error.is_none() && !has_skipped_files {
        missed_files_error = check_nothing_was_missed(store, root, context.started).await.err();
    }
    if let Some(error) = missed_files_error {
        context.record_failure(error.at("move all of", store.url(root)));
    }
    Ok(())
}

fn list_recursively(store: &dyn Backend, dir: &Path) -> Listing {
    let mut options = ListOptions::default();
    options.recursive = true;
    options.no_follow = true;
    store.list(dir, options)
}

/// Removes each directory that lists as empty, children first.
///
/// Returns the error for the first one that turned out to contain hidden files, if any did.
async fn remove_empty_dirs(
    context: &TransferContext,
    root: &Path,
    protected: &ProtectedPaths,
) -> Result<Option<Error>> {
    let mut listing = list_recursively(&*context.source_store, root);
    // The directories that the listing is inside and has seen no file in, outermost first.
    let mut empty_dirs = Vec::new();
    if !root.is_root() {
        empty_dirs.push(root.clone());
    }
    let mut first_error = None;
    while let Some(listed) = listing.try_next().await? {
        let path = root.concat(&listed.path);
        // The directories that the listing has just left were empty.
        while let Some(dir) = empty_dirs.pop_if(|dir| !path.starts_with(dir)) {
            let error = remove_dir(context, &dir).await?;
            first_error = first_error.or(error);
        }
        let is_dir = listed.stat.is_dir()
            || is_placeholder(&*context.source_store, &path, &listed.stat).await;
        if is_dir && !protected.is_in_destination(&listed.path) {
            empty_dirs.push(path);
        } else {
            // This entry stays, and so do all the directories above it.
            empty_dirs.clear();
        }
    }
    while let Some(dir) = empty_dirs.pop() {
        let error = remove_dir(context, &dir).await?;
        first_error = first_error.or(error);
    }
    Ok(first_error)
}

/// Whether the listed file is a folder placeholder. One is listed as a file once its folder is empty.
async fn is_placeholder(store: &dyn Backend, path: &Path, listed: &Stat) -> bool {
    let could_be = listed.size() == 0 && store.capabilities().has(Capability::Properties);
    could_be && store.stat(path, Lookup::Full).await.is_ok_and(|stat| looks_like_placeholder(&stat))
}

/// Removes `dir` if it is empty. Returns `Ok(Some(error))` if it seems to contain hidden files.
async fn remove_dir(context: &TransferContext, dir: &Path) -> Result<Option<Error>> {
    let store = &*context.source_store;
    let error = match store.delete_dir(dir).await {
        Ok(()) => return Ok(None),
        Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty => error,
        Err(error) => return Err(error.at("remove", store.url(dir))),
    };
    // Another program may have just created a file there, which is not a failure. If the store's
    // listings are complete, that is the only explanation.
    if store.completeness() == Completeness::Complete {
        return Ok(None);
    }
    let mut listing = list_recursively(store, dir);
    while let Some(Ok(listed)) = listing.next().await {
        let is_new = listed.stat.modified().is_some_and(|time| time >= context.started);
        if listed.stat.is_file() && is_new {
            return Ok(None);
        }
    }
    let hint = "every file that the server lists was moved, but it may be hiding others";
    Ok(Some(error.with_hint(hint).at("remove", store.url(dir))))
}

//! Rejects a file whose destination is inside the source or behind a symlink.

use wharf_core::{ErrorKind, Path, Result};

use crate::Job;
use crate::context::TransferContext;
use crate::errors::{
    destination_inside_source, destination_is_source_archive, move_through_symlink,
    write_through_symlink,
};
use crate::settings::Mode;
use crate::validate::contains_source_archive;

/// Fails if writing to `destination` could overwrite a different file than the intended one.
///
/// `path` is relative to the roots, and `destination` is the full path in the destination store.
pub(crate) async fn check_destination(
    context: &TransferContext,
    path: &Path,
    destination: &Path,
) -> Result<()> {
    // `validate` has checked a single file. An empty directory contains neither the source nor a
    // symlink.
    if !context.is_tree || context.destination_was_empty {
        return Ok(());
    }
    check_outside_source(context, destination).await?;
    let url = || context.destination_store.url(destination);
    match context.settings.mode {
        // Through a symlink, a sync would modify some other file on every run.
        Mode::Sync(_) => {
            // The scan has found the symlinks that `resolve` cannot see, from the listing.
            if resolves_elsewhere(context, path, destination).await? {
                return Err(write_through_symlink(&url()));
            }
        }
        // Through a symlink, a queue message could make a worker write outside its destination.
        Mode::Work(_) => {
            if resolves_elsewhere(context, path, destination).await?
                || context.is_behind_hidden_symlink(path).await?
            {
                return Err(write_through_symlink(&url()));
            }
        }
        // Through a symlink, two sources could be written to one file, and then both be deleted.
        Mode::Move => match parent_is_behind_symlink(context, path, destination).await {
            Ok(true) => return Err(move_through_symlink(&url())),
            Ok(false) => {}
            // A drop folder may allow no look at its directories.
            Err(error)
                if error.kind() == ErrorKind::PermissionDenied
                    && context.destination_store.writes_in_place() => {}
            Err(error) => return Err(error),
        },
        Mode::Copy | Mode::Plan(_) => {}
    }
    Ok(())
}

/// Fails if `destination` is inside the source, or is the archive that contains it.
///
/// This can happen when the source is inside the destination directory, as when a tree is moved up
/// one level.
async fn check_outside_source(context: &TransferContext, destination: &Path) -> Result<()> {
    let store = &*context.destination_store;
    let source = &context.resolved.source;
    if context.is_same_service() && store.resolve(destination).await?.relative_to(source).is_some()
    {
        return Err(destination_inside_source(&store.url(destination)));
    }
    let contains_archive =
        |location: &_| contains_source_archive(location, source, &*context.source_store, store);
    // The root is tested first because that needs no request.
    if contains_archive(&context.resolved.destination)
        && contains_archive(&store.resolve(destination).await?)
    {
        return Err(destination_is_source_archive(&store.url(destination)));
    }
    Ok(())
}

/// Like [`check_outside_source`], for a source that is inside the destination under another URL.
///
/// Detecting that takes a probe. An affected file has a parent directory with the same name as the
/// source directory, so only such directories are probed.
pub(super) async fn check_outside_aliased_source(job: &Job) -> Result<()> {
    let context = &job.context;
    let could_lose_source_file =
        context.is_tree && !context.destination_was_empty && context.settings.may_delete();
    if !could_lose_source_file || !context.may_be_aliased() {
        return Ok(());
    }
    let source_root = job.source_root()?;
    for parent in job.path().parents() {
        if parent.is_root() || parent.name() != source_root.path().name() {
            continue;
        }
        let candidate = context.names.root().dir(&parent)?;
        if context.aliases.is_same_directory(&source_root, &candidate).await? {
            return Err(destination_inside_source(job.target()));
        }
    }
    Ok(())
}

/// Whether a symlink makes `destination` resolve to anything but `path` in the destination directory.
async fn resolves_elsewhere(
    context: &TransferContext,
    path: &Path,
    destination: &Path,
) -> Result<bool> {
    if !context.destination_store.has_symlinks() {
        return Ok(false);
    }
    let resolved = context.destination_store.resolve(destination).await?;
    let Some(resolved_path) = resolved.relative_to(&context.resolved.destination) else {
        return Ok(true);
    };
    // A case-insensitive disk resolves a name to the case in which it is stored.
    Ok(resolved_path.as_str().to_lowercase() != path.as_str().to_lowercase())
}

/// Whether a visible or a hidden symlink leads to the parent directory of `destination`.
async fn parent_is_behind_symlink(
    context: &TransferContext,
    path: &Path,
    destination: &Path,
) -> Result<bool> {
    Ok(parent_resolves_elsewhere(context, path, destination).await?
        || context.is_behind_hidden_symlink(path).await?)
}

/// Like [`resolves_elsewhere`], but only for the parent directory. A move may rename over a
/// `destination` that is itself a symlink.
async fn parent_resolves_elsewhere(
    context: &TransferContext,
    path: &Path,
    destination: &Path,
) -> Result<bool> {
    let (Some(expected), Some(parent)) = (path.parent(), destination.parent()) else {
        return Ok(false);
    };
    let resolved = context.destination_store.resolve(&parent).await?;
    Ok(resolved.relative_to(&context.resolved.destination) != Some(expected))
}

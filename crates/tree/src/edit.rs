//! Changes to a file tree that create parent directories, are safe to retry, and fail precisely.

use wharf_core::backend::Condition;
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};
use wharf_store_util::moving::is_same_file;
use wharf_store_util::none_if_missing;
use wharf_store_util::refusal::is_refusal;
use wharf_support::unique_id;

use crate::EditableTree;
use crate::hints::suggest_in_place;

/// Creates a directory and its missing parents.
pub async fn create_dirs(tree: &impl EditableTree, path: &Path) -> Result<()> {
    let mut missing = Vec::new();
    for dir in std::iter::once(path.clone()).chain(path.parents()) {
        let existing = match none_if_missing(tree.stat(&dir).await) {
            Err(error) if tree.writes_in_place() && is_refusal(&error) => {
                return create_dirs_without_stat(tree, path).await;
            }
            existing => existing?,
        };
        match existing {
            Some(stat) if stat.is_dir() => break,
            Some(_) => {
                let message = format!("{} is a file, not a directory", tree.url_of(dir.as_str()));
                return Err(Error::new(ErrorKind::NotADirectory, message));
            }
            None => missing.push(dir),
        }
    }
    for dir in missing.iter().rev() {
        // A failure is harmless if another writer has created the directory in the meantime.
        if let Err(error) = tree.make_dir(dir).await {
            match none_if_missing(tree.stat(dir).await)? {
                Some(stat) if stat.is_dir() => {}
                Some(_) => return Err(ErrorKind::NotADirectory.into()),
                None => return Err(error),
            }
        }
    }
    Ok(())
}

/// Tries to create each directory of `path`, on a server that will not say which of them exist.
///
/// A refusal is ignored, because servers also refuse to create a directory that exists.
async fn create_dirs_without_stat(tree: &impl EditableTree, path: &Path) -> Result<()> {
    let mut dir = Path::root();
    for name in path.segments() {
        dir = dir.join(name)?;
        match tree.make_dir(&dir).await {
            Err(error) if is_refusal(&error) || error.kind() == ErrorKind::AlreadyExists => {
                tracing::debug!(%error, %dir, "assuming that the directory exists");
            }
            result => result?,
        }
    }
    Ok(())
}

/// Checks that a file may be written at `path`, and creates its parents.
///
/// Returns the file or symlink that is there now. The caller decides whether to follow a symlink.
/// A store that [writes in place](EditableTree::writes_in_place) also gets `None` if the server
/// refuses to say what is there.
pub async fn prepare(
    tree: &impl EditableTree,
    path: &Path,
    condition: &Condition,
) -> Result<Option<Stat>> {
    let existing = match none_if_missing(tree.lstat(path).await) {
        Err(error) if is_refusal(&error) && tree.writes_in_place() => None,
        Err(error) if is_refusal(&error) => return Err(suggest_in_place(tree, error)),
        existing => existing?,
    };
    match &existing {
        None => {
            check_replaceable(None, condition)?;
            create_dirs(tree, &path.parent().unwrap_or_default()).await?;
        }
        Some(link) if link.kind() == Kind::Special => check_replaceable(None, condition)?,
        Some(stat) => check_replaceable(Some(stat), condition)?,
    }
    Ok(existing)
}

/// Refuses a directory where a file is needed.
pub fn check_not_dir(stat: &Stat) -> Result<()> {
    if stat.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Ok(()) }
}

/// Fails unless `path` is an empty directory.
///
/// Call it in [`EditableTree::remove_dir`] if the server deletes a directory with its contents.
pub async fn check_empty(tree: &impl EditableTree, path: &Path) -> Result<()> {
    if !tree.lstat(path).await?.is_dir() {
        return Err(ErrorKind::NotFound.into());
    }
    if !tree.read_dir(path).await?.is_empty() {
        return Err(ErrorKind::DirectoryNotEmpty.into());
    }
    Ok(())
}

/// Refuses `path` if the server matched it to a file that is stored under another name.
pub fn check_spelling(path: &Path, stored_name: &str) -> Result<()> {
    if path.name() == stored_name {
        return Ok(());
    }
    let message =
        format!("the server takes {:?} for {stored_name:?}, which already exists", path.name());
    Err(Error::new(ErrorKind::InvalidName, message))
}

/// Implements [`EditableTree::rename_over`] for a server that cannot rename over a file.
///
/// The old file is first renamed to a backup, which is restored if the replacement fails. Wharf
/// never cleans up such a backup, because after a crash it may be the only copy. A reader can find
/// the file missing between the two steps, so the store must not declare `AtomicWrite`.
pub async fn replace_in_steps(tree: &impl EditableTree, from: &Path, target: &Path) -> Result<()> {
    let Err(error) = tree.rename_to_free(from, target).await else { return Ok(()) };

    // Go on only if the obstacle was a file at `target`.
    tree.lstat(from).await?;
    let existing = none_if_missing(tree.lstat(target).await)?;
    if existing.is_none_or(|stat| stat.is_dir()) {
        return Err(error);
    }

    let backup = target.with_name(&wharf_core::internal::set_aside_name(&unique_id()?))?;
    let mention_backup = |error: Error| {
        error.with_hint(format!("the old file may be at {}", tree.url_of(backup.as_str())))
    };
    rename_checked(tree, target, &backup).await.map_err(mention_backup)?;
    if let Err(error) = rename_checked(tree, from, target).await {
        rename_checked(tree, &backup, target).await.map_err(mention_backup)?;
        return Err(error);
    }
    none_if_missing(tree.remove_file(&backup).await).map_err(mention_backup)?;
    Ok(())
}

/// Renames to an unused name, and after a failure checks whether the rename happened anyway.
///
/// If a response is lost, the retry fails although the first request was carried out.
async fn rename_checked(tree: &impl EditableTree, from: &Path, to: &Path) -> Result<()> {
    let Err(error) = tree.rename_to_free(from, to).await else { return Ok(()) };
    let source_is_gone = none_if_missing(tree.lstat(from).await)?.is_none();
    if source_is_gone && tree.lstat(to).await.is_ok() { Ok(()) } else { Err(error) }
}

/// Implements [`Backend::delete`](wharf_core::backend::Backend::delete).
pub async fn delete_file(tree: &impl EditableTree, path: &Path) -> Result<()> {
    let Err(error) = none_if_missing(tree.remove_file(path).await) else { return Ok(()) };
    if error.kind() == ErrorKind::IsADirectory {
        return Err(error);
    }
    if tree.lstat_exact(path).await.is_ok_and(|stat| stat.is_dir()) {
        return Err(ErrorKind::IsADirectory.into());
    }
    Err(error)
}

/// Implements [`Backend::delete_dir`](wharf_core::backend::Backend::delete_dir).
pub async fn delete_dir(tree: &impl EditableTree, path: &Path) -> Result<()> {
    let Err(error) = none_if_missing(tree.remove_dir(path).await) else { return Ok(()) };
    if tree.read_dir(path).await.is_ok_and(|names| !names.is_empty()) {
        return Err(ErrorKind::DirectoryNotEmpty.into());
    }
    Err(error)
}

/// Implements [`Backend::rename`](wharf_core::backend::Backend::rename).
pub async fn rename(
    tree: &impl EditableTree,
    from: &Path,
    to: &Path,
    condition: &Condition,
) -> Result<()> {
    let source = tree.lstat(from).await?;
    let existing = none_if_missing(tree.lstat(to).await)?;
    check_replaceable(existing.as_ref(), condition)?;
    match &existing {
        None => create_dirs(tree, &to.parent().unwrap_or_default()).await?,
        Some(_) if source.is_dir() => return Err(ErrorKind::NotADirectory.into()),
        Some(existing) if existing.is_file() => check_different_files(tree, from, to).await?,
        Some(_) => {}
    }
    rename_into_place(tree, from, &source, to, condition).await
}

/// Renaming a symlink over the file that it points to would destroy the only copy of the data.
async fn check_different_files(tree: &impl EditableTree, from: &Path, to: &Path) -> Result<()> {
    let real_source = none_if_missing(tree.real_path(from).await)?;
    let real_destination = tree.real_path(to).await?;
    if real_source == Some(real_destination) {
        return Err(Error::invalid_input("the source and the destination are the same file"));
    }
    Ok(())
}

fn check_replaceable(existing: Option<&Stat>, condition: &Condition) -> Result<()> {
    match (existing, condition) {
        (Some(existing), _) if existing.is_dir() => Err(ErrorKind::IsADirectory.into()),
        (Some(_), Condition::IfAbsent) => Err(condition.failure()),
        (_, Condition::Always | Condition::IfAbsent) => Ok(()),
        _ => Err(Error::unsupported(wharf_core::Capability::CompareAndSwap)),
    }
}

/// Renames `from`, which `source` describes, and works out the cause of a failure.
pub(super) async fn rename_into_place(
    tree: &impl EditableTree,
    from: &Path,
    source: &Stat,
    to: &Path,
    condition: &Condition,
) -> Result<()> {
    let may_replace = *condition == Condition::Always && !source.is_dir();
    let renamed = if may_replace {
        tree.rename_over(from, to).await
    } else {
        tree.rename_to_free(from, to).await
    };
    let Err(error) = renamed else { return Ok(()) };
    let Ok(destination) = tree.lstat(to).await else { return Err(error) };
    // If the first response was lost, the retry found nothing to rename.
    if is_same_file(&destination, source) && none_if_missing(tree.lstat(from).await)?.is_none() {
        return Ok(());
    }
    // Prefer an exact error, such as `AlreadyExists`, to the server's general one.
    check_replaceable(Some(&destination), condition)?;
    Err(error)
}

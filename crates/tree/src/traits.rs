//! The calls that a server with real directories must offer, each about a single path.

use wharf_core::backend::async_trait;
use wharf_core::{Error, Path, Result, Stat};

/// The calls that inspect a server with real directories.
///
/// Each method retries transient failures itself. A path that does not exist is `NotFound`, and so
/// is a path below a file. No other failure may be reported as `NotFound`.
#[async_trait]
pub trait Tree: Send + Sync + 'static {
    /// Returns the URL of `path`, for messages. It must contain no secret.
    ///
    /// `path` is text because it may be a name from the server that is not a valid [`Path`].
    fn url_of(&self, path: &str) -> String;

    /// Describes `path` without following a symlink at its end. A symlink is [`Stat::special`].
    async fn lstat(&self, path: &Path) -> Result<Stat>;

    /// Returns each name in `dir`, in any order, with what [`Tree::lstat`] would return for it.
    ///
    /// Leave out `.` and `..`. A listing that was cut short must be an error.
    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>>;

    /// Describes the file or directory that `path` leads to, following symlinks.
    ///
    /// The default suits a server without symlinks.
    async fn stat(&self, path: &Path) -> Result<Stat> {
        self.lstat(path).await
    }

    /// Returns `path` with every symlink resolved. The default suits a server without symlinks.
    async fn real_path(&self, path: &Path) -> Result<Path> {
        Ok(path.clone())
    }

    /// Whether `dir`, which the server describes as a directory, is really a symlink to one.
    ///
    /// Removals and moves call this before they enter a directory. It must change nothing.
    async fn is_hidden_link(&self, _dir: &Path) -> Result<bool> {
        Ok(false)
    }

    /// Like [`Tree::lstat`], but also checks [`Tree::is_hidden_link`]. Keep the default.
    async fn lstat_exact(&self, path: &Path) -> Result<Stat> {
        let stat = self.lstat(path).await?;
        if stat.is_dir() && !path.is_root() && self.is_hidden_link(path).await? {
            return Ok(Stat::special());
        }
        Ok(stat)
    }

    /// Whether the server may list a directory as empty when it lacks the right to search it.
    ///
    /// If so, each empty listing is confirmed with a further request.
    fn may_list_unreadable_as_empty(&self) -> bool {
        false
    }
}

/// The calls that change a [`Tree`].
///
/// Many servers report every failure with one code, so an error need not have an exact kind. After
/// a failure the framework calls [`Tree::lstat`] to find the cause.
#[async_trait]
pub trait EditableTree: Tree {
    /// Creates one directory, whose parent exists.
    async fn make_dir(&self, path: &Path) -> Result<()>;

    /// Deletes a file or a symlink. It must fail for a directory.
    async fn remove_file(&self, path: &Path) -> Result<()>;

    /// Deletes a directory. It must fail unless the directory is empty.
    ///
    /// If the server would delete the contents too, call [`check_empty`](crate::check_empty) first.
    async fn remove_dir(&self, path: &Path) -> Result<()>;

    /// Renames a file or directory. It must fail if `to` exists.
    ///
    /// Declare `CreateIfAbsent` only if the server makes that check as part of the rename.
    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()>;

    /// Renames a file, and replaces the file at `to` if there is one.
    ///
    /// Declare `AtomicWrite` only if the server does this in one step. If it cannot replace a file
    /// at all, call [`replace_in_steps`](crate::replace_in_steps).
    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()>;

    /// Whether the user has asked for files to be written under their final names, with the option
    /// `atomic=false`. Such a store must not declare `AtomicWrite`.
    ///
    /// See [`StagedFile::is_in_place`](crate::StagedFile::is_in_place).
    fn writes_in_place(&self) -> bool {
        false
    }

    /// Whether the store takes the option `atomic`, so that an error may suggest it.
    fn has_atomic_option(&self) -> bool {
        false
    }

    /// Returns the path that the symlink at `path` points to, so that a write can go through it.
    ///
    /// By default, writing to a symlink is refused.
    async fn link_target(&self, _path: &Path) -> Result<Path> {
        Err(Error::unsupported("writing to a special file"))
    }
}

//! Extra requests that detect what a WebDAV server does not report: hidden names, symlinks, and two
//! paths that are the same file. They guard the operations that could otherwise destroy data.

use bytes::Bytes;
use wharf_core::internal::probe_name;
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::Request;
use wharf_store_util::moving::is_same_file;
use wharf_store_util::names::are_lookalikes;
use wharf_store_util::none_if_missing;
use wharf_support::unique_id;
use wharf_tree::Tree;

use super::moving::{DestinationForm, Overwrite, move_request};
use super::server::Server;
use crate::status;

impl Server {
    /// Fails with `DirectoryNotEmpty` if the server hides names that start with a dot, because then
    /// `empty_dir` may only appear to be empty.
    pub async fn check_lists_dot_names(&self, empty_dir: &Path) -> Result<()> {
        if self.lists_dot_names(empty_dir).await? {
            return Ok(());
        }
        let message =
            "the server hides names that start with a dot, so the directory may not be empty";
        Err(Error::new(ErrorKind::DirectoryNotEmpty, message))
    }

    /// The first call finds out by creating a probe file, whose name starts with a dot, in `dir`.
    async fn lists_dot_names(&self, dir: &Path) -> Result<bool> {
        if let Some(cached) = self.quirks.lists_dot_names.get() {
            return Ok(*cached);
        }
        let probe = dir.join(probe_name(&unique_id()?))?;
        let entries = self.with_probe_file(&probe, self.read_dir(dir)).await?;
        let is_listed = entries.iter().any(|(name, _)| name == probe.name());
        Ok(*self.quirks.lists_dot_names.get_or_init(|| is_listed))
    }

    /// Creates an empty file at `probe`, awaits `check`, and deletes the file.
    async fn with_probe_file<T>(
        &self,
        probe: &Path,
        check: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.put(probe, Bytes::new().into()).await?;
        let result = check.await;
        none_if_missing(self.modify(Request::new("DELETE", self.url(probe))).await)?;
        result
    }

    /// Whether the server is nginx and the apparent directory `dir` is a symlink.
    ///
    /// nginx lists a symlink as its target, but does not follow one that is the destination of a
    /// `MOVE`. Without a trailing slash, a real directory then causes a 409 Conflict. A symlink
    /// counts as a file that must not be overwritten, and causes a 412 Precondition Failed.
    pub async fn is_symlink_on_nginx(&self, dir: &Path) -> Result<bool> {
        if !self.quirks.is_like_nginx() {
            return Ok(false);
        }
        if self.probe_move_onto(dir).await? != Some(status::PRECONDITION_FAILED) {
            return Ok(false);
        }
        // Another server may return 412 for every directory. If we took this one for a symlink and
        // deleted it, all its contents would be lost. So require a 409 from some ancestor, as proof
        // that the server tells the two apart.
        for ancestor in dir.parents() {
            if self.probe_move_onto(&ancestor).await? == Some(status::CONFLICT) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tries to move a nonexistent file onto `path`, which changes nothing. Returns the error status.
    async fn probe_move_onto(&self, path: &Path) -> Result<Option<u16>> {
        let nonexistent = path.parent().unwrap_or_default().join(probe_name(&unique_id()?))?;
        let send = |form| {
            let request =
                move_request(&self.url(&nonexistent), &self.url(path), Overwrite::No, form);
            async move {
                match self.modify(request).await {
                    Ok(()) => Ok(None),
                    Err(error) if error.is_retryable() => Err(error),
                    Err(error) => Ok(status::of_error(&error)),
                }
            }
        };
        match send(DestinationForm::Url).await? {
            // Behind a proxy, nginx takes our URL for another server's.
            Some(status::BAD_REQUEST) => send(DestinationForm::Path).await,
            code => Ok(code),
        }
    }

    /// Fails if the server is Apache and `dir` is a symlink. Apache serves a symlink, but omits it
    /// from the listing of its parent.
    pub async fn check_not_symlink_on_apache(&self, dir: &Path) -> Result<()> {
        if !self.quirks.is_apache() {
            return Ok(());
        }
        let siblings = match self.read_dir(&dir.parent().unwrap_or_default()).await {
            Ok(entries) => entries,
            Err(error) if error.is_retryable() => return Err(error),
            // The parent of a share's root is often not served over WebDAV.
            Err(_) => return Ok(()),
        };
        if siblings.iter().any(|(name, _)| are_lookalikes(name, dir.name())) {
            return Ok(());
        }
        let message = "the directory is not listed in its parent, so it is a symlink or an alias";
        Err(Error::invalid_input(message).with_hint("use the directory that it points to"))
    }

    /// Whether `from` and `to` are two paths to the same file.
    ///
    /// That can happen if the server ignores case, or follows a symlink to a directory. A `MOVE`
    /// deletes its destination first, which would then destroy the only copy.
    pub async fn are_aliases(&self, from: &Path, to: &Path, to_stat: &Stat) -> Result<bool> {
        if !are_lookalikes(from.name(), to.name()) {
            return Ok(false);
        }
        if !is_same_file(&self.lstat(from).await?, to_stat) {
            return Ok(false);
        }
        if !self.are_in_same_dir(from, to).await? {
            return Ok(false);
        }
        if from.name() == to.name() {
            return Ok(true);
        }
        // The names are similar but not equal. They are separate files only if both are listed.
        let entries = self.read_dir(&to.parent().unwrap_or_default()).await?;
        let is_listed = |path: &Path| entries.iter().any(|(name, _)| name == path.name());
        Ok(!is_listed(from) || !is_listed(to))
    }

    /// If the parent paths differ, checks whether a file created next to `to` appears next to `from`.
    async fn are_in_same_dir(&self, from: &Path, to: &Path) -> Result<bool> {
        if from.parent() == to.parent() {
            return Ok(true);
        }
        let name = probe_name(&unique_id()?);
        let next_to_source = from.with_name(&name)?;
        let next_to_destination = to.with_name(&name)?;
        let is_visible =
            async { Ok(none_if_missing(self.lstat(&next_to_source).await)?.is_some()) };
        self.with_probe_file(&next_to_destination, is_visible).await
    }
}

//! Detects where the source tree leads into the destination, through a symlink or an alias.
//!
//! `validate` rejects a destination whose resolved path is inside the source. That misses a symlink
//! further down in the source, and a second URL for the same directory. Without this module, such a
//! transfer would copy its own output, or delete files that the source points to.

use std::collections::HashSet;

use futures::StreamExt;
use wharf_core::backend::{Backend, ListOptions, Listed, Lookup};
use wharf_core::{Capability, Path, Result};
use wharf_fs::Dir;

use crate::context::TransferContext;
use crate::scope::TreeRoots;
use crate::verify::Probe;

/// The parts of the two trees that a transfer must not touch, relative to their roots.
#[derive(Default)]
pub(crate) struct ProtectedPaths {
    /// Source paths that are really in the destination.
    skipped_in_source: HashSet<Path>,
    /// Destination paths that a symlink in the source points to.
    symlink_targets: HashSet<Path>,
}

impl ProtectedPaths {
    /// Whether the source's `path` is really in the destination.
    pub fn is_in_destination(&self, path: &Path) -> bool {
        contains_path_or_parent(&self.skipped_in_source, path)
    }

    /// Whether the destination's `path` must not be deleted, even if the scan found it to be extra.
    pub fn prevents_deletion(&self, path: &Path) -> bool {
        contains_path_or_parent(&self.skipped_in_source, path)
            || contains_path_or_parent(&self.symlink_targets, path)
    }
}

fn contains_path_or_parent(paths: &HashSet<Path>, path: &Path) -> bool {
    // The set is almost always empty, and `parents` allocates.
    if paths.is_empty() {
        return false;
    }
    paths.contains(path) || path.parents().any(|dir| paths.contains(&dir))
}

/// Watches the source's listing for the points where it enters the destination.
///
/// A symlink on the same service is simply resolved. Any other directory goes through three tests of
/// rising cost: `could_be_destination` makes no request, `resembles_destination` only reads, and
/// `probe_finds_destination` writes a file.
pub(super) struct DestinationDetector<'a> {
    context: &'a TransferContext,
    roots: &'a TreeRoots,
    protected: ProtectedPaths,
    /// The directory of the previous entry.
    previous_dir: Path,
    /// The name of one entry in the destination directory. It is fetched on first use.
    sample_name: Option<Path>,
    /// A probe file in the destination directory. It is created on first use.
    probe: Option<Probe>,
    can_probe: bool,
}

impl<'a> DestinationDetector<'a> {
    pub fn new(context: &'a TransferContext, roots: &'a TreeRoots) -> Self {
        let settings = &context.settings;
        let has_hierarchy = |dir: &Dir| dir.store().capabilities().has(Capability::Hierarchy);
        // A plain copy to or from an object store is not worth a probe. It cannot lose a file, and
        // such an alias is rare.
        let is_worth_probing = settings.may_delete()
            || (has_hierarchy(&roots.source) && has_hierarchy(&roots.destination));
        let can_probe =
            is_worth_probing && context.may_be_aliased() && settings.writes_to_destination();
        Self {
            context,
            roots,
            protected: ProtectedPaths::default(),
            previous_dir: Path::root(),
            sample_name: None,
            probe: None,
            can_probe,
        }
    }

    pub fn protected(&self) -> &ProtectedPaths {
        &self.protected
    }

    /// Inspects the source's next entry. Afterwards, [`Self::protected`] is up to date for it.
    pub async fn visit(&mut self, listed: &Listed) -> Result<()> {
        if self.protected.is_in_destination(&listed.path) {
            return Ok(());
        }
        if listed.is_link && self.context.is_same_service() {
            self.resolve_symlink(&listed.path).await?;
        }
        if !self.can_probe {
            return Ok(());
        }
        let current_dir = if listed.stat.is_dir() {
            listed.path.clone()
        } else {
            listed.path.parent().unwrap_or_default()
        };
        // The directories that the listing has just entered, deepest first. An object store lists no
        // directories, so those that the path implies count too.
        let entered: Vec<Path> = std::iter::once(current_dir.clone())
            .chain(current_dir.parents())
            .take_while(|dir| !self.previous_dir.starts_with(dir))
            .collect();
        self.previous_dir = current_dir;
        for dir in entered.into_iter().rev() {
            let is_symlink = listed.is_link && dir == listed.path;
            if self.could_be_destination(&dir, is_symlink)
                && self.resembles_destination(&dir).await?
                && self.probe_finds_destination(&dir).await?
            {
                self.skip_in_source(dir);
                break;
            }
        }
        Ok(())
    }

    /// Removes the probe, and returns the paths that were found.
    pub async fn finish(self) -> ProtectedPaths {
        if let Some(probe) = self.probe {
            probe.remove().await;
        }
        self.protected
    }

    async fn resolve_symlink(&mut self, symlink: &Path) -> Result<()> {
        let full_path = self.roots.source.path().concat(symlink);
        let points_to = self.context.source_store.resolve(&full_path).await?;
        let destination = &self.context.resolved.destination;
        if let Some(path_in_destination) = points_to.relative_to(destination) {
            // Protecting the root would stop the sync from deleting anything.
            if !path_in_destination.is_root() {
                self.protected.symlink_targets.insert(path_in_destination);
            }
            self.skip_in_source(symlink.clone());
        } else if let Some(path_to_destination) = destination.relative_to(&points_to) {
            // The symlink points above the destination, so only that branch of it is skipped.
            self.skip_in_source(symlink.concat(&path_to_destination));
        }
        Ok(())
    }

    /// Whether the source's directory `dir` could be the destination, and so is worth a request.
    fn could_be_destination(&self, dir: &Path, is_symlink: bool) -> bool {
        let context = self.context;
        let destination = self.roots.destination.path();
        let has_real_dirs = context.destination_store.capabilities().has(Capability::Hierarchy);
        let could_be_hidden_symlink =
            context.is_same_service() && context.source_store.may_hide_links();
        // The root of a server, such as an FTP user's home, has no name to recognise it by.
        let could_have_any_name =
            destination.is_root() && has_real_dirs && context.settings.may_delete();
        could_be_hidden_symlink
            || could_have_any_name
            || (is_symlink && has_real_dirs)
            || dir.name() == destination.name()
    }

    /// Whether `dir` contains the destination's sample entry, or both directories are empty.
    async fn resembles_destination(&mut self, dir: &Path) -> Result<bool> {
        let source_store = &*self.context.source_store;
        let destination_store = &*self.context.destination_store;
        let dir = self.roots.source.path().concat(dir);
        if self.sample_name.is_none() {
            // The source is listed first. If the directories are the same and a copy arrives between
            // the two listings, it then becomes the sample and is found on both sides.
            let dir_is_empty = first_name(source_store, &dir).await.is_none();
            self.sample_name = first_name(destination_store, self.roots.destination.path()).await;
            if self.sample_name.is_none() {
                return Ok(dir_is_empty);
            }
        }
        let sample_path = dir.concat(&self.sample_name.clone().unwrap_or_default());
        match source_store.stat(&sample_path, Lookup::Any).await {
            Ok(_) => Ok(true),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(false),
        }
    }

    /// Whether a probe file written to the destination appears in the source's directory `dir`.
    async fn probe_finds_destination(&mut self, dir: &Path) -> Result<bool> {
        let context = self.context;
        // A drop folder may keep a probe for ever, unless the caller expects to delete files there.
        if context.destination_store.writes_in_place() && !context.settings.deletes_extras() {
            return self.probe_in_source_finds_destination(dir).await;
        }
        if self.probe.is_none() {
            match self.create_probe().await {
                Ok(probe) => self.probe = probe,
                Err(error) if error.is_retryable() => return Err(error),
                Err(error) => {
                    tracing::debug!(%error, "cannot probe for the destination inside the source");
                    self.can_probe = false;
                }
            }
        }
        let Some(probe) = &self.probe else {
            return Ok(false);
        };
        match probe.is_visible_in(&self.roots.source.dir(dir)?).await {
            // The listing reports an unreadable directory itself, unless it is excluded.
            Err(error) if !error.is_retryable() => Ok(false),
            result => result,
        }
    }

    /// Whether a probe file written to the source's directory `dir` appears in the destination.
    ///
    /// Only a move may write to its source. For a copy this returns `false`.
    async fn probe_in_source_finds_destination(&self, dir: &Path) -> Result<bool> {
        if !self.context.settings.is_move() {
            return Ok(false);
        }
        let dir = self.roots.source.dir(dir)?;
        match self.context.aliases.is_same_directory(&dir, &self.roots.destination).await {
            Err(error) if !error.is_retryable() => {
                tracing::debug!(%error, "cannot probe for the destination inside the source");
                Ok(false)
            }
            result => result,
        }
    }

    /// Returns `None` while the destination does not exist. Writing the probe would create it,
    /// without the permissions that it should get from the source.
    async fn create_probe(&self) -> Result<Option<Probe>> {
        if !self.roots.destination.exists().await? {
            return Ok(None);
        }
        Ok(Some(Probe::create_in(&self.roots.destination).await?))
    }

    fn skip_in_source(&mut self, path: Path) {
        let context = self.context;
        if !context.settings.excludes_subtree(&path) {
            let url = context.source_store.url(&self.roots.source.path().concat(&path));
            context.warn(format!("{url} is skipped, because it leads into the destination"));
        }
        self.protected.skipped_in_source.insert(path);
    }
}

/// Returns the first name in `dir`, ignoring Wharf's own files because they are short-lived.
async fn first_name(store: &dyn Backend, dir: &Path) -> Option<Path> {
    let mut listing = store.list(dir, ListOptions::default());
    while let Some(item) = listing.next().await {
        if let Ok(listed) = item
            && !listed.path.is_internal()
        {
            return Some(listed.path);
        }
    }
    None
}

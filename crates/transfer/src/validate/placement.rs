//! Rejects a source and a destination that overlap.

use wharf_core::backend::{Backend, Lookup, Place};
use wharf_core::{Capability, Error, Result};
use wharf_fs::Node;
use wharf_store_util::names::are_lookalikes;

use crate::errors::{
    destination_inside_source, destination_is_source, destination_is_source_archive,
};
use crate::scope::{Endpoints, ResolvedRoots, TreeRoots};
use crate::settings::Settings;
use crate::verify::AliasDetector;

/// Fails if the destination is the source, or is the archive that contains the source.
pub(super) fn check_distinct(endpoints: &Endpoints, destination: &Node) -> Result<()> {
    let Endpoints { source_store, destination_store, resolved } = endpoints;
    if resolved.source == resolved.destination {
        return Err(destination_is_source(destination));
    }
    if !destination.is_dir()
        && contains_source_archive(
            &resolved.destination,
            &resolved.source,
            &**source_store,
            &**destination_store,
        )
    {
        return Err(destination_is_source_archive(destination));
    }
    Ok(())
}

/// Fails if one tree is inside the other in a way that would do harm, or if a move would start at
/// a symlink.
pub(super) async fn check_trees(
    endpoints: &Endpoints,
    roots: &TreeRoots,
    settings: &Settings,
) -> Result<()> {
    let ResolvedRoots { source, destination } = &endpoints.resolved;
    if destination.relative_to(source).is_some() {
        return Err(destination_inside_source(&roots.destination));
    }
    if settings.deletes_extras() && source.relative_to(destination).is_some() {
        return Err(Error::invalid_input(format!(
            "the source is inside the destination {}, so it would be deleted",
            roots.destination
        )));
    }

    // On a case-insensitive store, `Photos` and `photos` are the same directory.
    let may_differ_only_in_case = source.identity() == destination.identity()
        && endpoints.destination_store.capabilities().has(Capability::Hierarchy)
        && are_lookalikes(source.path().as_str(), destination.path().as_str());
    // A plain copy in place writes no probe. It finds each file identical, and leaves it alone.
    let may_probe = !endpoints.destination_store.writes_in_place() || settings.may_delete();
    let aliases = AliasDetector::new(settings, &*endpoints.destination_store);
    if may_differ_only_in_case
        && may_probe
        && settings.writes_to_destination()
        && aliases.is_same_directory(&roots.source, &roots.destination).await?
    {
        return Err(destination_is_source(&roots.destination));
    }

    if settings.is_move() && endpoints.source_store.has_symlinks() {
        let lstat = endpoints.source_store.stat(roots.source.path(), Lookup::NoFollow).await?;
        if !lstat.is_dir() {
            return Err(Error::invalid_input(
                "the source is a symlink to a directory, which a move does not follow",
            ));
        }
    }
    Ok(())
}

/// Whether `source` is inside an archive that is at or below `location`.
///
/// An archive is a separate, read-only store whose paths resolve to locations below the archive's
/// own file.
pub(crate) fn contains_source_archive(
    location: &Place,
    source: &Place,
    source_store: &dyn Backend,
    destination_store: &dyn Backend,
) -> bool {
    source_store.identity() != destination_store.identity()
        && !source_store.capabilities().has(Capability::Write)
        && source.relative_to(location).is_some()
}

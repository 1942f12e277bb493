//! Builds a store from the single-path calls of a server that has real directories.
//!
//! A store implements [`Tree`] and [`EditableTree`], whose methods are each one request about one
//! path. This crate adds what every such store needs on top: the sorted walk, creating parent
//! directories, reads that resume, and publishing by rename.
//!
//! This crate is for Wharf's own crates. The items that `wharf-kit` re-exports are a stable API
//! under those paths, so they may only grow.

mod backend;
mod edit;
mod hints;
mod path_cache;
mod read;
mod staged;
mod temp_files;
mod traits;
mod walk;

use wharf_core::{Capabilities, Capability, Error, Path, Permissions, Result};

/// For [`tree_backend!`], whose callers need not depend on `wharf-core` by that name.
#[doc(hidden)]
pub use wharf_core as __core;

pub use self::backend::{ReadableStore, WritableStore};
pub use self::edit::{
    check_empty, check_not_dir, check_spelling, create_dirs, delete_dir, delete_file, prepare,
    rename, replace_in_steps,
};
pub use self::path_cache::PathCache;
pub use self::read::{RangeRequest, read};
pub use self::staged::{OpenMode, StagedFile};
pub use self::temp_files::TempFileCleaner;
pub use self::traits::{EditableTree, Tree};
pub use self::walk::list;

/// What every writable tree can do: `List`, `Write`, `Rename`, `Directories` and `Hierarchy`.
pub fn basic_capabilities() -> Capabilities {
    use Capability::*;
    Capabilities::of(&[List, Write, Rename, Directories, Hierarchy])
}

/// What a remote file system with Unix modes and an atomic rename can do.
pub fn file_system_capabilities() -> Capabilities {
    basic_capabilities()
        .with(Capability::AtomicWrite)
        .with(Capability::CreateIfAbsent)
        .with(Capability::Permissions)
        .with(Capability::SetModified)
}

/// Returns the Unix mode of `path` as permissions.
pub async fn permissions(tree: &impl Tree, path: &Path) -> Result<Permissions> {
    match tree.stat(path).await?.mode() {
        Some(mode) => Ok(Permissions::from_mode(mode)),
        None => Err(Error::unsupported(Capability::Permissions)),
    }
}

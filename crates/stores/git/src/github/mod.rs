//! The `GitHub` store, which reads a repository through GitHub's API.

mod api;
mod builder;
mod errors;
mod host;
mod rate_limit;

use std::sync::Arc;

pub use self::builder::GitHubBuilder;
use crate::snapshot::Snapshot;

/// A read-only store for one commit of a repository on GitHub. Create it with [`GitHub::builder`].
#[derive(Debug)]
pub struct GitHub(Arc<Snapshot>);

wharf_tree::tree_backend!(GitHub, read_only);

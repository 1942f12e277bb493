//! Stage 5: checks with the stores that deleting or overwriting a file will not lose data.
//!
//! A listing can be incomplete, a store can save a file under a different name than the one it was
//! given, and two URLs can lead to the same file. The modules here detect those cases.
//!
//! `extras` decides what a sync may delete. The earlier stages use the other modules too, before they
//! overwrite anything.

mod absence;
mod aliases;
mod extras;
mod foreign_excludes;
mod names;
mod probe;
mod stored_names;
mod symlinks;

pub(crate) use self::aliases::{AliasDetector, could_be_same_time};
pub(crate) use self::extras::{Confirmed, Unconfirmed, confirm_extras};
pub(crate) use self::foreign_excludes::ForeignExclude;
pub(crate) use self::names::{NameGuard, NameLock, is_case_conflict};
pub(crate) use self::probe::Probe;
pub(crate) use self::symlinks::SymlinkChecker;

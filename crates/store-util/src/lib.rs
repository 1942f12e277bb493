//! Store-independent logic that several crates share: planning and guarding uploads, comparing
//! names and versions, and the checks before a deletion.
//!
//! This crate is for Wharf's own crates, and is not a stable API. The exceptions are [`list_keys`]
//! and [`none_if_missing`], which `wharf-kit` re-exports for other backends.

pub mod evidence;
mod keys;
pub mod moving;
pub mod names;
pub mod parts;
mod placeholder;
pub mod refusal;
pub mod source_time;
mod upload;
pub mod version;

use wharf_core::{ErrorKind, Result};

pub use self::keys::list_keys;
pub use self::placeholder::looks_like_placeholder;
pub use self::upload::{ABORT_TIMEOUT, PendingUpload};

/// Converts a `NotFound` error into `Ok(None)`, and a success into `Ok(Some(value))`.
///
/// Use it wherever a missing file is an expected outcome, as in
/// `none_if_missing(store.stat(path, Lookup::File).await)?`. Unlike `Result::ok`, it never mistakes
/// a timeout or a denied request for absence.
///
/// # Errors
///
/// Returns every error of another kind unchanged.
pub fn none_if_missing<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

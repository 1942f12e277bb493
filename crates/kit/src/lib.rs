//! The tools for writing a Wharf store. `docs/backends.md` in the repository is the guide.
//!
//! A store implements [`wharf_core::backend::Backend`]. That contract asks for more than a
//! service's client usually offers, and this crate supplies the rest:
//!
//! | The contract asks that | Use |
//! | --- | --- |
//! | Transient failures are retried | [`retry`] and [`Backoff`] |
//! | A download that is cut resumes, on the same version | [`resume_on_failure`] |
//! | Only a definite not-found means absent | [`none_if_missing`] |
//! | Listings are sorted, and a prefix ends at a slash | [`tree`], or [`list_keys`] for keys that are in memory |
//! | Only success publishes | [`tree::StagedFile`] |
//!
//! Everything here is a stable API. `wharf-conformance` tests the finished store.

use wharf_core::Result;

#[doc(inline)]
pub use wharf_net::{Backoff, resume_on_failure};
#[doc(inline)]
pub use wharf_store_util::{list_keys, none_if_missing};
#[doc(inline)]
pub use wharf_tree::tree_backend;

/// The framework for a server with real directories, such as a file server.
///
/// Implement [`Tree`](tree::Tree) and [`EditableTree`](tree::EditableTree), whose methods are each
/// one request about one path, then [`ReadableStore`](tree::ReadableStore) and
/// [`WritableStore`](tree::WritableStore). [`tree_backend!`] turns those into a backend that walks
/// directories in order, creates parents, handles symlinks and reports exact errors.
pub mod tree {
    #[doc(inline)]
    pub use wharf_tree::{
        EditableTree, OpenMode, RangeRequest, ReadableStore, StagedFile, TempFileCleaner, Tree,
        WritableStore, basic_capabilities, check_empty, read, replace_in_steps,
    };
}

/// Calls `attempt` until it succeeds, pausing between attempts as `backoff` says.
///
/// Retry only a request that is safe to repeat: the first attempt may have been carried out
/// although its response was lost.
///
/// ```
/// use wharf_core::{Error, ErrorKind};
/// use wharf_kit::{Backoff, retry};
///
/// # #[tokio::main] async fn main() -> wharf_core::Result<()> {
/// let mut attempts = 0;
/// let answer = retry(Backoff::new(3), || {
///     attempts += 1;
///     let is_busy = attempts == 1;
///     async move {
///         if is_busy { Err(Error::new(ErrorKind::Throttled, "the server is busy")) } else { Ok(42) }
///     }
/// })
/// .await?;
/// assert_eq!((answer, attempts), (42, 2));
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// The first error that is not [retryable](wharf_core::Error::is_retryable), or the last error
/// once the retries are used up.
pub async fn retry<T, F>(mut backoff: Backoff, mut attempt: impl FnMut() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    loop {
        match attempt().await {
            Ok(value) => return Ok(value),
            Err(error) => backoff.wait_to_retry(error).await?,
        }
    }
}

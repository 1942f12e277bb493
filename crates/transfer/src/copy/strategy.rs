//! Defines `Strategy`, which chooses between a direct copy, streaming, and the caller's own code.

use std::sync::atomic::Ordering;

use wharf_core::backend::async_trait;
use wharf_core::{ErrorKind, Result};

use crate::{Job, Method};

/// Decides how each file's bytes are copied. Set it with
/// [`Transfer::strategy`](crate::Transfer::strategy).
///
/// The transfer still lists and filters the files, checks for existing ones, reports the results, and
/// deletes the sources of a move. A strategy that writes the destination itself must not return
/// before the copy is complete.
///
/// ```
/// use wharf_fs::Result;
/// use wharf_transfer::{Auto, Job, Method, Strategy, async_trait};
///
/// struct UppercaseText;
///
/// #[async_trait]
/// impl Strategy for UppercaseText {
///     async fn copy(&self, job: &Job) -> Result<Method> {
///         if job.path().extension() != Some("txt") {
///             return Auto.copy(job).await;
///         }
///         let text = job.source().read_text().await?;
///         job.target().write(text.to_uppercase()).await?;
///         Ok(Method::Custom)
///     }
/// }
/// ```
#[async_trait]
pub trait Strategy: Send + Sync + 'static {
    /// Copies one file, and returns the method that was used.
    ///
    /// Return [`Method::Custom`] if the content or the name may differ from the source's. The
    /// transfer then does not check the copy's name or size.
    ///
    /// # Errors
    ///
    /// An error fails this file, and a move keeps its source. The other files continue.
    async fn copy(&self, job: &Job) -> Result<Method>;

    /// Whether this is one of Wharf's own strategies, which write exactly the source's content.
    #[doc(hidden)]
    fn is_built_in(&self) -> bool {
        false
    }
}

/// The default strategy: a direct copy if the two stores support one, and otherwise streaming.
#[derive(Clone, Copy, Debug)]
pub struct Auto;

#[async_trait]
impl Strategy for Auto {
    fn is_built_in(&self) -> bool {
        true
    }

    async fn copy(&self, job: &Job) -> Result<Method> {
        let context = &job.context;
        // The kernel's copy cannot be rate-limited, and the disk may be a network mount.
        let needs_rate_limit =
            context.rate_limiter.is_some() && context.destination_store.is_local_disk();
        let mut was_denied = false;
        if !context.direct_copy_denied.load(Ordering::Relaxed) && !needs_rate_limit {
            match job.copy_directly().await {
                Ok(()) => return Ok(Method::Direct),
                Err(error) if error.kind() == ErrorKind::Unsupported => {}
                // A direct copy reads with the destination's credentials, which the source may reject.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => was_denied = true,
                Err(error) => return Err(error),
            }
        }
        let method = Streaming.copy(job).await?;
        // Streaming worked, so it was the direct copy that was denied and not this file. The remaining
        // files do not try one.
        if was_denied {
            context.direct_copy_denied.store(true, Ordering::Relaxed);
        }
        Ok(method)
    }
}

/// A strategy that always streams the bytes through this process.
#[derive(Clone, Copy, Debug)]
pub struct Streaming;

#[async_trait]
impl Strategy for Streaming {
    fn is_built_in(&self) -> bool {
        true
    }

    async fn copy(&self, job: &Job) -> Result<Method> {
        job.copy_by_streaming().await?;
        Ok(Method::Streamed)
    }
}

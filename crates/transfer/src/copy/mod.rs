//! Stage 4: copies one file's bytes to the destination.

mod job;
mod strategy;
mod streaming;
mod trial;
mod write_options;

use wharf_core::{ErrorKind, Result};

pub use self::job::Job;
pub use self::strategy::{Auto, Strategy, Streaming};
pub(crate) use self::streaming::STREAM_BUFFER_SIZE;
pub(crate) use self::trial::TrialUpload;
use crate::Method;
use crate::verify::NameLock;

/// Copies the file with the transfer's strategy, and checks that it was stored under its own name.
pub(crate) async fn copy_file(job: &Job, name_lock: &NameLock<'_>) -> Result<Method> {
    let strategy = job.context.settings.strategy.as_deref().unwrap_or(&Auto);
    let method = match strategy.copy(job).await {
        Ok(method) => method,
        // A cache may have described an older version of the source, so retry once without it.
        Err(error) if error.kind() == ErrorKind::Changed && job.start_bypassing_cache() => {
            strategy.copy(job).await?
        }
        Err(error) => return Err(error),
    };
    // A custom strategy may use a different name on purpose.
    if method != Method::Custom {
        name_lock.check_after_write(job).await?;
    }
    Ok(method)
}

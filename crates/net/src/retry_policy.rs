//! The idle timeout and retry count of a backend, and the builder methods that set them.

use std::time::Duration;

use wharf_core::{Options, Result};

use crate::Backoff;

/// The idle timeout, unless the user sets one.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// The idle timeout and the number of retries for a backend's requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RetryPolicy {
    /// How long an attempt may go without transferring any data before it fails.
    pub timeout: Duration,
    /// How many times a failed request is retried.
    pub retries: u32,
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self { timeout: DEFAULT_TIMEOUT, retries: Backoff::DEFAULT_RETRIES }
    }
}

impl RetryPolicy {
    /// The names of the options that [`RetryPolicy::apply`] reads.
    pub const OPTIONS: &[&str] = &["retries", "timeout"];

    /// Overrides each setting that is present in `options`.
    pub fn apply(&mut self, options: &Options) -> Result<()> {
        if let Some(retries) =
            options.parse("retries", "a whole number", |text| text.parse().ok())?
        {
            self.retries = retries;
        }
        if let Some(timeout) = options.seconds("timeout")? {
            self.timeout = timeout;
        }
        Ok(())
    }
}

/// Adds the methods `timeout` and `retries` to a builder, given its [`RetryPolicy`] field.
#[macro_export]
macro_rules! retry_settings {
    ($builder:ty, $($field:ident).+) => {
        impl $builder {
            /// Sets how long an attempt may go without transferring any data before it fails.
            ///
            /// The default is 30 seconds, or 60 seconds for the native HDFS protocol.
            pub fn timeout(mut self, idle: ::std::time::Duration) -> Self {
                self.$($field).+.timeout = idle;
                self
            }

            /// Sets how many times a failed request is retried. The default is 10, over about 30
            /// seconds.
            pub fn retries(mut self, retries: u32) -> Self {
                self.$($field).+.retries = retries;
                self
            }
        }
    };
}

//! Retries, timeouts and rate limits for network backends, and an HTTP client that applies them.
//!
//! This crate is for Wharf's own crates, and is not a stable API. The exceptions are [`Backoff`]
//! and [`resume_on_failure`], which `wharf-kit` re-exports for other backends.

mod backoff;
mod credentials;
mod endpoint;
#[cfg(feature = "http")]
pub mod http;
mod rate_limit;
mod reachability;
mod resume;
mod retry_policy;
#[cfg(feature = "tls")]
pub mod tls;

pub use backoff::{Backoff, exponential_delay, with_jitter};
pub use credentials::CredentialCache;
pub use endpoint::{peer, read_ca_bundle};
pub use rate_limit::RateLimiter;
pub use reachability::Reachability;
pub use resume::resume_on_failure;
pub use retry_policy::RetryPolicy;

/// Rounds a duration up to whole seconds, for services that accept nothing finer.
pub fn whole_seconds(time: std::time::Duration) -> u64 {
    if time.subsec_nanos() > 0 { time.as_secs().saturating_add(1) } else { time.as_secs() }
}

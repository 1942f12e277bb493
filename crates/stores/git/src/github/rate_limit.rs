//! Recognises GitHub's rate limits in a response, and works out when they end.
//!
//! The limits and their headers are described at
//! <https://docs.github.com/en/rest/using-the-rest-api/rate-limits-for-the-rest-api>.

use std::error::Error as StdError;
use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tokio::time::Instant;
use wharf_core::{Error, ErrorKind};
use wharf_net::http::{ErrorResponse, parse_time};

/// The number of requests an hour that GitHub allows without a token.
const ANONYMOUS_REQUESTS_PER_HOUR: u64 = 60;
/// No limit lasts longer than the window of the primary one.
const MAX_DURATION: Duration = Duration::from_secs(3600);
/// If GitHub does not say how long to wait, it asks for at least this.
const DEFAULT_DURATION: Duration = Duration::from_secs(60);
/// If `Retry-After` asks for a longer delay than this, requests fail instead of waiting.
const MAX_WAIT: Duration = Duration::from_secs(300);

/// A period during which a host must not get any request.
#[derive(Clone, Copy, Debug)]
pub(super) struct RateLimit {
    kind: Kind,
    pub ends_at: Instant,
    /// Whether requests wait for the end. If not, they fail.
    pub is_worth_waiting_for: bool,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Primary { requests_per_hour: Option<u64> },
    Secondary,
    RawDownloads,
}

impl RateLimit {
    /// Returns the limit that a response from the API reports, if any.
    pub fn of_api(response: &ErrorResponse) -> Option<Self> {
        if !is_rate_limited(response) {
            return None;
        }
        if numeric_header(response, "x-ratelimit-remaining") != Some(0) {
            return Some(Self::from_retry_after(Kind::Secondary, response));
        }
        let requests_per_hour = numeric_header(response, "x-ratelimit-limit");
        Some(Self {
            kind: Kind::Primary { requests_per_hour },
            ends_at: Instant::now() + time_until_reset(response).min(MAX_DURATION),
            is_worth_waiting_for: false,
        })
    }

    /// Returns the limit that a response from the raw content host reports, if any.
    pub fn of_raw_host(response: &ErrorResponse) -> Option<Self> {
        if !is_rate_limited(response) {
            return None;
        }
        Some(Self::from_retry_after(Kind::RawDownloads, response))
    }

    fn from_retry_after(kind: Kind, response: &ErrorResponse) -> Self {
        let retry_after = response.retry_after();
        Self {
            kind,
            ends_at: Instant::now() + retry_after.unwrap_or(DEFAULT_DURATION).min(MAX_DURATION),
            is_worth_waiting_for: retry_after.is_some_and(|delay| delay <= MAX_WAIT),
        }
    }

    /// Returns the error for a request that fails because of this limit. It is not retryable.
    pub fn to_error(self) -> Error {
        let error = Error::new(ErrorKind::Throttled, self.to_string()).with_retryable(false);
        match self.kind {
            Kind::Primary { requests_per_hour: Some(count) }
                if count > ANONYMOUS_REQUESTS_PER_HOUR =>
            {
                error
            }
            Kind::Primary { .. } => error.with_hint("a `token` raises it to 5,000"),
            Kind::Secondary => error.with_hint("read fewer files at once"),
            Kind::RawDownloads => {
                error.with_hint("set a `token`, or clone the repository and use git://")
            }
        }
    }

    /// Wraps the limit in an error, which is all that a session passes back to its caller.
    pub fn into_carrier(self) -> Error {
        self.to_error().with_source(self)
    }

    /// Undoes [`RateLimit::into_carrier`].
    pub fn carried_by(error: &Error) -> Option<Self> {
        error.source()?.downcast_ref().copied()
    }
}

impl fmt::Display for RateLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Primary { requests_per_hour: Some(count) } => {
                write!(f, "GitHub's rate limit of {count} requests an hour is used up")?;
            }
            Kind::Primary { .. } => f.write_str("GitHub's rate limit is used up")?,
            Kind::Secondary => f.write_str("GitHub's secondary rate limit is exceeded")?,
            Kind::RawDownloads => {
                f.write_str("GitHub's rate limit on downloads without a token is exceeded")?;
            }
        }
        let remaining = self.ends_at.saturating_duration_since(Instant::now());
        write!(f, ", and resets in {} min", remaining.as_secs().div_ceil(60).max(1))
    }
}

impl StdError for RateLimit {}

/// A 403 can also be an ordinary refusal.
fn is_rate_limited(response: &ErrorResponse) -> bool {
    match response.status() {
        429 => true,
        403 => {
            numeric_header(response, "x-ratelimit-remaining") == Some(0)
                || response.retry_after().is_some()
                || response.field("/message").contains("rate limit")
        }
        _ => false,
    }
}

/// Measures by the server's clock, since this machine's may be wrong.
fn time_until_reset(response: &ErrorResponse) -> Duration {
    let Some(reset) = numeric_header(response, "x-ratelimit-reset") else { return MAX_DURATION };
    let now = response.header("date").and_then(parse_time).unwrap_or_else(SystemTime::now);
    let since_epoch = now.duration_since(UNIX_EPOCH).unwrap_or_default();
    Duration::from_secs(reset).checked_sub(since_epoch).unwrap_or(DEFAULT_DURATION)
}

fn numeric_header(response: &ErrorResponse, name: &str) -> Option<u64> {
    response.header(name)?.parse().ok()
}

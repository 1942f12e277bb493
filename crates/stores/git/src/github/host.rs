//! Sends requests to one of GitHub's hosts, and sends none while its rate limit is in force.
//!
//! GitHub may ban a client that goes on making requests after it has been limited. So a limit that
//! one request runs into applies to all of the store's requests to that host.

use std::sync::Mutex;

use bytes::Bytes;
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;
use tokio::time::Instant;
use wharf_bytes::Spill;
use wharf_core::Result;
use wharf_core::backend::Body;
use wharf_net::http::{Request, Session, Url, parse_json};
use wharf_support::lock;

use super::rate_limit::RateLimit;

/// GitHub allows 100 concurrent requests, and recommends far fewer.
const MAX_CONCURRENT_REQUESTS: usize = 16;

#[derive(Debug)]
pub(super) struct Host {
    pub repository_url: Url,
    session: Session,
    permits: Semaphore,
    /// The latest limit, which may have ended.
    rate_limit: Mutex<Option<RateLimit>>,
}

impl Host {
    pub fn new(session: Session, repository_url: Url) -> Self {
        Self {
            repository_url,
            session,
            permits: Semaphore::new(MAX_CONCURRENT_REQUESTS),
            rate_limit: Mutex::default(),
        }
    }

    pub async fn fetch(&self, request: &Request) -> Result<Bytes> {
        let (_status, body) = self.retrying(|| self.session.fetch_once(request)).await?;
        Ok(body)
    }

    pub async fn json<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        parse_json(&self.fetch(request).await?)
    }

    /// Downloads a file of `size` bytes. A download that is cut off starts again.
    pub async fn download(&self, request: &Request, size: u64) -> Result<Spill> {
        let attempt = || async {
            let response = self.session.send_once(request).await?;
            Spill::of(Body::new(response.into_stream(), Some(size))).await
        };
        self.retrying(attempt).await
    }

    /// Runs `attempt`, and retries it after a transient failure or a short rate limit.
    async fn retrying<T, F: Future<Output = Result<T>>>(
        &self,
        attempt: impl Fn() -> F,
    ) -> Result<T> {
        let _permit = self.permits.acquire().await;
        let attempt_when_allowed = || async {
            self.wait_for_limit_to_end().await?;
            attempt().await
        };
        let mut backoff = self.session.backoff();
        loop {
            let error = match self.session.retrying(&attempt_when_allowed).await {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let Some(mut limit) = RateLimit::carried_by(&error) else { return Err(error) };
            self.record(limit);
            let error = error.with_retryable(limit.is_worth_waiting_for);
            if backoff.wait_to_retry(error).await.is_err() {
                // If waiting has not helped this request, the others should not each try it too.
                limit.is_worth_waiting_for = false;
                self.record(limit);
                return Err(limit.to_error());
            }
        }
    }

    /// Fails instead if the limit is not worth waiting for.
    async fn wait_for_limit_to_end(&self) -> Result<()> {
        // Another request may extend the limit during the wait.
        while let Some(limit) = self.limit_in_force() {
            if !limit.is_worth_waiting_for {
                return Err(limit.to_error());
            }
            tokio::time::sleep_until(limit.ends_at).await;
        }
        Ok(())
    }

    fn limit_in_force(&self) -> Option<RateLimit> {
        lock(&self.rate_limit).filter(|limit| limit.ends_at > Instant::now())
    }

    /// Keeps whichever limit ends later.
    fn record(&self, limit: RateLimit) {
        let mut current = lock(&self.rate_limit);
        if current.is_none_or(|current| current.ends_at <= limit.ends_at) {
            *current = Some(limit);
        }
    }
}

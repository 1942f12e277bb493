//! Tests that a GitHub store stops making requests while it is rate limited.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Result};
use wharf_tests::mocks::{github, reply};
use wharf_tests::repository::Repository;
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, memory};

const FILE_COUNT: usize = 80;
/// How many requests can be in flight when the first one is refused.
const MAX_IN_FLIGHT: usize = 16;

const BLOBS: &str = "/git/blobs/";
const RAW: &str = "/raw/";

/// A GitHub that answers the requests for one route with a refusal, until that is lifted.
struct Limited {
    server: Server,
    is_lifted: Arc<AtomicBool>,
}

impl Limited {
    fn start(route: &'static str, refusal: Reply) -> Self {
        let repository = Repository::of_sample();
        for number in 0..FILE_COUNT {
            repository.write(&format!("many/{number}"), number.to_string());
        }
        repository.commit();
        let is_lifted = Arc::new(AtomicBool::new(false));
        let shared = is_lifted.clone();
        let server = github::serve_limited(&repository, move |request| {
            let is_refused = request.is("GET", route) && !shared.load(Ordering::SeqCst);
            if is_refused { Some(refusal.clone()) } else { None }
        });
        Self { server, is_lifted }
    }

    fn open(&self) -> wharf::Open<Dir> {
        wharf::dir("github://org:repo/many").option("endpoint", &self.server.url)
    }

    /// Copies every file, which must fail with `message` after at most `max_requests` to `route`.
    async fn check_copy_fails(&self, dir: &Dir, route: &str, max_requests: usize, message: &str) {
        let error = dir.copy_to(memory()).await.unwrap_err();
        let failures = error.report().unwrap().failures();
        assert!(!failures.is_empty());
        for failure in failures {
            assert_eq!(failure.kind(), ErrorKind::Throttled);
            assert!(failure.to_string().contains(message), "{failure}");
        }
        let requests = self.server.count("GET", route);
        assert!((1..=max_requests).contains(&requests), "{requests} requests");
    }
}

async fn skip_time(seconds: u64) {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(seconds)).await;
    tokio::time::resume();
}

#[tokio::test]
async fn nothing_is_requested_until_the_hourly_limit_resets() -> Result<()> {
    let github = Limited::start(BLOBS, github::primary_limit(1800));
    let dir = github.open().option("token", "t").await?;
    let message = "5000 requests an hour is used up, and resets in";
    github.check_copy_fails(&dir, BLOBS, MAX_IN_FLIGHT, message).await;

    github.is_lifted.store(true, Ordering::SeqCst);
    skip_time(900).await;
    fails(dir.file("7")?.read().await, ErrorKind::Throttled, message);
    skip_time(900).await;
    assert_eq!(dir.file("7")?.read().await?, "7");
    Ok(())
}

#[tokio::test]
async fn a_secondary_limit_stops_the_remaining_files() -> Result<()> {
    for refusal in [github::secondary_limit(), github::secondary_limit().with("retry-after", 900)] {
        let github = Limited::start(BLOBS, refusal);
        let dir = github.open().option("token", "t").await?;
        github.check_copy_fails(&dir, BLOBS, MAX_IN_FLIGHT, "secondary rate limit").await;
    }
    Ok(())
}

#[tokio::test]
async fn a_limit_on_raw_downloads_stops_the_remaining_files() -> Result<()> {
    let github = Limited::start(RAW, github::raw_limit());
    let dir = github.open().option("raw_endpoint", format!("{}/raw", github.server.url)).await?;
    github.check_copy_fails(&dir, RAW, MAX_IN_FLIGHT, "set a `token`").await;
    assert_eq!(github.server.count("GET", BLOBS), 0);

    github.is_lifted.store(true, Ordering::SeqCst);
    skip_time(60).await;
    assert_eq!(dir.file("7")?.read().await?, "7");
    Ok(())
}

#[tokio::test]
async fn a_short_limit_stops_the_remaining_files_once_the_retries_are_used_up() -> Result<()> {
    let github = Limited::start(BLOBS, github::secondary_limit().with("retry-after", 200));
    let dir = github.open().option("token", "t").option("retries", "0").await?;
    fails(dir.file("7")?.read().await, ErrorKind::Throttled, "secondary rate limit");
    github.check_copy_fails(&dir, BLOBS, 1, "secondary rate limit").await;
    Ok(())
}

#[tokio::test]
async fn a_limit_that_is_met_while_opening_is_remembered() -> Result<()> {
    let github = Limited::start("/repos/", github::primary_limit(1800));
    let dir = github.open().await?;
    for name in ["1", "2", "3"] {
        fails(dir.file(name)?.exists().await, ErrorKind::Throttled, "used up");
    }
    assert_eq!(github.server.requests().len(), 1);
    Ok(())
}

#[tokio::test]
async fn an_ordinary_refusal_does_not_stop_other_requests() -> Result<()> {
    let refusal = reply(403, &serde_json::json!({ "message": "Resource not accessible" }));
    let github = Limited::start(BLOBS, refusal);
    let dir = github.open().option("token", "t").await?;
    fails(dir.file("7")?.read().await, ErrorKind::PermissionDenied, "not accessible");
    github.is_lifted.store(true, Ordering::SeqCst);
    assert_eq!(dir.file("7")?.read().await?, "7");
    Ok(())
}

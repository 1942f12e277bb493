//! GitHub's routes for commits, trees and blobs, and its host for raw files, over a real repository.

use std::sync::Arc;

use serde_json::{Value, json};

use super::reply;
use crate::repository::Repository;
use crate::server::{Reply, Request, Server};

/// Serves `repository` as `org/repo`. A listing with more than `most` entries is cut short.
pub fn serve(repository: &Arc<Repository>, most: usize) -> Server {
    let repository = repository.clone();
    Server::start(move |request, _| answer(&repository, most, request).unwrap_or_else(missing))
}

/// Like [`serve`], but `limit` sees each request first, and may answer it with a rate limit.
pub fn serve_limited(
    repository: &Arc<Repository>,
    limit: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static,
) -> Server {
    let repository = repository.clone();
    Server::start(move |request, _| {
        limit(request).or_else(|| answer(&repository, usize::MAX, request)).unwrap_or_else(missing)
    })
}

/// The reply when a token's hourly limit is used up. The server's clock is years slow.
pub fn primary_limit(seconds_until_reset: u64) -> Reply {
    reply(403, &json!({ "message": "API rate limit exceeded for user ID 1." }))
        .with("date", "Sun, 09 Sep 2001 01:46:40 GMT")
        .with("x-ratelimit-limit", 5000)
        .with("x-ratelimit-remaining", 0)
        .with("x-ratelimit-reset", 1_000_000_000 + seconds_until_reset)
}

pub fn secondary_limit() -> Reply {
    reply(403, &json!({ "message": "You have exceeded a secondary rate limit." }))
        .with("x-ratelimit-remaining", 4000)
}

/// The raw host's reply is not JSON, and has none of the API's headers.
pub fn raw_limit() -> Reply {
    Reply::new(429, "429: Too Many Requests")
}

fn missing() -> Reply {
    reply(404, &json!({ "message": "Not Found" }))
}

fn answer(repository: &Repository, most: usize, request: &Request) -> Option<Reply> {
    let (route, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
    let route = percent_encoding::percent_decode_str(route).decode_utf8().ok()?;
    if let Some(file) = route.strip_prefix("/raw/org/repo/") {
        return Some(Reply::new(
            200,
            repository.try_git(&["cat-file", "blob", &file.replacen('/', ":", 1)])?,
        ));
    }
    let route = route.strip_prefix("/repos/org/repo")?;
    let form = request.header("accept");
    if let Some(revision) = route.strip_prefix("/commits/").filter(|_| form.ends_with(".sha")) {
        let id = repository.try_git(&["rev-parse", "--verify", &format!("{revision}^{{commit}}")]);
        return Some(id.map_or_else(
            || reply(422, &json!({ "message": format!("No commit found for SHA: {revision}") })),
            |id| Reply::new(200, id),
        ));
    }
    if let Some(id) = route.strip_prefix("/git/blobs/").filter(|_| form.ends_with(".raw+json")) {
        return Some(Reply::new(200, repository.try_git(&["cat-file", "blob", id])?));
    }
    if let Some(id) = route.strip_prefix("/git/trees/") {
        let flags = if query.contains("recursive") { "-zlrt" } else { "-zl" };
        let lines = String::from_utf8(repository.try_git(&["ls-tree", flags, id])?).ok()?;
        let rows: Vec<_> = lines.split_terminator('\0').map(row).collect();
        return Some(reply(
            200,
            &json!({ "tree": rows[..rows.len().min(most)], "truncated": rows.len() > most }),
        ));
    }
    route.is_empty().then(|| reply(200, &json!({ "default_branch": "trunk" })))
}

fn row(line: &str) -> Value {
    let (facts, path) = line.split_once('\t').unwrap();
    let facts: Vec<_> = facts.split_whitespace().collect();
    let mut row = json!({ "path": path, "mode": facts[0], "type": facts[1], "sha": facts[2] });
    if let Ok(size) = facts[3].parse::<u64>() {
        row["size"] = size.into();
    }
    row
}

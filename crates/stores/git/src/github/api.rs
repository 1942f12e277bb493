//! Reads git trees and blobs through GitHub's REST API, with as few requests as possible.
//!
//! One recursive request usually returns every tree of the commit. If the repository is too large
//! for that, each tree is fetched when it is needed. See
//! <https://docs.github.com/en/rest/git/trees>.

use std::collections::HashMap;

use serde::Deserialize;
use tokio::sync::OnceCell;
use wharf_bytes::Spill;
use wharf_core::backend::async_trait;
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_net::http::{Request, encode, join_url};

use super::host::Host;
use crate::objects::{MODE_TREE, ObjectSource, TreeEntries, TreeEntry};

const API_VERSION: &str = "2022-11-28";

// The media types that select the format of a response.
const ACCEPT_JSON: &str = "application/vnd.github+json";
const ACCEPT_SHA: &str = "application/vnd.github.sha";
const ACCEPT_RAW: &str = "application/vnd.github.raw+json";

/// The length of a SHA-1 id in hex. A SHA-256 id is longer.
const MIN_ID_LENGTH: usize = 40;

#[derive(Debug)]
pub(super) struct GitHubObjects {
    api_host: Host,
    /// The raw content host, if files are to be downloaded from there.
    raw_host: Option<Host>,
    /// `None` for the default branch.
    revision: Option<String>,
    /// Resolved on first use.
    commit: OnceCell<Commit>,
}

#[derive(Debug)]
struct Commit {
    id: String,
    /// Every tree by its id, except that the root is under the commit's id. This is empty if the
    /// trees did not fit in one response.
    trees: HashMap<String, TreeEntries>,
}

#[derive(Deserialize)]
struct RepositoryResponse {
    default_branch: String,
}

#[derive(Deserialize)]
struct TreeResponse {
    tree: Vec<TreeRow>,
    truncated: bool,
}

#[derive(Deserialize)]
struct TreeRow {
    path: String,
    /// In octal.
    mode: String,
    sha: String,
    #[serde(default)]
    size: u64,
}

impl TreeRow {
    fn mode(&self) -> u32 {
        u32::from_str_radix(&self.mode, 8).unwrap_or(0)
    }

    fn to_entry(&self) -> TreeEntry {
        TreeEntry { mode: self.mode(), id: self.sha.clone(), size: self.size }
    }
}

impl GitHubObjects {
    pub fn new(api_host: Host, raw_host: Option<Host>, revision: Option<String>) -> Self {
        Self { api_host, raw_host, revision, commit: OnceCell::new() }
    }

    /// Builds a request for `route`, which must already be percent-encoded.
    fn request(&self, route: &str, accept: &str) -> Request {
        let mut url = self.api_host.repository_url.clone();
        url.set_path(&format!("{}{route}", url.path()));
        Request::new("GET", url)
            .header("accept", accept)
            .header("x-github-api-version", API_VERSION)
    }

    fn tree_request(&self, id: &str) -> Request {
        self.request(&format!("/git/trees/{id}"), ACCEPT_JSON)
    }

    async fn commit(&self) -> Result<&Commit> {
        self.commit.get_or_try_init(|| self.fetch_commit()).await
    }

    async fn fetch_commit(&self) -> Result<Commit> {
        let revision = match &self.revision {
            Some(revision) => revision.clone(),
            None => self.fetch_default_branch().await?,
        };
        let id = self.fetch_commit_id(&revision).await?;
        let response: TreeResponse =
            self.api_host.json(&self.tree_request(&id).query("recursive", 1)).await?;
        let trees =
            if response.truncated { HashMap::new() } else { group_by_tree(&id, &response.tree) };
        Ok(Commit { id, trees })
    }

    async fn fetch_default_branch(&self) -> Result<String> {
        let repository: RepositoryResponse =
            self.api_host.json(&self.request("", ACCEPT_JSON)).await?;
        Ok(repository.default_branch)
    }

    async fn fetch_commit_id(&self, revision: &str) -> Result<String> {
        // Encode the revision as one segment, or a branch like `fix/status` would be another route.
        let request = self.request(&format!("/commits/{}", encode(revision)), ACCEPT_SHA);
        let body = self.api_host.fetch(&request).await?;
        let id = str::from_utf8(&body).unwrap_or("").trim();
        if id.len() < MIN_ID_LENGTH || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(Error::new(
                ErrorKind::InvalidData,
                "the server did not return a commit id",
            ));
        }
        Ok(id.to_owned())
    }
}

/// Splits a recursive listing into the entries of each tree, keyed by the tree's id.
fn group_by_tree(root_id: &str, rows: &[TreeRow]) -> HashMap<String, TreeEntries> {
    let mut ids_by_path: HashMap<&str, &str> = HashMap::new();
    for row in rows {
        if row.mode() == MODE_TREE {
            ids_by_path.insert(&row.path, &row.sha);
        }
    }
    ids_by_path.insert("", root_id);

    let mut trees: HashMap<String, TreeEntries> = HashMap::new();
    for row in rows {
        let (parent, name) = row.path.rsplit_once('/').unwrap_or(("", &row.path));
        if let Some(&parent_id) = ids_by_path.get(parent) {
            let entries = trees.entry(parent_id.to_owned()).or_default();
            entries.insert(name.to_owned(), Ok(row.to_entry()));
        }
    }
    trees
}

#[async_trait]
impl ObjectSource for GitHubObjects {
    /// GitHub accepts a commit's id in place of the id of its root tree.
    async fn root_id(&self) -> Result<String> {
        Ok(self.commit().await?.id.clone())
    }

    async fn tree(&self, id: &str) -> Result<TreeEntries> {
        if let Some(entries) = self.commit().await?.trees.get(id) {
            return Ok(entries.clone());
        }
        let response: TreeResponse = self.api_host.json(&self.tree_request(id)).await?;
        if response.truncated {
            let message = "the directory has more entries than GitHub can list";
            let error = Error::new(ErrorKind::Unsupported, message);
            return Err(error.with_hint("clone the repository, and use git://"));
        }
        Ok(response.tree.iter().map(|row| (row.path.clone(), Ok(row.to_entry()))).collect())
    }

    async fn blob(&self, entry: &TreeEntry, path: &Path) -> Result<Spill> {
        if let Some(raw_host) = &self.raw_host {
            let commit_id = &self.commit().await?.id;
            let url = join_url(&raw_host.repository_url, &format!("{commit_id}/{path}"));
            return raw_host.download(&Request::new("GET", url), entry.size).await;
        }
        let request = self.request(&format!("/git/blobs/{}", entry.id), ACCEPT_RAW);
        self.api_host.download(&request, entry.size).await
    }
}

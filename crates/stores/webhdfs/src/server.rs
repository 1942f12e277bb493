//! Implements the file tree operations for an HDFS cluster, with requests to its name node.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};

use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Secret, Stat};
use wharf_hadoop::{self as hadoop, EntryKind};
use wharf_net::http::{Authorization, Request, Session, Settings, Url, join_url, parse_json};
use wharf_store_util::none_if_missing;
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::errors;
use crate::responses::{BooleanResult, Envelope, FileStatus, FileStatuses, ListingPage};

/// How each request identifies its user. WebHDFS takes this in the query, and not in a header.
#[derive(Debug)]
pub(crate) enum Login {
    Anonymous,
    User(String),
    DelegationToken(Secret),
}

#[derive(Debug)]
pub(crate) struct Server {
    pub session: Session,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    /// The URL of the name node or gateway, without `/webhdfs/v1`.
    pub endpoint: Url,
    /// Whether files are written under a temporary name and then renamed.
    pub atomic: bool,
    login: Login,
    /// Whether the cluster has turned out not to support `LISTSTATUS_BATCH`.
    lacks_paged_listings: AtomicBool,
}

impl Server {
    pub fn new(endpoint: Url, login: Login, atomic: bool, settings: &Settings) -> Self {
        let no_header = Authorization::default();
        Self {
            session: Session::new(&endpoint, no_header, settings, errors::from_response),
            identity: Identity::new(format!("webhdfs:{endpoint}"), "/"),
            cleaner: TempFileCleaner::default(),
            endpoint,
            atomic,
            login,
            lacks_paged_listings: AtomicBool::new(false),
        }
    }

    /// Builds an authenticated request for the WebHDFS `operation` on `path`.
    pub fn request(&self, method: &'static str, operation: &str, path: &Path) -> Request {
        let url = join_url(&self.endpoint, &format!("webhdfs/v1/{path}"));
        let request = Request::new(method, url).query("op", operation);
        match &self.login {
            Login::Anonymous => request,
            Login::User(user) => request.query("user.name", user),
            Login::DelegationToken(token) => request.query("delegation", token.expose()),
        }
    }

    /// Sends a request that modifies the file system.
    ///
    /// Some operations report failure only by returning `false` in a successful response.
    pub async fn modify(&self, request: Request) -> Result<()> {
        let (_, body) = self.session.fetch(&request).await?;
        if body.is_empty() || parse_json::<BooleanResult>(&body)?.boolean {
            return Ok(());
        }
        Err(errors::rejected())
    }

    /// Lists `dir` page by page, or in one request if the cluster does not support paging.
    async fn list(&self, dir: &Path) -> Result<Vec<FileStatus>> {
        if self.lacks_paged_listings.load(Ordering::Relaxed) {
            return self.list_unpaged(dir).await;
        }
        let mut page = match self.list_page(dir, None).await {
            Ok(page) => page,
            Err(error) if errors::is_unknown_operation(&error) => {
                let statuses = self.list_unpaged(dir).await?;
                // Only now is it certain that the operation was refused, and not the path.
                self.lacks_paged_listings.store(true, Ordering::Relaxed);
                return Ok(statuses);
            }
            Err(error) => return Err(error),
        };
        let stalled =
            || Error::new(ErrorKind::InvalidData, "the cluster's listing does not advance");
        let mut all_statuses = Vec::new();
        let mut seen_names = HashSet::new();
        loop {
            let statuses = page.partial_listing.into_vec();
            let last_name = statuses.last().map(|status| status.path_suffix.clone());
            for status in statuses {
                // A repeated name means that the server ignored or misread `startafter`.
                if !seen_names.insert(status.path_suffix.clone()) {
                    return Err(stalled());
                }
                all_statuses.push(status);
            }
            if page.remaining_entries == 0 {
                return Ok(all_statuses);
            }

            let last_name = last_name.ok_or_else(stalled)?;
            // `NotFound` must not escape here, because callers take it for an empty directory.
            let Some(next) = none_if_missing(self.list_page(dir, Some(&last_name)).await)? else {
                let message = "the directory disappeared while it was being listed";
                return Err(Error::new(ErrorKind::Changed, message));
            };
            page = next;
        }
    }

    async fn list_page(&self, dir: &Path, start_after: Option<&str>) -> Result<ListingPage> {
        let mut request = self.request("GET", "LISTSTATUS_BATCH", dir);
        if let Some(name) = start_after {
            // Keep this name in lower case. If any parameter name has a capital letter, Hadoop
            // decodes every value twice.
            request = request.query("startafter", name);
        }
        let response: Envelope<ListingPage> = self.session.json(&request).await?;
        Ok(response.content)
    }

    async fn list_unpaged(&self, dir: &Path) -> Result<Vec<FileStatus>> {
        let request = self.request("GET", "LISTSTATUS", dir);
        let response: FileStatuses = self.session.json(&request).await?;
        Ok(response.into_vec())
    }

    async fn remove(&self, path: &Path, kind: EntryKind) -> Result<()> {
        hadoop::check_kind(&self.lstat(path).await?, kind)?;
        let request = self.request("DELETE", "DELETE", path).query("recursive", false);
        if let Err(error) = self.modify(request).await {
            // Deleting a missing path just returns `false`. The stat turns that into `NotFound`.
            self.lstat(path).await?;
            return Err(error);
        }
        Ok(())
    }

    /// `option` is `NONE` or `OVERWRITE`.
    async fn rename(&self, from: &Path, to: &Path, option: &str) -> Result<()> {
        let request = self
            .request("PUT", "RENAME", from)
            .query("destination", format!("/{to}"))
            .query("renameoptions", option);
        self.modify(request).await
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        let scheme = if self.endpoint.scheme() == "https" { "swebhdfs" } else { "webhdfs" };
        format!("{scheme}://{}/{path}", self.endpoint.authority())
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let request = self.request("GET", "GETFILESTATUS", path);
        let response: Envelope<FileStatus> = self.session.json(&request).await?;
        Ok(response.content.to_stat())
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let mut entries = Vec::new();
        for status in self.list(dir).await? {
            // Listing a file returns the file itself, with an empty name.
            if !status.path_suffix.is_empty() {
                let stat = status.to_stat();
                entries.push((status.path_suffix, Ok(stat)));
            }
        }
        Ok(entries)
    }
}

#[async_trait]
impl EditableTree for Server {
    fn has_atomic_option(&self) -> bool {
        true
    }

    fn writes_in_place(&self) -> bool {
        !self.atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        self.modify(self.request("PUT", "MKDIRS", path)).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        self.remove(path, EntryKind::File).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        self.remove(path, EntryKind::Dir).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        self.rename(from, to, "NONE").await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        match self.rename(from, to, "OVERWRITE").await {
            // The HttpFS gateway ignores the option, and rejects a rename over an existing file.
            Err(error) if errors::is_rejected(&error) => {
                tree::replace_in_steps(self, from, to).await
            }
            result => result,
        }
    }
}

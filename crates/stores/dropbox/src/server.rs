//! Implements the file tree operations for a Dropbox account.
//!
//! Dropbox ignores case in paths, and Wharf does not. So each lookup also checks that Dropbox
//! stores the name in the same case. The API is documented at
//! <https://www.dropbox.com/developers/documentation/http/documentation>.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::sync::{OnceCell, Semaphore};
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Authorization, Request, Session, Settings, Url, join_url};
use wharf_store_util::none_if_missing;
use wharf_tree as tree;
use wharf_tree::{EditableTree, PathCache, Tree};

use crate::errors;
use crate::metadata::Metadata;
use crate::root::Root;

/// Dropbox applies an account's writes one at a time, and rejects those that wait too long.
const MAX_CONCURRENT_WRITES: usize = 4;

/// How long to trust that a folder still has the case that was last seen.
const FOLDER_CACHE_TTL: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct Server {
    pub identity: Identity,
    /// For uploads and downloads, which have a host of their own.
    pub content_session: Session,
    /// Hold a permit during each request that changes the account.
    pub write_permits: Semaphore,
    /// Folders whose case has been checked, and the root if a request has recently reached it.
    checked_folders: PathCache<()>,
    api_session: Session,
    api_url: Url,
    content_url: Url,
    root: Root,
    /// The value of `Dropbox-API-Path-Root`, if one is needed. It is found on first use.
    root_header: OnceCell<Option<Value>>,
}

#[derive(Deserialize)]
struct ListPage {
    entries: Vec<Metadata>,
    cursor: String,
    has_more: bool,
}

/// Formats `path` for the API, which writes the root as an empty string.
pub(crate) fn api_path(path: &Path) -> String {
    if path.is_root() { String::new() } else { format!("/{path}") }
}

/// Serializes `argument` for a header, with DEL and all non-ASCII characters escaped. See
/// <https://www.dropbox.com/developers/reference/json-encoding>.
fn header_safe_json(argument: &Value) -> String {
    const DEL: u8 = 0x7f;
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte < DEL => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    argument.to_string().encode_utf16().map(escape).collect()
}

impl Server {
    pub fn new(
        api_url: Url,
        content_url: Url,
        authorization: &Authorization,
        account: String,
        root: Root,
        settings: &Settings,
    ) -> Self {
        let session =
            |url| Session::new(url, authorization.clone(), settings, errors::from_response);
        let api_session = session(&api_url);
        let content_session = session(&content_url);
        Self {
            identity: root.identity(&format!("dropbox:{api_url}{account}")),
            content_session,
            write_permits: Semaphore::new(MAX_CONCURRENT_WRITES),
            checked_folders: PathCache::new(FOLDER_CACHE_TTL),
            api_session,
            api_url,
            content_url,
            root,
            root_header: OnceCell::new(),
        }
    }

    async fn files_request(&self, host: &Url, route: &str) -> Result<Request> {
        let request = Request::new("POST", join_url(host, &format!("2/files/{route}")));
        let find_header = || self.root.header(&self.api_session, &self.api_url);
        match self.root_header.get_or_try_init(find_header).await? {
            Some(root) => Ok(request.header("dropbox-api-path-root", header_safe_json(root))),
            None => Ok(request),
        }
    }

    /// Builds an upload or download request. Its body is the content, so its argument is a header.
    pub async fn content_request(&self, route: &str, argument: &Value) -> Result<Request> {
        let request = self.files_request(&self.content_url, route).await?;
        Ok(request.header("dropbox-api-arg", header_safe_json(argument)))
    }

    async fn call<T: DeserializeOwned>(&self, route: &str, argument: Value) -> Result<T> {
        let request = self.files_request(&self.api_url, route).await?.json(&argument);
        let result = self.api_session.json(&request).await;
        // Even `NotFound` shows that Dropbox accepts the credentials and the root.
        let has_reached_root = match &result {
            Ok(_) => true,
            Err(error) => error.kind() == ErrorKind::NotFound,
        };
        if has_reached_root {
            self.checked_folders.put(&Path::root(), ());
        }
        result
    }

    /// Calls a route that changes the account.
    async fn call_write(&self, route: &str, argument: Value) -> Result<()> {
        let _permit = self.write_permits.acquire().await;
        self.call::<Value>(route, argument).await?;
        Ok(())
    }

    /// Returns the entry that Dropbox finds at `path`, whose name may differ in case.
    pub async fn metadata(&self, path: &Path) -> Result<Metadata> {
        self.call("get_metadata", json!({ "path": api_path(path) })).await
    }

    /// Returns the entry at `path`, or `NotFound` if its last segment differs in case.
    async fn find_exact_name(&self, path: &Path) -> Result<Metadata> {
        let metadata = self.metadata(path).await?;
        if metadata.name != path.name() {
            let hint = format!("did you mean {:?}?", metadata.name);
            return Err(Error::from(ErrorKind::NotFound).with_hint(hint));
        }
        Ok(metadata)
    }

    /// Returns the entry at `path`, which is not the root, or `NotFound` if any segment differs in
    /// case.
    async fn find_exact_path(&self, path: &Path) -> Result<Metadata> {
        let metadata = self.find_exact_name(path).await?;
        // A response guarantees the case of its last segment only, so check each parent separately.
        for parent in path.parents() {
            if !parent.is_root() && self.checked_folders.get(&parent).is_none() {
                self.find_exact_name(&parent).await?;
                self.checked_folders.put(&parent, ());
            }
        }
        Ok(metadata)
    }

    /// The root has no metadata, but bad credentials must be reported. So this lists the root,
    /// unless another request has just succeeded: Dropbox throttles identical listings.
    async fn stat_root(&self) -> Result<Stat> {
        if self.checked_folders.get(&Path::root()).is_none() {
            self.call::<Value>("list_folder", json!({ "path": "", "limit": 1 })).await?;
        }
        Ok(Stat::dir())
    }

    /// Calls a route that creates `path`. If a name in another case is in the way, the error says
    /// so.
    async fn call_create(&self, path: &Path, route: &str, argument: Value) -> Result<()> {
        let Err(error) = self.call_write(route, argument).await else { return Ok(()) };
        if error.kind() == ErrorKind::AlreadyExists
            && let Some(existing) = none_if_missing(self.metadata(path).await)?
        {
            tree::check_spelling(path, &existing.name)?;
        }
        Err(error)
    }

    async fn next_page(&self, cursor: &str) -> Result<ListPage> {
        let result = self.call("list_folder/continue", json!({ "cursor": cursor })).await;
        // Passing on `NotFound` would make the folder look empty.
        none_if_missing(result)?.ok_or_else(|| {
            Error::new(ErrorKind::Changed, "the folder disappeared while it was being listed")
        })
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        format!("dropbox://{path}")
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        if path.is_root() {
            return self.stat_root().await;
        }
        Ok(self.find_exact_path(path).await?.stat())
    }

    /// A symlink is an error. Its target is a path on the computer that made it, which Dropbox
    /// never resolves, and a download of it would not return the target's content.
    async fn stat(&self, path: &Path) -> Result<Stat> {
        if path.is_root() {
            return self.stat_root().await;
        }
        let metadata = self.find_exact_path(path).await?;
        if let Some(target) = metadata.symlink_target() {
            let name = &metadata.name;
            let message = format!(
                "{name:?} is a symlink to {target:?}, and Dropbox does not follow symlinks"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(metadata.stat())
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        if !dir.is_root() {
            // Check the folder's case.
            self.stat(dir).await?;
        }
        let mut page: ListPage = self.call("list_folder", json!({ "path": api_path(dir) })).await?;
        let mut entries = BTreeMap::new();
        let mut seen_cursors = HashSet::new();
        loop {
            // A later page can update or delete an entry from an earlier one.
            for entry in page.entries {
                if entry.is_deleted() {
                    entries.remove(&entry.name);
                } else {
                    entries.insert(entry.name.clone(), Ok(entry.stat()));
                }
            }
            if !page.has_more {
                return Ok(entries.into_iter().collect());
            }
            if !seen_cursors.insert(page.cursor.clone()) {
                let message =
                    "Dropbox returned the same cursor twice, so the listing would never end";
                return Err(Error::new(ErrorKind::InvalidData, message));
            }
            page = self.next_page(&page.cursor).await?;
        }
    }
}

#[async_trait]
impl EditableTree for Server {
    async fn make_dir(&self, path: &Path) -> Result<()> {
        self.call_create(path, "create_folder_v2", json!({ "path": api_path(path) })).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        if path.is_root() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let metadata = self.find_exact_path(path).await?;
        // The same route deletes whole folders. Naming the revision ensures that it cannot delete a
        // folder that has just replaced the file.
        let rev = metadata.rev.ok_or(ErrorKind::IsADirectory)?;
        let argument = json!({ "path": api_path(path), "parent_rev": rev });
        self.call_write("delete_v2", argument).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        tree::check_empty(self, path).await?;
        self.checked_folders.forget(path);
        self.call_write("delete_v2", json!({ "path": api_path(path) })).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        self.checked_folders.forget(from);
        let argument = json!({ "from_path": api_path(from), "to_path": api_path(to) });
        self.call_create(to, "move_v2", argument).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        tree::replace_in_steps(self, from, to).await
    }
}

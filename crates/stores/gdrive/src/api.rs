//! Calls the Google Drive API, which addresses files by id.
//!
//! See <https://developers.google.com/drive/api/reference/rest/v3/files>.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::{Value, json};
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Result, Stat, Version};
use wharf_net::http::{Request, Session, Url, join_url, parse_time};
use wharf_store_util::none_if_missing;

/// The alias that Drive accepts in place of the id of My Drive.
pub(crate) const MY_DRIVE_ID: &str = "root";

pub(crate) const FOLDER_MIME_TYPE: &str = "application/vnd.google-apps.folder";
/// The start of the MIME types of Google documents, shortcuts and folders.
const GOOGLE_MIME_PREFIX: &str = "application/vnd.google-apps.";

/// The fields of an [`Item`]. Drive returns most of them only on request.
pub(crate) const ITEM_FIELDS: &str = "id,name,mimeType,size,createdTime,modifiedTime,\
    headRevisionId,md5Checksum,parents,trashed,ownedByMe,driveId";

/// The largest page that Drive allows.
const PAGE_SIZE: u32 = 1000;

#[derive(Debug)]
pub(crate) struct Api {
    pub session: Session,
    pub base_url: Url,
}

/// A file, a folder, a Google document or a shortcut.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Item {
    pub id: String,
    pub name: String,
    #[serde(default)]
    pub parents: Vec<String>,
    #[serde(default)]
    pub trashed: bool,
    owned_by_me: Option<bool>,
    /// The shared drive that the item is in, if any.
    drive_id: Option<String>,
    mime_type: String,
    size: Option<String>,
    created_time: Option<String>,
    modified_time: Option<String>,
    head_revision_id: Option<String>,
    md5_checksum: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ListPage {
    files: Vec<Item>,
    next_page_token: Option<String>,
    #[serde(default)]
    incomplete_search: bool,
}

impl Item {
    /// Returns a stand-in for My Drive, whose id is the alias.
    pub fn my_drive() -> Self {
        Self {
            id: MY_DRIVE_ID.to_owned(),
            mime_type: FOLDER_MIME_TYPE.to_owned(),
            ..Self::default()
        }
    }

    pub fn is_in_shared_drive(&self) -> bool {
        self.drive_id.is_some()
    }

    /// An item in a shared drive belongs to the drive, and not to a user.
    pub fn is_owned_by_another_user(&self) -> bool {
        self.owned_by_me == Some(false) && !self.is_in_shared_drive()
    }

    pub fn is_folder(&self) -> bool {
        self.mime_type == FOLDER_MIME_TYPE
    }

    /// Fails with `Unsupported` for an item that is neither a folder nor an ordinary file.
    pub fn stat(&self) -> Result<Stat> {
        let stat = if self.is_folder() { Stat::dir() } else { self.file_stat()? };
        Ok(stat.with_modified(self.modified_time.as_deref().and_then(parse_time)))
    }

    fn file_stat(&self) -> Result<Stat> {
        let Some(size) = self.content_size() else {
            let message = "it is a Google document or a shortcut, which has no content to download";
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        // `file_id` reads the id back out of the version.
        let revision = self.head_revision_id.as_deref().unwrap_or("");
        let version = Version::new(format!("{}/{revision}", self.id));
        Ok(Stat::file(size).with_version(version).with_checksum(self.md5()))
    }

    fn content_size(&self) -> Option<u64> {
        if self.mime_type.starts_with(GOOGLE_MIME_PREFIX) {
            return None;
        }
        self.size.as_ref()?.parse().ok()
    }

    fn md5(&self) -> Option<Checksum> {
        let digest = u128::from_str_radix(self.md5_checksum.as_ref()?, 16).ok()?;
        Checksum::new(Algorithm::Md5, &digest.to_be_bytes())
    }
}

/// Returns the id of the file that `stat` describes. Its version has the form `id/revision`.
pub(crate) fn file_id(stat: &Stat) -> Option<&str> {
    stat.version()?.as_str().split('/').next()
}

/// Quotes a string for a search query. See
/// <https://developers.google.com/drive/api/guides/search-files>.
fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

impl Api {
    pub fn request(&self, method: &'static str, route: &str) -> Request {
        Request::new(method, join_url(&self.base_url, route)).query("supportsAllDrives", true)
    }

    pub fn file_request(&self, method: &'static str, id: &str) -> Request {
        self.request(method, &format!("drive/v3/files/{id}"))
    }

    pub async fn get(&self, id: &str) -> Result<Item> {
        self.session.json(&self.file_request("GET", id).query("fields", ITEM_FIELDS)).await
    }

    /// Returns My Drive, or `None` if the token has the scope `drive.file`. That scope hides the
    /// folder itself, although items can still be listed and created in it.
    pub async fn my_drive(&self) -> Result<Option<Item>> {
        none_if_missing(self.get(MY_DRIVE_ID).await)
    }

    /// Lists the items in a folder, oldest first. With `name`, lists only those with exactly that
    /// name, of which there can be several.
    pub async fn children(&self, folder_id: &str, name: Option<&str>) -> Result<Vec<Item>> {
        let mut query = format!("{} in parents and trashed = false", quote(folder_id));
        if let Some(name) = name {
            query.push_str(" and name = ");
            query.push_str(&quote(name));
        }
        let request = self
            .request("GET", "drive/v3/files")
            .query("q", query)
            .query("includeItemsFromAllDrives", true)
            .query("pageSize", PAGE_SIZE)
            .query("fields", format!("nextPageToken,incompleteSearch,files({ITEM_FIELDS})"));
        let mut items = self.read_all_pages(&request).await?;

        if let Some(name) = name {
            // The search ignores case.
            items.retain(|item| item.name == name);
        }
        // The id breaks ties, so that every client agrees on the order.
        items.sort_by(|a, b| (&a.created_time, &a.id).cmp(&(&b.created_time, &b.id)));
        items.dedup_by(|a, b| a.id == b.id);
        Ok(items)
    }

    async fn read_all_pages(&self, request: &Request) -> Result<Vec<Item>> {
        let mut page: ListPage = self.session.json(request).await?;
        let mut items = Vec::new();
        let mut seen_tokens = HashSet::new();
        loop {
            if page.incomplete_search {
                let message = "Drive returned an incomplete search result";
                return Err(Error::new(ErrorKind::Unavailable, message));
            }
            items.extend(page.files);

            let token = match page.next_page_token {
                Some(token) if !token.is_empty() => token,
                _ => return Ok(items),
            };
            if !seen_tokens.insert(token.clone()) {
                let message =
                    "Drive returned the same page token twice, so the listing would never end";
                return Err(Error::new(ErrorKind::InvalidData, message));
            }
            let result = self.session.json(&request.clone().query("pageToken", token)).await;
            // Passing on `NotFound` would make the folder look empty.
            page = none_if_missing(result)?.ok_or_else(|| {
                Error::new(ErrorKind::Changed, "the folder disappeared while it was being listed")
            })?;
        }
    }

    /// Sends a request that creates or updates an item's `metadata`, and returns the item.
    pub async fn send_metadata(&self, request: Request, metadata: &Value) -> Result<Item> {
        self.session.json(&request.query("fields", ITEM_FIELDS).json(metadata)).await
    }

    pub async fn trash(&self, id: &str) -> Result<()> {
        self.send_metadata(self.file_request("PATCH", id), &json!({ "trashed": true })).await?;
        Ok(())
    }

    /// Takes an item out of a folder, without deleting it.
    pub async fn remove_parent(&self, id: &str, parent_id: &str) -> Result<()> {
        let request = self.file_request("PATCH", id).query("removeParents", parent_id);
        self.session.fetch(&request.json(&json!({}))).await?;
        Ok(())
    }

    /// Renames an item, and moves it if the two folders differ.
    pub async fn rename(
        &self,
        id: &str,
        old_parent_id: &str,
        new_parent_id: &str,
        new_name: &str,
    ) -> Result<Item> {
        let mut request = self.file_request("PATCH", id);
        if old_parent_id != new_parent_id {
            request =
                request.query("removeParents", old_parent_id).query("addParents", new_parent_id);
        }
        self.send_metadata(request, &json!({ "name": new_name })).await
    }
}

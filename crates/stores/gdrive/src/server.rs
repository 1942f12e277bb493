//! Implements the file tree operations for Google Drive, by resolving paths to ids.
//!
//! Drive has no paths. A path is resolved by searching each folder for the next name. Two things
//! complicate that: a folder can contain several items with the same name, and a search can take
//! minutes to find a new item.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::json;
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_store_util::none_if_missing;
use wharf_tree as tree;
use wharf_tree::{EditableTree, PathCache, Tree};

use crate::api::{Api, FOLDER_MIME_TYPE, Item, MY_DRIVE_ID};
use crate::delete::delete_item;
use crate::errors::FILE_SCOPE_HINT;

/// How long to trust that a folder is still at the path where it was found.
const FOLDER_CACHE_TTL: Duration = Duration::from_secs(10);

/// How long a search by name may take to find a new item.
const MAX_SEARCH_LAG: Duration = Duration::from_secs(10 * 60);

#[derive(Debug)]
pub(crate) struct Server {
    pub api: Api,
    /// Its root is the id of the root folder.
    pub identity: Identity,
    /// The items that this store has recently created or renamed, which a search may not find yet.
    pub recent_items: PathCache<Item>,
    folders: PathCache<Item>,
    /// Held between checking that a name is free and taking it, since Drive allows duplicates.
    naming_lock: tokio::sync::Mutex<()>,
}

/// Returns the only one of `items`, which all have the same name.
fn single_item(mut items: Vec<Item>) -> Result<Item> {
    if items.len() > 1 {
        let message = format!("{} items in its folder are named {:?}", items.len(), items[0].name);
        let error = Error::new(ErrorKind::InvalidName, message);
        return Err(error.with_hint("rename all but one of them in Drive"));
    }
    items.pop().ok_or_else(|| ErrorKind::NotFound.into())
}

/// Returns whether `item` is still in the folder `parent_id`, where it was put as `before`.
fn is_still_in(parent_id: &str, item: &Item, before: &Item) -> bool {
    if parent_id == MY_DRIVE_ID {
        // An item's parents are real ids, which never equal the alias.
        return item.parents == before.parents;
    }
    item.parents.iter().any(|id| id == parent_id)
}

impl Server {
    pub fn new(api: Api, identity: Identity) -> Self {
        Self {
            api,
            identity,
            recent_items: PathCache::new(MAX_SEARCH_LAG),
            folders: PathCache::new(FOLDER_CACHE_TTL),
            naming_lock: tokio::sync::Mutex::default(),
        }
    }

    /// Returns the item at `path`.
    async fn resolve(&self, path: &Path) -> Result<Item> {
        if let Some(folder) = self.folders.get(path) {
            return Ok(folder);
        }
        let item = if path.is_root() {
            self.fetch_root().await?
        } else {
            single_item(self.find_all(path).await?)?
        };
        if item.is_folder() {
            self.folders.put(path, item.clone());
        }
        Ok(item)
    }

    /// A missing root is not reported as `NotFound`, which would make the store look empty.
    async fn fetch_root(&self) -> Result<Item> {
        if self.identity.root() == MY_DRIVE_ID {
            return Ok(self.api.my_drive().await?.unwrap_or_else(Item::my_drive));
        }
        match none_if_missing(self.api.get(self.identity.root()).await)? {
            Some(root) if !root.trashed => Ok(root),
            _ => Err(Error::invalid_input(
                "the folder in `root` is missing, in the trash, or not shared with this account",
            )
            .with_hint(FILE_SCOPE_HINT)),
        }
    }

    /// Returns every item at `path`, which is not the root.
    async fn find_all(&self, path: &Path) -> Result<Vec<Item>> {
        // Boxed because resolving the parent is recursive.
        let parent_id = Box::pin(self.parent_id(path)).await?;
        let mut items = self.api.children(&parent_id, Some(path.name())).await?;

        // The search may be lagging. If this store put an item here, check whether it still is
        // here.
        if items.is_empty()
            && let Some(recent) = self.recent_items.get(path)
            && let Some(item) = none_if_missing(self.api.get(&recent.id).await)?
            && !item.trashed
            && item.name == path.name()
            && is_still_in(&parent_id, &item, &recent)
        {
            items.push(item);
        }
        Ok(items)
    }

    async fn folder_id(&self, path: &Path) -> Result<String> {
        let item = self.resolve(path).await?;
        if !item.is_folder() {
            return Err(ErrorKind::NotFound.into());
        }
        Ok(item.id)
    }

    /// Returns the id of the folder that contains `path`.
    pub async fn parent_id(&self, path: &Path) -> Result<String> {
        self.folder_id(&path.parent().unwrap_or_default()).await
    }

    async fn check_absent(&self, path: &Path) -> Result<()> {
        match none_if_missing(self.resolve(path).await)? {
            Some(_) => Err(ErrorKind::AlreadyExists.into()),
            None => Ok(()),
        }
    }

    /// Deletes `item`, which is at `path`.
    async fn delete(&self, path: &Path, item: &Item) -> Result<()> {
        let parent_id = self.parent_id(path).await?;
        let result = delete_item(&self.api, item, &parent_id).await;
        // Forget a folder even after an error, since the request may have taken effect.
        if item.is_folder() {
            self.folders.forget(path);
        }
        result
    }

    /// Moves the item with this `id` from `from` to `to`, whether or not that name is taken.
    async fn move_item(&self, id: &str, from: &Path, to: &Path) -> Result<()> {
        let old_parent_id = self.parent_id(from).await?;
        let new_parent_id = self.parent_id(to).await?;
        let result = self.api.rename(id, &old_parent_id, &new_parent_id, to.name()).await;
        // Forget the folder even after an error, since the request may have taken effect.
        self.folders.forget(from);
        self.recent_items.put(to, result?);
        Ok(())
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        format!("gdrive://{path}")
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        self.resolve(path).await?.stat()
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let folder_id = self.folder_id(dir).await?;
        let mut by_name: BTreeMap<String, Vec<Item>> = BTreeMap::new();
        for item in self.api.children(&folder_id, None).await? {
            by_name.entry(item.name.clone()).or_default().push(item);
        }
        // A duplicated name is an error for that entry alone.
        let entries = by_name.into_iter().map(|(name, items)| {
            let stat = single_item(items).and_then(|item| item.stat());
            (name, stat)
        });
        Ok(entries.collect())
    }
}

#[async_trait]
impl EditableTree for Server {
    async fn make_dir(&self, path: &Path) -> Result<()> {
        let _guard = self.naming_lock.lock().await;
        let parent_id = self.parent_id(path).await?;
        let name = path.name();
        self.check_absent(path).await?;

        let request = self.api.request("POST", "drive/v3/files");
        let metadata =
            json!({ "name": name, "mimeType": FOLDER_MIME_TYPE, "parents": [parent_id] });
        let created = self.api.send_metadata(request, &metadata).await?;

        // Another client, or an attempt whose response was lost, may have created the folder too.
        // The oldest one wins.
        let same_name = self.api.children(&parent_id, Some(name)).await?;
        if same_name.first().is_some_and(|oldest| oldest.id != created.id) {
            self.api.trash(&created.id).await?;
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.recent_items.put(path, created.clone());
        self.folders.put(path, created);
        Ok(())
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        let item = self.resolve(path).await?;
        if item.is_folder() {
            return Err(ErrorKind::IsADirectory.into());
        }
        self.delete(path, &item).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        tree::check_empty(self, path).await?;
        let folder = self.resolve(path).await?;
        if !folder.is_folder() {
            return Err(ErrorKind::NotFound.into());
        }
        self.delete(path, &folder).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        let _guard = self.naming_lock.lock().await;
        self.check_absent(to).await?;
        let item = self.resolve(from).await?;
        self.move_item(&item.id, from, to).await
    }

    /// Both files have the name until the old one is deleted. Renaming the old one out of the way
    /// instead would change a file that may live on, with its owner or in another folder.
    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        let _guard = self.naming_lock.lock().await;
        let item = self.resolve(from).await?;
        let Some(old) = none_if_missing(self.resolve(to).await)? else {
            return self.move_item(&item.id, from, to).await;
        };
        if old.is_folder() {
            return Err(ErrorKind::IsADirectory.into());
        }
        if old.id == item.id {
            return Err(Error::invalid_input("the source and the destination are the same file"));
        }

        self.move_item(&item.id, from, to).await?;
        let Err(error) = none_if_missing(self.delete(to, &old).await) else { return Ok(()) };
        match self.move_item(&item.id, to, from).await {
            Ok(()) => Err(error),
            Err(_) => Err(error.with_hint("both files may now have the destination's name")),
        }
    }
}

//! Deletes an item from one folder, in the way that its ownership allows.
//!
//! Only its owner may trash an item. Anyone who may edit its folder can take it out of that folder,
//! which leaves the item with its owner. Nothing here deletes permanently. See
//! <https://developers.google.com/drive/api/guides/delete>.

use wharf_core::{Error, ErrorKind, Result};

use crate::api::{Api, Item};
use crate::errors::FILE_SCOPE_HINT;

/// Makes `item` disappear from the folder `parent_id`. If it is a folder, it must list as empty.
pub(crate) async fn delete_item(api: &Api, item: &Item, parent_id: &str) -> Result<()> {
    // Drive used to allow several parents. Trashing would delete the item from all of them.
    if item.parents.len() > 1 {
        return take_out_of_folder(api, item, parent_id).await;
    }
    let Err(error) = api.trash(&item.id).await else { return Ok(()) };
    if error.kind() != ErrorKind::PermissionDenied {
        return Err(error);
    }
    if item.is_owned_by_another_user() {
        return take_out_of_folder(api, item, parent_id).await;
    }
    if item.is_in_shared_drive() {
        return Err(error.with_hint("deleting in a shared drive needs the role Content manager"));
    }
    Err(error)
}

async fn take_out_of_folder(api: &Api, item: &Item, parent_id: &str) -> Result<()> {
    // Drive refuses to trash a folder whose contents the app cannot see. Nothing promises the same
    // check here, and those contents would leave with the folder.
    if item.is_folder() && api.my_drive().await?.is_none() {
        let message =
            "the folder cannot be trashed, and may contain items that this app cannot see";
        return Err(Error::new(ErrorKind::PermissionDenied, message).with_hint(FILE_SCOPE_HINT));
    }
    match api.remove_parent(&item.id, parent_id).await {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            Err(error.with_hint("ask its owner to delete it, or to let you edit its folder"))
        }
        result => result,
    }
}

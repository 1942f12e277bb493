//! Tests Google Drive with the scope `drive.file`, items of other owners, and nested roots.

use serde_json::{Value, json};
use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Result};
use wharf_tests::mocks::Mock;
use wharf_tests::mocks::gdrive::{Drive, FOLDER, FROM_ANOTHER_APP, MY_DRIVE};
use wharf_tests::{fails, failures, fill, tree};

/// The id of the folder that `Mock::dir` creates.
const TOP: &str = "0";

/// Adds a file that contains "theirs", and returns its id.
fn add_file(mock: &Mock<Drive>, metadata: Value) -> usize {
    mock.with(|state| {
        let id = state.service.create(metadata);
        state.service.fill(id, "theirs".into());
        id
    })
}

fn add_folder(mock: &Mock<Drive>, mut metadata: Value) -> usize {
    metadata["mimeType"] = FOLDER.into();
    mock.with(|state| state.service.create(metadata))
}

/// Checks that an item is not in the trash, and has this name and these parents.
#[track_caller]
fn assert_kept(mock: &Mock<Drive>, id: usize, name: &str, parents: &[&str]) {
    let item = mock.with(|state| state.service.files[id].0.clone());
    assert_ne!(item["trashed"], true);
    assert_eq!(item["name"], name);
    assert_eq!(item["parents"], json!(parents));
}

async fn my_drive_with_file_scope() -> Result<(Dir, Mock<Drive>)> {
    let mock = Mock::<Drive>::start();
    mock.with(|state| state.service.has_file_scope = true);
    Ok((mock.open("").await?, mock))
}

#[tokio::test]
async fn the_file_scope_works_in_my_drive() -> Result<()> {
    let (root, mock) = my_drive_with_file_scope().await?;
    let private =
        add_file(&mock, json!({ "name": "p", "parents": ["root"], FROM_ANOTHER_APP: true }));
    fill(&root, &["a", "d/b", "gone"]).await;
    root.file("a")?.rename(&root.file("d/a")?).await?;
    root.file("d/b")?.rename(&root.file("b")?).await?;
    root.file("gone")?.remove().await?;
    assert_eq!(tree(&root).await, ["b", "d/", "d/a"]);
    assert_eq!(root.file("b")?.read().await?, "d/b");

    root.dir("d")?.remove_all().await?;
    assert_eq!(tree(&root).await, ["b"]);
    assert_kept(&mock, private, "p", &[MY_DRIVE]);
    Ok(())
}

#[tokio::test]
async fn under_the_file_scope_a_slow_search_doubles_nothing_in_my_drive() -> Result<()> {
    let (root, mock) = my_drive_with_file_scope().await?;
    mock.with(|state| state.service.lags = true);
    fill(&root, &["a", "a"]).await;
    assert_eq!(mock.with(|state| state.service.files.len()), 1);

    // Another client moves the file away.
    mock.with(|state| state.service.files[0].0["parents"] = json!(["elsewhere"]));
    assert!(!root.file("a")?.exists().await?);
    Ok(())
}

#[tokio::test]
async fn under_the_file_scope_a_hidden_root_is_explained() -> Result<()> {
    let (_, mock) = my_drive_with_file_scope().await?;
    let id = add_folder(&mock, json!({ "name": "d", "parents": ["root"], FROM_ANOTHER_APP: true }));
    let root = mock.open("").option("root", id.to_string()).await?;
    fails(root.list().all().await, ErrorKind::InvalidInput, "`drive.file`");
    Ok(())
}

#[tokio::test]
async fn under_the_file_scope_a_folder_with_hidden_files_is_kept() -> Result<()> {
    let (root, mock) = my_drive_with_file_scope().await?;
    for (name, is_mine, kind) in [
        ("mine", true, ErrorKind::DirectoryNotEmpty),
        ("theirs", false, ErrorKind::PermissionDenied),
    ] {
        let id =
            add_folder(&mock, json!({ "name": name, "parents": ["root"], "ownedByMe": is_mine }));
        add_file(
            &mock,
            json!({ "name": "h", "parents": [id.to_string()], FROM_ANOTHER_APP: true }),
        );
        fails(root.dir(name)?.remove().await, kind, "`drive.file`");
        assert_eq!(failures(root.dir(name)?.remove_all().await).len(), 1);
        assert_kept(&mock, id, name, &[MY_DRIVE]);
    }
    Ok(())
}

#[tokio::test]
async fn items_of_another_owner_leave_the_folder_and_stay_with_their_owner() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let folder = add_folder(&mock, json!({ "name": "d", "parents": [TOP], "ownedByMe": false }));
    let file = add_file(
        &mock,
        json!({ "name": "f", "parents": [folder.to_string()], "ownedByMe": false }),
    );
    let mine = add_file(&mock, json!({ "name": "mine", "parents": [folder.to_string()] }));
    fails(dir.dir("d")?.remove().await, ErrorKind::DirectoryNotEmpty, "not empty");

    dir.dir("d")?.remove_all().await?;
    assert_eq!(dir.count().await?, 0);
    assert_kept(&mock, folder, "d", &[]);
    assert_kept(&mock, file, "f", &[]);
    assert_eq!(mock.with(|state| state.service.files[mine].0["trashed"].clone()), true);
    Ok(())
}

#[tokio::test]
async fn a_file_in_two_folders_stays_in_the_other() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let id = add_file(&mock, json!({ "name": "f", "parents": [TOP, MY_DRIVE] }));
    dir.file("f")?.remove().await?;
    assert_eq!(dir.count().await?, 0);
    assert_kept(&mock, id, "f", &[MY_DRIVE]);
    Ok(())
}

#[tokio::test]
async fn a_rename_over_another_owner_s_file_does_not_change_that_file() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let theirs = add_file(&mock, json!({ "name": "f", "parents": [TOP], "ownedByMe": false }));
    fill(&dir, &["new"]).await;
    dir.file("new")?.rename(&dir.file("f")?).overwrite().await?;
    assert_eq!(tree(&dir).await, ["f"]);
    assert_eq!(dir.file("f")?.read().await?, "new");
    assert_kept(&mock, theirs, "f", &[]);
    Ok(())
}

#[tokio::test]
async fn a_file_that_cannot_be_deleted_is_explained_and_is_not_replaced() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let read_only = json!({ "canRemoveChildren": false });
    let folder =
        add_folder(&mock, json!({ "name": "d", "parents": [TOP], "capabilities": read_only }));
    add_file(&mock, json!({ "name": "f", "parents": [folder.to_string()], "ownedByMe": false }));
    fails(dir.file("d/f")?.remove().await, ErrorKind::PermissionDenied, "ask its owner");

    add_file(&mock, json!({ "name": "shared", "parents": [TOP], "driveId": "team" }));
    let shared = dir.file("shared")?;
    fails(shared.remove().await, ErrorKind::PermissionDenied, "Content manager");
    fill(&dir, &["new"]).await;
    let renamed = dir.file("new")?.rename(&shared).overwrite().await;
    fails(renamed, ErrorKind::PermissionDenied, "Content manager");
    assert_eq!(tree(&dir).await, ["d/", "d/f", "new", "shared"]);
    assert_eq!(shared.read().await?, "theirs");
    Ok(())
}

#[tokio::test]
async fn a_content_manager_can_trash_in_a_shared_drive() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let rights = json!({ "canTrash": true });
    let id = add_file(
        &mock,
        json!({ "name": "f", "parents": [TOP], "driveId": "team", "capabilities": rights }),
    );
    dir.file("f")?.remove().await?;
    assert_eq!(mock.with(|state| state.service.files[id].0["trashed"].clone()), true);
    Ok(())
}

#[tokio::test]
async fn a_transfer_notices_that_one_root_is_inside_another() -> Result<()> {
    let (dir, mock) = Mock::<Drive>::dir().await;
    let id = add_folder(&mock, json!({ "name": "inner", "parents": [TOP] }));
    let inner = mock.open("").option("root", id.to_string()).await?;
    fill(&inner, &["a"]).await;

    // The source is an extra folder in the destination.
    let _ = inner.sync_to(&dir).delete().await;
    assert_eq!(dir.file("inner/a")?.read().await?, "a");
    assert!(inner.move_to(dir.dir("inner")?).if_exists(IfExists::Overwrite).await.is_err());
    assert_eq!(dir.file("inner/a")?.read().await?, "a");
    Ok(())
}

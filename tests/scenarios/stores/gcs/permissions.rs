//! Holds each operation to the IAM permissions that the manual lists for it.

use futures::TryStreamExt;
use wharf::backend::{Condition, ListOptions, Part, Reopened, WriteOptions};
use wharf::prelude::*;
use wharf::{Bytes, ErrorKind, Path, Result};
use wharf_tests::gcs_model::{GcsModel, OBJECT_CREATOR, OBJECT_VIEWER};
use wharf_tests::{fails, memory, noise, tree};

use super::LARGE;

fn model_with_a_file() -> GcsModel {
    let model = GcsModel::start();
    model.bucket().insert("dir/a", "old");
    model
}

#[tokio::test]
async fn reading_needs_only_get_and_listing_only_list() -> Result<()> {
    let model = model_with_a_file();
    let file = model.root_as(&["objects.get"]).await.file("dir/a")?;
    assert_eq!(file.size().await?, 3);
    assert_eq!(file.read().await?, "old");
    file.copy_to(memory()).await?;

    let root = model.root_as(&["objects.list"]).await;
    assert_eq!(tree(&root.dir("dir")?).await, ["a"]);
    let versions = root.store().backend()?.list_versions(&Path::root(), ListOptions::default());
    assert_eq!(versions.try_collect::<Vec<_>>().await?.len(), 1);
    // Only the error's details say which permission is missing.
    fails(root.file("dir/a")?.read().await, ErrorKind::PermissionDenied, "storage.objects.get");

    let viewer = model.root_as(OBJECT_VIEWER).await;
    assert_eq!(viewer.copy_to(memory()).await?.completed(), 1);
    Ok(())
}

#[tokio::test]
async fn an_object_creator_can_upload_in_every_way_and_leaves_nothing_behind() -> Result<()> {
    let model = GcsModel::start();
    let root = model.root_as(OBJECT_CREATOR).await;
    let content = noise(1, LARGE);

    root.file("a")?.write("x").await?;
    root.file("b")?.write("x").if_absent().await?;
    root.file("c")?.write(content.clone()).await?;
    root.file("d")?.write(content.clone()).if_absent().await?;
    for _ in 0..2 {
        root.store().backend()?.create_dir(&Path::parse("e")?).await?;
    }

    assert_eq!(model.bucket().live_keys(), ["a", "b", "c", "d", "e/"]);
    assert!(model.root().await.file("d")?.read().await? == content);
    Ok(())
}

#[tokio::test]
async fn an_object_creator_can_transfer_files() -> Result<()> {
    let model = GcsModel::start();
    let root = model.root_as(OBJECT_CREATOR).await;
    let source = memory();
    source.file("small")?.write("x").await?;
    source.file("large")?.write(noise(1, LARGE)).await?;

    source.copy_to(root.dir("tree")?).overwrite().await?;
    source.file("large")?.copy_to(root.file("one")?).overwrite().await?;

    assert_eq!(model.bucket().live_keys(), ["one", "tree/large", "tree/small"]);
    Ok(())
}

#[tokio::test]
async fn an_object_creator_learns_that_a_file_exists_and_never_replaces_it() -> Result<()> {
    let model = model_with_a_file();
    let file = model.root_as(OBJECT_CREATOR).await.file("dir/a")?;

    fails(file.write("new").if_absent().await, ErrorKind::AlreadyExists, "dir/a");
    fails(file.write(noise(1, LARGE)).if_absent().await, ErrorKind::AlreadyExists, "dir/a");
    fails(file.write("new").await, ErrorKind::PermissionDenied, "storage.objects.delete");

    assert_eq!(model.root().await.file("dir/a")?.read().await?, "old");
    assert_eq!(model.bucket().live_keys(), ["dir/a"]);
    Ok(())
}

#[tokio::test]
async fn an_object_creators_upload_cannot_overwrite_when_an_admin_resumes_it() -> Result<()> {
    let model = model_with_a_file();
    let path = Path::parse("dir/a")?;
    let mut options = WriteOptions::default();
    options.condition = Condition::IfAbsent;
    let parts = [Part::new(0, 0..3)];
    let creator = model.root_as(OBJECT_CREATOR).await.store().backend()?;
    let upload = creator.begin_upload(&path, &options).await?;
    upload.put_part(&parts[0], Bytes::from("new").into()).await?;
    let token = upload.keep().unwrap();

    let admin = model.root().await.store().backend()?;
    for (backend, kind) in [(creator, ErrorKind::AlreadyExists), (admin, ErrorKind::Changed)] {
        let reopened = backend.reopen_upload(&path, &options, &token, &parts).await?;
        let Reopened::Open(upload, _) = reopened else { panic!("the upload is not open") };
        fails(upload.commit().await, kind, "");
    }
    assert_eq!(model.root().await.file("dir/a")?.read().await?, "old");
    Ok(())
}

#[tokio::test]
async fn copying_renaming_and_deleting_need_no_listing() -> Result<()> {
    let model = model_with_a_file();

    let root = model.root_as(&["objects.get", "objects.create"]).await;
    root.file("dir/a")?.copy_to(root.file("b")?).await?;
    let root = model.root_as(&["objects.get", "objects.create", "objects.delete"]).await;
    root.file("b")?.rename(&root.file("c")?).await?;
    let root = model.root_as(&["objects.delete"]).await;
    root.store().backend()?.delete(&Path::parse("dir/a")?).await?;

    assert_eq!(model.bucket().live_keys(), ["c"]);
    Ok(())
}

#[tokio::test]
async fn properties_can_be_changed_with_get_and_update() -> Result<()> {
    let model = GcsModel::start();
    let write = model.root().await.file("dir/a b")?.write("x").content_type("text/csv");
    write.metadata([("old", "1")]).await?;

    let file = model.root_as(&["objects.get", "objects.update"]).await.file("dir/a b")?;
    file.update_properties().metadata([("new", "ö")]).await?;

    let properties = file.properties().await?;
    assert_eq!(properties.content_type.as_deref(), Some("text/csv"));
    assert_eq!(properties.metadata, [("new".to_owned(), "ö".to_owned())].into());

    let file = model.root_as(OBJECT_VIEWER).await.file("dir/a b")?;
    let denied = file.update_properties().content_type("text/plain").await;
    fails(denied, ErrorKind::PermissionDenied, "storage.objects.update");
    Ok(())
}

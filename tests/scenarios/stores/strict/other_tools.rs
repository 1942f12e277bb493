//! Objects that other tools wrote: their times, their multipart ETags and their folder placeholders.

use std::time::Duration;

use wharf::prelude::*;
use wharf::{Dir, Result};
use wharf_tests::s3_model::{Object, S3Model};
use wharf_tests::{MIB, disk, noise, tree};

use super::{at, bucket_with};

fn downloads(model: &S3Model) -> usize {
    model.server.count("GET", "/b/")
}

fn placeholder() -> Object {
    Object::new("").with("content-type", "application/x-directory")
}

#[tokio::test]
async fn rclone_and_wharf_read_each_others_times() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().insert("theirs", Object::new("a").with("x-amz-meta-mtime", "1500000000.25"));
    let root = model.root(&[]).await;
    let (local, _guard) = disk();
    let time = at(1_500_000_000) + Duration::from_millis(250);

    root.copy_to(&local).await?;
    assert_eq!(local.file("theirs")?.stat().await?.modified(), Some(time));

    local.file("theirs")?.copy_to(root.file("ours")?).await?;
    assert_eq!(
        model.bucket().get("ours").unwrap().header("x-amz-meta-mtime"),
        "1500000000.250000000"
    );
    assert!(root.file("ours")?.properties().await?.metadata.is_empty());

    // An entry that Wharf did not write stays visible, also after a move.
    root.file("theirs")?.move_to(root.file("moved")?).await?;
    let properties = root.file("moved")?.properties().await?;
    assert_eq!(
        (&*properties.metadata["mtime"], properties.source_modified),
        ("1500000000.25", Some(time))
    );
    Ok(())
}

#[tokio::test]
async fn an_upload_sync_downloads_nothing_to_compare() -> Result<()> {
    for class in ["STANDARD", "DEEP_ARCHIVE"] {
        let model = bucket_with(&[]);
        let (local, _guard) = disk();
        let content = noise(1, 17 * MIB);
        for (name, object) in [
            ("aws-cli", Object::in_parts(&content, 8 * MIB)),
            ("rclone", Object::in_parts(&content, 5 * MIB)),
            ("s3cmd", Object::in_parts(&content, 15 * MIB)),
            ("edited", Object::in_parts(&noise(2, 17 * MIB), 8 * MIB)),
        ] {
            local.file(name)?.write(content.clone()).await?;
            model.bucket().insert(name, object.with("x-amz-storage-class", class));
        }
        let root = model.root(&[]).await;

        let planned = local.sync_to(&root).without_journal().dry_run().await?;
        assert_eq!((planned.completed(), planned.skipped()), (1, 3));
        assert_eq!(downloads(&model), 0);

        let report = local.sync_to(&root).without_journal().checksum().await?;
        assert_eq!((report.completed(), report.skipped()), (1, 3));
        assert_eq!(downloads(&model), 1);
        assert!(*model.bucket().get("edited").unwrap().content == content);
    }
    Ok(())
}

#[tokio::test]
async fn metadata_that_was_left_behind_is_counted_and_later_repaired() -> Result<()> {
    let model = bucket_with(&["from/bare"]);
    model.bucket().insert("from/a", Object::new("a").with("x-amz-meta-owner", "finance"));
    let root = model.root(&[]).await;
    root.file("from/bare")?.update_properties().tags([("keep", "yes")]).await?;
    let state = tempfile::tempdir()?;
    let [from, to] = [root.dir("from")?, root.dir("to")?];
    let sync = || from.sync_to(&to).state_dir(state.path());

    assert_eq!(sync().await?.metadata_left_behind(), 1);
    let repaired = sync().with_metadata().await?;
    assert_eq!((repaired.completed(), repaired.metadata_left_behind()), (1, 0));
    assert_eq!(to.file("a")?.properties().await?.metadata["owner"], "finance");

    assert_eq!(sync().with_metadata().with_tags().await?.completed(), 1);
    assert_eq!(to.file("bare")?.tags().await?["keep"], "yes");
    assert_eq!(sync().with_metadata().with_tags().await?.completed(), 0);
    Ok(())
}

/// A tree as s3fs writes it. `dir.txt` sorts between the placeholder and its children.
async fn s3fs_tree(page_size: usize) -> (S3Model, Dir) {
    let model = bucket_with(&["top/dir.txt", "top/dir/f1", "top/dir/sub/f2"]);
    model.bucket().page_size = page_size;
    for key in ["top", "top/dir", "top/dir/sub"] {
        model.bucket().insert(key, placeholder());
    }
    model.bucket().insert("top/empty", Object::new(""));
    let top = model.root(&[]).await.dir("top").unwrap();
    (model, top)
}

#[tokio::test]
async fn a_folder_placeholder_is_a_directory() -> Result<()> {
    let expected = ["dir.txt", "dir/", "dir/f1", "dir/sub/", "dir/sub/f2", "empty"];
    for page_size in [1, 2, 1000] {
        let (model, top) = s3fs_tree(page_size).await;
        let (local, _guard) = disk();

        assert_eq!(tree(&top).await, expected);
        assert_eq!(top.list().all().await?.len(), 3);
        assert!(top.get("dir").await?.is_dir());
        top.sync_to(&local).without_journal().await?;
        assert_eq!(tree(&local).await, expected);
        assert_eq!(local.sync_to(&top).delete().without_journal().await?.deleted(), 0);
        assert_eq!(model.server.count("HEAD", "top/empty"), 0);

        top.remove_all().await?;
        assert!(model.bucket().keys().is_empty(), "{:?}", model.bucket().keys());
    }
    Ok(())
}

#[tokio::test]
async fn a_move_removes_placeholders_but_an_empty_file_is_no_placeholder() -> Result<()> {
    let (model, top) = s3fs_tree(1000).await;
    top.move_to(top.store().dir("moved")?).await?;
    assert_eq!(
        model.bucket().keys(),
        ["moved/dir.txt", "moved/dir/f1", "moved/dir/sub/f2", "moved/empty"]
    );

    model.bucket().insert("moved/dir", Object::new(""));
    let dir = top.store().dir("moved/dir")?;
    dir.remove_all().await?;
    assert_eq!(model.bucket().keys(), ["moved/dir", "moved/dir.txt", "moved/empty"]);
    Ok(())
}

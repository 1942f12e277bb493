//! Listing old versions, reading one, and restoring a tree as it was.

use std::time::{Duration, SystemTime};

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::s3_model::{Object, S3Model};
use wharf_tests::{MIB, fails, memory, noise, snapshot, tree};

use super::{at, bucket_with};

/// At the time 150, `d` held `edited` as "first", `gone/deleted` and `large`.
fn history(page_size: usize) -> S3Model {
    let model = bucket_with(&[]);
    let mut bucket = model.bucket();
    bucket.keeps_versions = true;
    bucket.page_size = page_size;
    bucket.insert_at("d/edited", Object::new("first"), at(100));
    bucket.insert_at("d/edited", Object::new("second"), at(200));
    bucket.insert_at("d/edited later/new", Object::new("new"), at(200));
    bucket.insert_at("d/gone/deleted", Object::new("deleted"), at(100));
    bucket.delete_at("d/gone/deleted", at(200));
    bucket.insert_at("d/large", Object::in_parts(&noise(1, 9 * MIB), 5 * MIB), at(150));
    bucket.insert_at("d/large", Object::new("small"), at(151));
    // Only their order tells these two apart.
    bucket.insert_at("d/short-lived", Object::new("brief"), at(100));
    bucket.delete_at("d/short-lived", at(100));
    drop(bucket);
    model
}

#[tokio::test]
async fn versions_are_listed_newest_first_and_each_can_be_read() -> Result<()> {
    for page_size in [1, 1000] {
        let model = history(page_size);
        let dir = model.root(&[]).await.dir("d")?;
        assert_eq!(dir.walk_versions().all().await?.len(), 9);

        let file = dir.file("edited")?;
        let versions = file.versions().all().await?;
        let listed: Vec<_> =
            versions.iter().map(|version| (version.stat.modified(), version.is_latest)).collect();
        assert_eq!(listed, [(Some(at(200)), true), (Some(at(100)), false)]);
        let old = file.at_version(versions[1].id.clone().unwrap())?;
        assert_eq!((old.read().await?, old.size().await?), ("first".into(), 5));
        fails(old.remove().await, ErrorKind::Unsupported, "writing");

        let deleted = dir.file("gone/deleted")?.versions().all().await?;
        assert!(deleted[0].is_delete_marker && !deleted[1].is_delete_marker);
        fails(file.at_version("unknown")?.read().await, ErrorKind::NotFound, "edited");
        fails(file.at_version("")?.read().await, ErrorKind::InvalidInput, "empty");
    }
    Ok(())
}

#[tokio::test]
async fn a_tree_is_copied_as_it_was() -> Result<()> {
    for page_size in [1, 1000] {
        let model = history(page_size);
        let dir = model.root(&[]).await.dir("d")?;
        let past = dir.as_of(at(150))?;
        let restored = memory();

        past.copy_to(&restored).await?;

        assert_eq!(tree(&restored).await, ["edited", "gone/", "gone/deleted", "large"]);
        assert_eq!(restored.file("edited")?.read().await?, "first");
        assert!(restored.file("large")?.read().await? == noise(1, 9 * MIB));
        let names: Vec<_> =
            past.list().all().await?.iter().map(|entry| entry.name().to_owned()).collect();
        assert_eq!(names, ["edited", "gone", "large"]);
        fails(dir.file("edited")?.as_of(at(99))?.read().await, ErrorKind::NotFound, "at that time");
        fails(dir.as_of(at(99))?.copy_to(memory()).await, ErrorKind::NotFound, "at that time");
    }
    Ok(())
}

#[tokio::test]
async fn a_sync_rolls_a_tree_back_in_place() -> Result<()> {
    let model = history(1000);
    let dir = model.root(&[]).await.dir("d")?;
    let past = dir.as_of(at(150))?;

    past.sync_to(&dir).delete().without_journal().await?;

    assert!(snapshot(&dir).await? == snapshot(&past).await?);
    assert_eq!(model.bucket().keys(), ["d/edited", "d/gone/deleted", "d/large"]);
    Ok(())
}

#[tokio::test]
async fn a_bucket_without_versions_is_never_rolled_back() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().insert_at("d/old", Object::new("old"), at(100));
    model.bucket().insert_at("d/edited", Object::new("only copy"), at(200));
    let dir = model.root(&[]).await.dir("d")?;

    let synced = dir.as_of(at(150))?.sync_to(&dir).delete().without_journal().await;

    fails(synced, ErrorKind::Incomplete, "did not keep old versions");
    assert_eq!(model.bucket().keys(), ["d/edited", "d/old"]);
    Ok(())
}

#[tokio::test]
async fn a_write_while_versioning_was_suspended_hides_the_past() -> Result<()> {
    let model = history(1000);
    model.bucket().keeps_versions = false;
    model.bucket().insert_at("d/edited", Object::new("overwritten"), at(300));
    model.bucket().insert_at("d/edited", Object::new("current"), at(400));
    let file = model.root(&[]).await.file("d/edited")?;

    fails(file.as_of(at(350))?.read().await, ErrorKind::InvalidData, "is unknown");
    assert_eq!(file.as_of(at(400))?.read().await?, "current");
    Ok(())
}

#[tokio::test]
async fn a_folder_placeholder_was_a_directory_then_too() -> Result<()> {
    let model = history(1000);
    let placeholder = Object::new("").with("content-type", "application/x-directory");
    model.bucket().insert_at("d/gone", placeholder, at(100));
    let past = model.root(&[]).await.dir("d")?.as_of(at(150))?;

    assert_eq!(tree(&past).await, ["edited", "gone/", "gone/deleted", "large"]);
    Ok(())
}

#[tokio::test]
async fn a_time_in_the_future_or_a_store_without_versions_is_refused() {
    let root = history(1000).root(&[]).await;
    fails(
        root.as_of(SystemTime::now() + Duration::from_secs(60)),
        ErrorKind::InvalidInput,
        "future",
    );
    fails(memory().as_of(at(1)), ErrorKind::Unsupported, "old versions");
    fails(memory().walk_versions().all().await, ErrorKind::Unsupported, "old versions");
}

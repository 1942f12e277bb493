//! Keys that are not valid paths: they can be read and removed, and never escape a destination.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::s3_model::Object;
use wharf_tests::{disk, emulators, fails, failures, tree};

use super::bucket_with;

const ODD_KEYS: [&str; 7] = ["/lead", "a//b", "a/./b", "a/../../up", "../up", "a/..", "./a b+c"];

#[tokio::test]
async fn each_is_read_copied_and_removed_by_its_exact_key() -> Result<()> {
    let model = bucket_with(&[&ODD_KEYS[..], &["a/b", "lead", "up"]].concat());
    let (local, _guard) = disk();
    for key in ODD_KEYS {
        let file = wharf::file(format!("s3://b/{key}")).options(&model.options(&[])).await?;
        assert_eq!(file.url(), format!("s3://b/{key}"));
        assert_eq!(file.read().await?, key);
        file.copy_to(&local).overwrite().await?;
        fails(file.write("x").await, ErrorKind::InvalidName, "does not write");
        file.remove().await?;
    }
    assert_eq!(model.bucket().keys(), ["a/b", "lead", "up"]);
    assert_eq!(tree(&local).await, ["a b+c", "b", "lead", "object", "up"]);
    Ok(())
}

#[tokio::test]
async fn a_tree_below_an_odd_prefix_is_moved_to_a_valid_one() -> Result<()> {
    let model = bucket_with(&["data//2026/a", "data//b", "data/b"]);
    model.bucket().insert("data//", Object::new(""));
    let mut tagged = Object::new("b").with("x-amz-storage-class", "STANDARD_IA");
    tagged.tags = "<Tag><Key>team</Key><Value>finance</Value></Tag>".to_owned();
    model.bucket().insert("data//b", tagged.clone());
    let odd = wharf::dir("s3://b/data//").options(&model.options(&[])).await?;

    odd.move_to(model.root(&[]).await.dir("fixed")?).await?;

    assert_eq!(model.bucket().keys(), ["data//", "data/b", "fixed/2026/a", "fixed/b"]);
    let moved = model.bucket().get("fixed/b").unwrap().clone();
    assert_eq!((moved.storage_class(), &moved.tags), ("STANDARD_IA", &tagged.tags));
    Ok(())
}

#[tokio::test]
async fn a_recursive_copy_names_them_and_a_recursive_removal_deletes_them() -> Result<()> {
    let model = bucket_with(&[&ODD_KEYS[..], &["a/b", "folder-with-content/"]].concat());
    let root = model.root(&[]).await;
    let (local, _guard) = disk();

    let messages = failures(root.copy_to(local.dir("out/in")?).await);
    assert_eq!(
        messages.iter().filter(|message| message.contains("this exact URL")).count(),
        ODD_KEYS.len()
    );
    assert_eq!(tree(&local).await, ["out/", "out/in/", "out/in/a/", "out/in/a/b"]);

    root.dir("a")?.remove_all().await?;
    assert_eq!(model.bucket().keys(), ["../up", "./a b+c", "/lead", "folder-with-content/"]);
    root.remove_all().await?;
    assert!(model.bucket().keys().is_empty());
    Ok(())
}

#[tokio::test]
async fn an_odd_url_that_names_nothing_is_still_an_invalid_name() {
    let model = bucket_with(&["a/b"]);
    for url in ["s3://b/a//b", "s3://b//", "s3://b/x/../a/b", "s3://b/.."] {
        fails(
            wharf::dir(url).options(&model.options(&[])).await,
            ErrorKind::InvalidName,
            "not a valid name",
        );
    }
}

/// SeaweedFS reads `a//b` as `a/b`.
#[tokio::test]
#[ignore = "needs emulators"]
async fn an_s3_server_that_normalises_keys_keeps_the_other_file() -> Result<()> {
    let root = emulators::s3_signed().await;
    root.file("a/b")?.write("text").await?;
    for key in ["a//b", "/a/b", "a/./b"] {
        let open = wharf::file(format!("s3://{}/{key}", emulators::bucket(&root)));
        let opened = open.option("endpoint", emulators::variable("WHARF_TEST_S3_SIGNED")).await;
        fails(opened, ErrorKind::InvalidName, "not a valid name");
    }
    Ok(())
}

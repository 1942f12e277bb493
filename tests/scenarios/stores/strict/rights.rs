//! Library calls with restricted credentials. The command's tests check the manual's table of rights.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::{disk, fails, fill, memory};

use super::{at, bucket_with};

#[tokio::test]
async fn the_default_copy_needs_only_to_put_and_still_keeps_existing_files() -> Result<()> {
    let model = bucket_with(&["team/taken"]);
    model.bucket().allow_only(&["PutObject"], "team/");
    let source = memory();
    fill(&source, &["a", "b", "c", "taken"]).await;
    let team = model.root(&[]).await.dir("team")?;

    let error = source.copy_to(&team).concurrency(1).await.unwrap_err();

    let report = error.report().unwrap();
    assert_eq!((report.completed(), report.failures()[0].kind()), (3, ErrorKind::AlreadyExists));
    assert_eq!(*model.bucket().get("team/taken").unwrap().content, b"team/taken");
    assert_eq!(model.server.count("HEAD", "team/b"), 0, "a denied check is not repeated");
    Ok(())
}

#[tokio::test]
async fn a_denied_stat_is_answered_by_a_listing_or_not_at_all() -> Result<()> {
    let model = bucket_with(&["team/a", "team/ab"]);
    let team = model.root(&[]).await.dir("team")?;

    model.bucket().allow_only(&["ListBucket"], "team/");
    assert_eq!(team.file("a")?.size().await?, 6);
    assert!(!team.file("missing")?.exists().await?);
    fails(team.file("a")?.properties().await, ErrorKind::PermissionDenied, "403");

    model.bucket().allow_only(&["GetObject"], "team/");
    fails(team.file("missing")?.exists().await, ErrorKind::PermissionDenied, "403");
    Ok(())
}

#[tokio::test]
async fn a_directory_is_created_and_renamed_with_rights_for_its_prefix_alone() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().allow_only(&["ListBucket", "GetObject", "PutObject", "DeleteObject"], "team/");

    let dir = wharf::dir("s3://b/team/new").options(&model.options(&[])).create().await?;
    fill(&dir, &["a"]).await;
    dir.rename(&dir.store().dir("team/renamed")?).await?;

    assert_eq!(model.bucket().keys(), ["team/renamed/", "team/renamed/a"]);

    model.bucket().allow_only(&["GetObject", "PutObject", "DeleteObject"], "team/");
    let store = dir.store();
    store.file("team/renamed/a")?.rename(&store.file("team/b")?).await?;
    assert_eq!(model.bucket().keys(), ["team/b", "team/renamed/"]);
    Ok(())
}

#[tokio::test]
async fn a_sync_that_may_not_read_sees_an_edit_of_the_same_size() -> Result<()> {
    for has_journal in [true, false] {
        let model = bucket_with(&[]);
        model.bucket().allow_only(&["ListBucket", "PutObject", "DeleteObject"], "team/");
        let team = model.root(&[]).await.dir("team")?;
        let (local, _guard) = disk();
        let state = tempfile::tempdir()?;
        let sync = async || {
            let sync = local.sync_to(&team).delete().state_dir(state.path());
            if has_journal { sync.await } else { sync.without_journal().await }
        };
        local.file("edited")?.write("one").modified(at(1000)).await?;
        local.file("same")?.write("one").modified(at(1000)).await?;
        sync().await?;

        local.file("edited")?.write("two").modified(at(2000)).await?;
        let report = sync().await?;

        assert_eq!((report.completed(), report.skipped()), (1, 1));
        assert_eq!(*model.bucket().get("team/edited").unwrap().content, b"two");
    }
    Ok(())
}

#[tokio::test]
async fn an_acl_that_cannot_be_read_is_not_reset_without_consent() -> Result<()> {
    let model = bucket_with(&["a"]);
    model.bucket().allow_only(&["GetObject", "PutObject", "PutObjectAcl"], "");
    let update = async |options| {
        model.root(options).await.file("a")?.update_properties().content_type("text/csv").await
    };

    fails(update(&[]).await, ErrorKind::PermissionDenied, "set the option `acl`");
    update(&[("acl", "private")]).await?;

    assert_eq!(model.bucket().get("a").unwrap().header("content-type"), "text/csv");
    Ok(())
}

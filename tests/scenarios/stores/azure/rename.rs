//! Tests the atomic rename of Data Lake Storage Gen2, and falling back to a copy and a delete.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use wharf::azure_blob::AzureAuth;
use wharf::backend::Condition;
use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Path, Result};
use wharf_tests::gen2::{self, Account, Blob, is_rename};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, fill, tree};

use super::{count, deny_copies, is_copy, start, start_with};

#[tokio::test]
async fn a_file_and_a_directory_are_each_renamed_with_one_request() -> Result<()> {
    let (root, server) = start(&Account::gen2()).await;
    // Several SDKs have sent such names without encoding them.
    fill(&root, &["a b,c %é", "my dir/x", "my dir/sub/y"]).await;

    root.file("a b,c %é")?.rename(&root.file("b?")?).await?;
    root.dir("my dir")?.rename(&root.dir("e")?).await?;

    assert_eq!(tree(&root).await, ["b?", "e/", "e/sub/", "e/sub/y", "e/x"]);
    assert_eq!((count(&server, is_rename), count(&server, is_copy)), (2, 0));
    Ok(())
}

#[tokio::test]
async fn a_move_between_two_handles_renames_and_creates_parents() -> Result<()> {
    let (root, server) = start(&Account::gen2()).await;
    let other_handle = gen2::open(gen2::builder(&server)).await;
    fill(&root, &["d/a", "d/sub/b"]).await;

    root.dir("d")?.move_to(other_handle.dir("x/y")?).await?;

    assert_eq!(root.file("x/y/sub/b")?.read().await?, "d/sub/b");
    assert_eq!((root.count().await?, count(&server, is_copy)), (2, 0));
    Ok(())
}

#[tokio::test]
async fn a_sas_also_authorises_the_source() -> Result<()> {
    let server = Account::gen2().serve();
    let root = gen2::open(gen2::builder(&server).auth(AzureAuth::sas_token("sr=c&sig=s"))).await;
    fill(&root, &["a"]).await;

    root.file("a")?.rename(&root.file("b")?).await?;

    assert_eq!((tree(&root).await, count(&server, is_copy)), (vec!["b".to_owned()], 0));
    Ok(())
}

#[tokio::test]
async fn conditions_protect_the_destination() -> Result<()> {
    let (root, _server) = start(&Account::gen2()).await;
    fill(&root, &["a", "b", "d/x", "e/y"]).await;
    let backend = root.store().backend()?;
    let rename = async |from: &str, to: &str, condition| {
        backend.rename(&Path::parse(from)?, &Path::parse(to)?, &condition).await
    };
    let version_of = async |path: &str| {
        let stat = root.file(path).unwrap().stat().await.unwrap();
        Condition::IfVersion(stat.version().unwrap().clone())
    };

    fails(rename("a", "b", Condition::IfAbsent).await, ErrorKind::AlreadyExists, "");
    fails(rename("a", "b", version_of("a").await).await, ErrorKind::Changed, "");
    fails(rename("a", "d", Condition::Always).await, ErrorKind::IsADirectory, "");
    fails(rename("a", "b/c", Condition::Always).await, ErrorKind::NotADirectory, "");
    fails(rename("d", "e", Condition::Always).await, ErrorKind::AlreadyExists, "");
    fails(rename("none", "c", Condition::Always).await, ErrorKind::NotFound, "");
    assert_eq!(tree(&root).await, ["a", "b", "d/", "d/x", "e/", "e/y"]);

    rename("a", "b", version_of("b").await).await?;
    assert_eq!(root.file("b")?.read().await?, "a");
    Ok(())
}

/// Carries out the first rename, calls `meanwhile`, and loses the response.
async fn lose_first_response(meanwhile: fn(&Account)) -> (Dir, Server) {
    let is_first = AtomicBool::new(true);
    start_with(&Account::gen2(), move |account, request| {
        let reply = account.answer(request);
        if is_rename(request) && is_first.swap(false, SeqCst) {
            meanwhile(account);
            return Reply::lost();
        }
        reply
    })
    .await
}

#[tokio::test]
async fn a_rename_whose_response_is_lost_succeeds() -> Result<()> {
    let (root, _server) = lose_first_response(|_| {}).await;
    fill(&root, &["a"]).await;
    root.file("a")?.rename(&root.file("b")?).await?;
    assert_eq!(tree(&root).await, ["b"]);

    let (root, _server) = lose_first_response(|_| {}).await;
    fill(&root, &["d/a"]).await;
    root.dir("d")?.rename(&root.dir("e")?).await?;
    assert_eq!(tree(&root).await, ["e/", "e/a"]);
    Ok(())
}

#[tokio::test]
async fn a_retry_never_moves_a_newer_file() -> Result<()> {
    let write_newer = |account: &Account| account.put("a", Blob::new("BlockBlob", "newer"));
    let (root, _server) = lose_first_response(write_newer).await;
    fill(&root, &["a"]).await;

    root.file("a")?.rename(&root.file("b")?).overwrite().await?;

    assert_eq!(root.file("a")?.read().await?, "newer");
    assert_eq!(root.file("b")?.read().await?, "a");
    Ok(())
}

#[tokio::test]
async fn an_unknown_outcome_is_reported_as_that() -> Result<()> {
    let overwrite = |account: &Account| account.put("b", Blob::new("BlockBlob", "rival"));
    let (root, _server) = lose_first_response(overwrite).await;
    fill(&root, &["a"]).await;

    let result = root.file("a")?.rename(&root.file("b")?).await;

    fails(result, ErrorKind::Other, "may or may not have happened");
    Ok(())
}

#[tokio::test]
async fn a_flat_account_is_never_asked_to_rename() -> Result<()> {
    let (root, server) = start(&Account::flat()).await;
    fill(&root, &["d/a", "d/b", "f"]).await;

    root.dir("d")?.rename(&root.dir("e")?).await?;
    root.file("f")?.move_to(root.file("g")?).await?;

    assert_eq!(tree(&root).await, ["e/", "e/a", "e/b", "g"]);
    assert_eq!(count(&server, is_rename), 0);
    Ok(())
}

async fn check_falls_back(root: &Dir) -> Result<()> {
    fill(root, &["d/a", "d/sub/b", "f"]).await;
    root.dir("d")?.rename(&root.dir("e")?).await?;
    root.file("f")?.move_to(root.file("g")?).await?;
    assert_eq!(tree(root).await, ["e/", "e/a", "e/sub/", "e/sub/b", "g"]);
    Ok(())
}

#[tokio::test]
async fn a_refused_rename_falls_back_to_a_copy() -> Result<()> {
    // A firewall refuses every rename, so one is enough to know. An ACL may differ for each path.
    for (code, attempts) in [("AuthorizationFailure", 1), ("AuthorizationPermissionMismatch", 4)] {
        let (root, server) = start_with(&Account::gen2(), move |account, request| {
            if is_rename(request) { gen2::failure(403, code) } else { account.answer(request) }
        })
        .await;

        check_falls_back(&root).await?;
        assert_eq!(count(&server, is_rename), attempts, "{code}");
    }
    Ok(())
}

#[tokio::test]
async fn a_data_lake_host_that_never_answers_falls_back_to_a_copy() -> Result<()> {
    let server = Account::gen2().serve();
    let silent = Server::start(|_, _| Reply::lost());

    check_falls_back(&gen2::open(gen2::builder(&server).dfs_endpoint(&silent.url)).await).await?;

    assert!(silent.requests().iter().all(|request| request.is("PUT", "/lake/e")));
    Ok(())
}

#[tokio::test]
async fn a_denied_copy_falls_back_to_streaming() -> Result<()> {
    let (root, _server) = start_with(&Account::flat(), deny_copies).await;
    root.file("a")?.write("content").metadata([("run", "7")]).await?;

    root.file("a")?.rename(&root.file("b")?).await?;

    assert_eq!(tree(&root).await, ["b"]);
    assert_eq!(root.file("b")?.read().await?, "content");
    assert_eq!(root.file("b")?.properties().await?.metadata["run"], "7");
    Ok(())
}

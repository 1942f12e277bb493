//! Tests copying and replacing page blobs and append blobs.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use wharf::backend::{CopySource, WriteOptions};
use wharf::prelude::*;
use wharf::{ErrorKind, File, Result, SignedAccess};
use wharf_tests::gen2::{self, Account, Blob};
use wharf_tests::server::{Request, exchange};
use wharf_tests::{MIB, emulators, fails, fill, memory, noise, tree};

use super::{BLOCK, deny_copies, start, start_with};

const OTHER_TYPES: [&str; 2] = ["PageBlob", "AppendBlob"];

#[tokio::test]
async fn a_copy_and_a_move_keep_the_type() -> Result<()> {
    for blob_type in OTHER_TYPES {
        let account = Account::flat();
        let server = account.serve();
        // The tier does not apply to these types, and must not get in the way.
        let root = gen2::open(gen2::builder(&server).access_tier("Cool")).await;
        account.put("a", Blob::new(blob_type, noise(1, 512)));
        fill(&root, &["copy"]).await;

        root.file("a")?.copy_to(root.file("copy")?).if_exists(IfExists::Overwrite).await?;
        root.file("a")?.move_to(root.file("moved")?).await?;
        root.file("moved")?.rename(&root.file("renamed")?).await?;

        assert_eq!(tree(&root).await, ["copy", "renamed"]);
        for key in ["copy", "renamed"] {
            assert_eq!(account.blob(key).blob_type, blob_type);
            assert!(root.file(key)?.read().await? == noise(1, 512));
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_copy_with_new_content_headers_keeps_the_type() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    account.put("log", Blob::new("AppendBlob", "line"));
    let backend = root.store().backend()?;
    let log = root.file("log")?;
    let source = CopySource::new(backend.identity().clone(), log.path().clone(), log.stat().await?);
    let mut options = WriteOptions::default();
    options.properties.content_type = Some("text/plain".to_owned());

    backend.copy(&source, root.file("copy")?.path(), &options).await?;

    let copy = account.blob("copy");
    assert_eq!((&*copy.blob_type, &*copy.headers["content-type"]), ("AppendBlob", "text/plain"));
    Ok(())
}

#[tokio::test]
async fn a_move_waits_for_a_pending_copy_and_keeps_the_source_if_it_fails() -> Result<()> {
    for (outcome, remaining) in [("success", "b"), ("failed", "a")] {
        let account = Account::flat();
        account.put("a", Blob::new("PageBlob", noise(1, 512)));
        let polls = AtomicUsize::new(0);
        let (root, _server) = start_with(&account, move |account, request| {
            let reply = account.answer(request);
            if request.is("DELETE", "") {
                assert!(polls.load(SeqCst) > 2, "the copy is still pending");
            }
            if !request.is("HEAD", "/b") || reply.status != 200 {
                return reply;
            }
            let status = if polls.fetch_add(1, SeqCst) < 2 { "pending" } else { outcome };
            reply.with("x-ms-copy-status", status)
        })
        .await;

        let result = root.file("a")?.rename(&root.file("b")?).await;

        assert_eq!(result.is_ok(), outcome == "success");
        assert_eq!(tree(&root).await, [remaining]);
    }
    Ok(())
}

#[tokio::test]
async fn a_scope_that_the_copy_cannot_get_is_an_error() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    account.put("a", Blob { scope: Some("legal".to_owned()), ..Blob::new("AppendBlob", "x") });
    let rename = async || root.file("a")?.rename(&root.file("b")?).await;

    fails(rename().await, ErrorKind::InvalidInput, "`legal`");
    assert_eq!(tree(&root).await, ["a"]);

    account.state().lake().default_scope = Some("legal".to_owned());
    rename().await?;
    assert_eq!(account.blob("b").scope.as_deref(), Some("legal"));
    Ok(())
}

#[tokio::test]
async fn a_file_of_any_size_replaces_another_type() -> Result<()> {
    for blob_type in OTHER_TYPES {
        for size in [10, 200_000] {
            let account = Account::flat();
            let (root, _server) = start(&account).await;
            account.put("d/a", Blob::new(blob_type, noise(1, 512)));
            let file = root.file("d/a")?;
            let version = file.stat().await?.version().unwrap().clone();
            let write = || file.write(noise(2, size)).chunk_size(BLOCK).metadata([("k", "v")]);

            fails(write().if_absent().await, ErrorKind::AlreadyExists, "");
            fails(write().if_version(wharf::Version::new("0x0")).await, ErrorKind::Changed, "");
            assert_eq!(account.blob("d/a").blob_type, blob_type);

            write().if_version(version).await?;
            assert!(file.read().await? == noise(2, size));
            assert_eq!(file.properties().await?.metadata["k"], "v");
            assert_eq!(tree(&root).await, ["d/", "d/a"]);
        }
    }
    Ok(())
}

#[tokio::test]
async fn an_unfinished_upload_keeps_the_page_blob() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    account.put("disk", Blob::new("PageBlob", noise(1, 512)));

    let mut writer = root.file("disk")?.writer().chunk_size(BLOCK).await?;
    writer.write_all(&noise(2, 2 * MIB)).await?;
    writer.abort().await?;

    assert!(root.file("disk")?.read().await? == noise(1, 512));
    assert_eq!(tree(&root).await, ["disk"]);
    Ok(())
}

#[tokio::test]
async fn a_replacement_is_streamed_if_copies_are_denied() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start_with(&account, deny_copies).await;
    account.put("disk", Blob::new("PageBlob", noise(1, 512)));

    root.file("disk")?.write(noise(2, 200_000)).chunk_size(BLOCK).await?;

    assert!(root.file("disk")?.read().await? == noise(2, 200_000));
    assert_eq!(tree(&root).await, ["disk"]);
    Ok(())
}

async fn create_page_blob(file: &File) -> Result<()> {
    let url = file.signed_url(SignedAccess::Write, Duration::from_secs(60)).await?;
    let mut request = Request::new("PUT", "");
    request.headers.insert("x-ms-blob-type".to_owned(), "PageBlob".to_owned());
    request.headers.insert("x-ms-blob-content-length".to_owned(), "1024".to_owned());
    assert_eq!(exchange(&url, request).status, 201);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn azurite_keeps_a_page_blob_s_type_and_lets_twenty_mib_replace_it() -> Result<()> {
    let root = emulators::azure().await;
    let disk = root.file("disk")?;
    create_page_blob(&root.file("a")?).await?;

    root.file("a")?.move_to(&disk).await?;
    let url = disk.signed_url(SignedAccess::Read, Duration::from_secs(60)).await?;
    assert_eq!(exchange(&url, Request::new("HEAD", "")).headers["x-ms-blob-type"], "PageBlob");

    let large = memory().file("large")?;
    large.write(noise(1, 20 * MIB)).await?;
    large.copy_to(&disk).if_exists(IfExists::Overwrite).await?;
    assert!(disk.read().await? == noise(1, 20 * MIB));
    assert_eq!(tree(&root).await, ["disk"]);
    Ok(())
}

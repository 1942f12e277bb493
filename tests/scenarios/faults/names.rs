//! Tests directory markers, and names that are valid in one store but not in another.

use serde_json::json;
use wharf::prelude::*;
use wharf::{ErrorKind, Result, Store};
use wharf_tests::emulators::{self, bucket, raw_s3};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{disk, fails, failures, fill, memory, peer, script, snapshot, tree};

#[tokio::test]
#[ignore = "needs emulators"]
async fn s3_markers_are_directories() -> Result<()> {
    let root = emulators::s3().await;
    let (local, _guard) = disk();
    for (key, body) in [("/top/box/", ""), ("/top/box/a.txt", "a"), ("/top/void/", "")] {
        raw_s3(&root, "PUT", key, body);
    }
    let top = root.dir("top")?;
    assert_eq!(top.count().await?, 1);
    assert!(top.get("void").await?.is_dir() && top.dir("void")?.list().all().await?.is_empty());
    top.copy_to(&local).await?;
    assert_eq!(tree(&local).await, ["box/", "box/a.txt", "void/"]);
    top.remove_all().await?;
    assert!(!raw_s3(&root, "GET", "?list-type=2", "").contains("<Key>"));
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn azure_folder_blobs_are_directories_and_are_deleted_last() -> Result<()> {
    let root = emulators::azure().await;
    let put = |key, text, metadata| json!({ "do": "put", "key": key, "text": text, "metadata": metadata });
    let folder = json!({ "hdi_isfolder": "true" });
    let steps = [
        put("y", "", folder.clone()),
        put("y/a.json", "{}", json!({})),
        put("marker/", "", json!({})),
        put("full", "data", folder),
    ];
    peer::run("azure", bucket(&root), json!(steps));
    assert_eq!(tree(&root).await, ["full", "marker/", "y/", "y/a.json"]);
    assert_eq!(root.file("full")?.read_range(4..).await?, "");
    assert!(root.get("y").await?.is_dir());

    let proxy = Server::start(|request, _| request.forward(&emulators::azure_endpoint()));
    let builder =
        emulators::azure_builder(bucket(&root)).endpoint(format!("{}/wharftest", proxy.url));
    Store::new(builder.await?).root().remove_all().await?;
    let deleted = |name| {
        proxy
            .requests()
            .iter()
            .position(|request| request.method == "DELETE" && request.target.ends_with(name))
    };
    assert!(deleted("/y/a.json").unwrap() < deleted("/y").unwrap());
    assert!(tree(&root).await.is_empty());
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn s3_keys_that_are_invalid_paths_fail_individually() -> Result<()> {
    let root = emulators::s3().await;
    let (local, _guard) = disk();
    for key in ["/in/a.csv", "/in//a.csv", "/in/../x", "/in/a%09b", "/in/full/", "/in/z"] {
        raw_s3(&root, "PUT", key, key);
    }
    let failed = failures(root.dir("in")?.copy_to(local.dir("out")?).await);
    assert_eq!(failed.len(), 3, "{failed:?}");
    for (message, key) in failed.iter().zip(["/in/../x", "/in//a.csv", "/in/full/"]) {
        assert!(message.contains(key), "{message}");
    }
    assert_eq!(tree(&local).await, ["out/", "out/a\tb", "out/a.csv", "out/z"]);
    assert_eq!(local.file("out/a.csv")?.read().await?, "/in/a.csv");
    root.dir("in")?.remove_all().await?;
    assert!(!raw_s3(&root, "GET", "?list-type=2", "").contains("<Key>"));
    Ok(())
}

#[tokio::test]
async fn a_file_and_a_directory_of_one_name_do_not_both_fit_on_local_disk() -> Result<()> {
    for if_exists in [IfExists::Fail, IfExists::Skip, IfExists::Overwrite] {
        let source = memory();
        let (local, _guard) = disk();
        fill(&source, &["a", "a/b", "c"]).await;
        let failed = failures(source.copy_to(&local).if_exists(if_exists).await);
        assert!(failed.len() == 1 && failed[0].contains(&format!("{local}/a")), "{failed:?}");
        let copied = snapshot(&local).await?;
        assert!(copied.len() == 2 && copied.iter().all(|(path, content)| content == path));
    }
    Ok(())
}

#[tokio::test]
async fn azure_rejects_invalid_names_and_metadata_before_sending() -> Result<()> {
    let server = Server::start(|_, _| Reply::new(201, ""));
    let root = script::azure_at(&server).await;
    fails(root.file("Example Inc.")?.write("x").await, ErrorKind::InvalidName, "ends in a dot");
    fails(root.file("a\\b")?.writer().await, ErrorKind::InvalidName, "backslash");
    fails(root.file("Example Inc.")?.read().await, ErrorKind::InvalidName, "Example Inc.");
    let file = root.file("a")?;
    fails(
        file.writer().metadata([("hdi_isfolder", "true")]).await,
        ErrorKind::InvalidInput,
        "hdi_isfolder",
    );
    fails(file.writer().content_type("a\r\nb: c").await, ErrorKind::InvalidInput, "content-type");
    fails(
        file.writer().metadata([("big", "x".repeat(9000))]).await,
        ErrorKind::InvalidInput,
        "8192",
    );
    fails(file.writer().tags([("a", "<b>")]).await, ErrorKind::InvalidInput, "'<'");
    assert!(server.requests().is_empty());
    Ok(())
}

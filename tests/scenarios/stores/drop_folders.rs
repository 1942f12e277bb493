//! Writes with `atomic=false`, and servers that allow uploads but little else.

use std::path::PathBuf;

use futures::stream;
use wharf::backend::async_trait;
use wharf::prelude::*;
use wharf::transfer::{Job, Method, Strategy, Streaming};
use wharf::{Capability, Dir, Error, ErrorKind, Result};
use wharf_tests::emulators::{KEY_ID, SECRET, unique_name, variable};
use wharf_tests::server::{Reply, Request, Server};
use wharf_tests::{MIB, fails, failures, fill, memory, noise, servers, tree};

const INCOMPLETE: &str = "may be incomplete";

async fn in_place(url: &str) -> Result<Dir> {
    wharf::dir(format!("{url}/{}", unique_name())).option("atomic", "false").create().await
}

fn smb_url(share: &str) -> String {
    format!("smb://wharf:{SECRET}@{}/{share}", variable("WHARF_TEST_SMB"))
}

fn folder_of(dir: &Dir, served_variable: &str) -> PathBuf {
    PathBuf::from(variable(served_variable)).join(dir.path().as_str())
}

/// Writes a few chunks to `name`, and then fails as a source would.
async fn write_and_fail(dir: &Dir, name: &str) -> Result<Error> {
    let chunks = stream::iter([Ok(noise(1, 3 * MIB)), Err(Error::changed())]);
    Ok(fails(dir.file(name)?.write_stream(chunks).await, ErrorKind::Changed, name))
}

async fn check_writes(dir: Dir) -> Result<()> {
    let capabilities = dir.store().capabilities();
    assert!(!capabilities.has(Capability::AtomicWrite));
    let file = dir.file("sub/file")?;
    for size in [3 * MIB, 2 * MIB + 1, 5, 0] {
        let content = noise(2, size);
        assert_eq!(file.write(content.clone()).await?.size(), size as u64);
        assert!(file.read().await? == content);
    }
    if capabilities.has(Capability::CreateIfAbsent) {
        dir.file("claim")?.write("first").if_absent().await?;
        fails(dir.file("claim")?.write("second").if_absent().await, ErrorKind::AlreadyExists, "");
        assert_eq!(dir.file("claim")?.read().await?, "first");
        dir.file("claim")?.remove().await?;
    }

    // A file that was there before is never removed, and is either intact or reported.
    file.write("old").await?;
    let error = write_and_fail(&dir, "sub/file").await?;
    assert!(file.read().await? == "old" || error.to_string().contains(INCOMPLETE), "{error}");
    assert_eq!(tree(&dir).await, ["sub/", "sub/file"]);

    let error = write_and_fail(&dir, "new").await?;
    assert!(!dir.file("new")?.exists().await? || error.to_string().contains(INCOMPLETE), "{error}");
    Ok(())
}

macro_rules! on_servers {
    ($($name:ident: $url:expr,)*) => {$(
        #[tokio::test(flavor = "multi_thread")]
        #[ignore = "needs emulators"]
        async fn $name() -> Result<()> {
            check_writes(in_place(&$url).await?).await
        }
    )*};
}

on_servers! {
    dav: format!("dav://{KEY_ID}:{SECRET}@{}", variable("WHARF_TEST_DAV")),
    hdfs: format!("hdfs://{}", variable("WHARF_TEST_HDFS")),
    jupyter: format!("jupyter://{SECRET}@{}", variable("WHARF_TEST_JUPYTER")),
    smb: smb_url("data"),
    webhdfs: format!("webhdfs://{}@{}", variable("WHARF_TEST_HDFS_USER"), variable("WHARF_TEST_WEBHDFS")),
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn smb_removes_a_partial_file_that_it_created() -> Result<()> {
    let dir = in_place(&smb_url("data")).await?;
    let error = write_and_fail(&dir, "new").await?;
    assert!(!error.to_string().contains(INCOMPLETE), "{error}");
    assert!(tree(&dir).await.is_empty());
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn smb_does_not_truncate_a_file_in_another_case() -> Result<()> {
    let dir = in_place(&smb_url("windows")).await?;
    fill(&dir, &["README"]).await;
    fails(dir.file("readme")?.write("other").await, ErrorKind::InvalidName, "README");
    assert_eq!(dir.file("README")?.read().await?, "README");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn smb_never_truncates_the_source_under_another_url() -> Result<()> {
    let dir = in_place(&smb_url("data")).await?;
    let folder = folder_of(&dir, "WHARF_TEST_SMB_DIR");
    let content = noise(3, 20 * MIB);
    std::fs::write(folder.join("a"), &content)?;
    std::fs::hard_link(folder.join("a"), folder.join("b"))?;
    let local = wharf::dir(&folder).await?;

    for source in [local.file("a")?, dir.file("b")?] {
        assert_eq!(source.copy_to(dir.file("a")?).overwrite().await?.skipped(), 1);
    }
    assert_eq!(local.copy_to(&dir).overwrite().await?.skipped(), 2);
    let messages = failures(local.move_to(&dir).overwrite().await);
    assert!(messages[0].contains("may be the source itself"), "{messages:?}");
    assert!(std::fs::read(folder.join("a"))? == content);
    assert_eq!(std::fs::read_dir(&folder)?.count(), 2);

    // A different file of the same size is copied.
    let other = noise(4, 20 * MIB);
    std::fs::write(folder.join("c"), &other)?;
    assert_eq!(local.file("c")?.copy_to(dir.file("a")?).overwrite().await?.completed(), 1);
    assert!(std::fs::read(folder.join("a"))? == other);
    Ok(())
}

fn forward(request: &Request) -> Reply {
    request.forward(&format!("http://{}", variable("WHARF_TEST_DAV")))
}

fn open_through(proxy: &Server, dir: &Dir) -> wharf::Open<Dir> {
    let address = proxy.url.trim_start_matches("http://");
    wharf::dir(format!("dav://{KEY_ID}:{SECRET}@{address}/{}", dir.path()))
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_dav_server_may_take_each_file_away_at_once() -> Result<()> {
    let proxy = Server::start(|request, _| match &*request.method {
        "PUT" => Reply::new(201, ""),
        _ => forward(request),
    });
    let dir = open_through(&proxy, &servers::dav().await).option("atomic", "false").await?;
    let source = memory();
    fill(&source, &["a:b", "a_b", "é"]).await;
    assert_eq!(source.copy_to(&dir).await?.completed(), 3);
    assert_eq!((proxy.count("PUT", ""), proxy.count("MKCOL", "")), (3, 0));

    // A move deletes only what it can find at the destination.
    let messages = failures(source.file("a_b")?.move_to(&dir).await);
    assert!(messages[0].contains("the source is kept"), "{messages:?}");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_dav_server_may_refuse_dot_names() -> Result<()> {
    let proxy = Server::start(|request, _| {
        if request.target.contains("/.") { Reply::new(403, "") } else { forward(request) }
    });
    let real = servers::dav().await;
    let source = memory();
    fill(&source, &["a", "b"]).await;
    let messages = failures(source.copy_to(open_through(&proxy, &real).await?).await);
    let names_option =
        |message: &String| message.contains("403") && message.contains("atomic=false");
    assert!(messages.len() == 2 && messages.iter().all(names_option), "{messages:?}");

    source.move_to(open_through(&proxy, &real).option("atomic", "false").await?).await?;
    assert_eq!(tree(&real).await, ["a", "b"]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_failed_dav_upload_never_removes_a_file_that_may_be_anothers() -> Result<()> {
    let real = servers::dav().await;
    fill(&real, &["a"]).await;
    let proxy = Server::start(|request, _| match &*request.method {
        "PROPFIND" if request.target.ends_with("/a") => Reply::new(404, ""),
        "PUT" => Reply::new(507, ""),
        _ => forward(request),
    });
    let dir = open_through(&proxy, &real).option("atomic", "false").await?;
    fails(dir.file("a")?.write("new").await, ErrorKind::StorageFull, INCOMPLETE);
    assert_eq!((proxy.count("DELETE", ""), real.file("a")?.read().await?), (0, "a".into()));
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_custom_strategy_is_not_given_a_destination_that_may_be_its_source() -> Result<()> {
    struct Truncating;

    #[async_trait]
    impl Strategy for Truncating {
        async fn copy(&self, job: &Job) -> Result<Method> {
            job.target().write("").await?;
            Ok(Method::Custom)
        }
    }

    let dir = in_place(&smb_url("data")).await?;
    let on_disk = folder_of(&dir, "WHARF_TEST_SMB_DIR").join("a");
    std::fs::write(&on_disk, "only copy")?;
    let source = wharf::file(&on_disk).await?;
    let destination = dir.file("a")?;
    let copy = || source.copy_to(&destination).overwrite();

    assert_eq!(copy().strategy(Streaming).await?.skipped(), 1);
    let messages = failures(copy().strategy(Truncating).await);
    assert!(messages[0].contains("may be the source itself"), "{messages:?}");
    assert_eq!(std::fs::read(on_disk)?, b"only copy");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_move_keeps_one_of_two_names_that_a_server_without_stats_may_merge() -> Result<()> {
    let proxy = Server::start(|request, _| match &*request.method {
        "PROPFIND" | "HEAD" | "GET" => Reply::new(403, ""),
        _ => forward(request),
    });
    let dir = open_through(&proxy, &servers::dav().await).option("atomic", "false").await?;
    let source = memory();
    fill(&source, &["A.txt", "a.txt"]).await;
    let messages = failures(source.move_to(&dir).overwrite().await);
    assert!(messages.len() == 1 && messages[0].contains("similar name"), "{messages:?}");
    assert_eq!(tree(&source).await.len(), 1);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn one_directory_that_forbids_renames_does_not_stop_the_others() -> Result<()> {
    let proxy = Server::start(|request, _| match &*request.method {
        "MOVE" | "DELETE" if request.target.contains("/b/") => Reply::new(403, ""),
        _ => forward(request),
    });
    let real = servers::dav().await;
    let source = memory();
    fill(&source, &["a/1", "b/1", "b/2", "b/3", "b/4", "c/1"]).await;
    let copy = source.copy_to(open_through(&proxy, &real).await?).concurrency(1);
    assert_eq!(failures(copy.await).len(), 4);
    assert!(real.file("a/1")?.exists().await? && real.file("c/1")?.exists().await?);
    assert!(tree(&real.dir("b")?).await.len() <= 2);
    Ok(())
}

#[tokio::test]
async fn a_server_that_knows_only_put_takes_a_file() -> Result<()> {
    let server = Server::start(|request, _| match &*request.method {
        "PUT" => Reply::new(201, ""),
        _ => Reply::new(405, ""),
    });
    let url = format!("{}/in/a", server.url.replace("http://", "dav://"));
    fails(wharf::destination(&url).await, ErrorKind::Unsupported, "`atomic=false`");

    let source = memory();
    fill(&source, &["a"]).await;
    let destination = wharf::destination(&url).option("atomic", "false").await?;
    source.file("a")?.copy_to(destination).overwrite().await?;
    assert_eq!((server.count("PUT", ""), server.count("PUT", "/in/a")), (1, 1));
    Ok(())
}

//! Apache as a WebDAV server: Digest authentication, a proxy that ends TLS, and index pages.

use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, stream};
use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::{KEY_ID, SECRET, unique_name, variable};
use wharf_tests::{MIB, fails, fill, memory, noise, servers, snapshot, tree};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn digest_works_for_many_files_and_after_the_nonce_has_expired() -> Result<()> {
    let location = format!("{}/digest/{}", variable("WHARF_TEST_APACHE"), unique_name());
    let dir = wharf::dir(format!("dav://{KEY_ID}:{SECRET}@{location}")).await?;
    let source = memory();
    for number in 0..40 {
        source.file(format!("d {}/é {number}", number % 3))?.write(noise(number, 1000)).await?;
    }
    source.copy_to(&dir).await?;
    assert_eq!(snapshot(&dir).await?, snapshot(&source).await?);

    // The nonces expire while the body is produced.
    let content = noise(1, 8 * MIB);
    let late_end = stream::once(async {
        tokio::time::sleep(Duration::from_millis(1500)).await;
        Ok::<_, wharf::Error>(Bytes::new())
    });
    dir.file("large")?.write_stream(stream::iter([Ok(content.clone())]).chain(late_end)).await?;
    let over_http = wharf::file(format!("http://{KEY_ID}:{SECRET}@{location}/large?a=b")).await?;
    assert!(over_http.read().await? == content);

    let wrong = wharf::dir(format!("dav://{KEY_ID}:hunter2@{location}")).await?;
    fails(wrong.list().all().await, ErrorKind::Unauthenticated, "401");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_directory_with_an_index_page_works_apart_from_listing() -> Result<()> {
    let (dir, folder) = servers::apache().await;
    let site = memory();
    fill(&site, &["index.html", "style.css", "sub/index.html", "sub/deep/a"]).await;
    for _ in 0..2 {
        assert_eq!(site.copy_to(&dir).overwrite().await?.completed(), 4);
    }
    assert!(dir.exists().await? && dir.dir("sub")?.exists().await?);
    assert_eq!(tree(&dir.dir("sub/deep")?).await, ["a"]);

    dir.file("style.css")?.rename(&dir.file("sub/style.css")?).await?;
    assert_eq!(dir.file("sub/style.css")?.read().await?, "style.css");
    dir.file("sub/style.css")?.remove().await?;
    assert!(!folder.join("sub/style.css").exists());

    let error = fails(dir.list().all().await, ErrorKind::Unsupported, "holds index.html");
    assert!(error.to_string().contains("DirectoryIndex"), "{error}");
    // Neither the page nor an empty listing may stand in for the directory.
    fails(dir.file("sub")?.read().await, ErrorKind::IsADirectory, "sub");
    assert!(dir.sync_to(&site).delete().without_journal().await.is_err());
    assert_eq!(snapshot(&site).await?.len(), 4);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_drop_folder_takes_a_tree_without_stat_or_rename() -> Result<()> {
    let source = memory();
    fill(&source, &["a:b", "a_b", "Sub/c", "Sub/deep/d"]).await;
    for area in ["no-move", "put-only"] {
        let path = format!("{area}/{}", unique_name());
        let url = format!("dav://{}/{path}", variable("WHARF_TEST_APACHE"));
        let folder = format!("{}/{path}", variable("WHARF_TEST_APACHE_DIR"));

        let refused = wharf::dir(format!("{url}-atomic")).await?.file("a")?.write("a").await;
        fails(refused, ErrorKind::PermissionDenied, "`atomic=false`");

        let dir = wharf::dir(url).option("atomic", "false").await?;
        assert_eq!(source.copy_to(&dir).overwrite().await?.completed(), 4);
        assert_eq!(snapshot(&wharf::dir(&folder).await?).await?, snapshot(&source).await?);

        let outbox = memory();
        fill(&outbox, &["Sub/deep/moved"]).await;
        outbox.move_to(&dir).overwrite().await?;
        assert_eq!(std::fs::read_to_string(format!("{folder}/Sub/deep/moved"))?, "Sub/deep/moved");
        assert_eq!(std::fs::read_dir(folder)?.count(), 3);
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_refused_rename_leaves_one_temporary_file_of_many() -> Result<()> {
    let source = memory();
    for number in 0..30 {
        source.file(number.to_string())?.write("content").await?;
    }
    let path = format!("no-move/{}", unique_name());
    let dir = wharf::dir(format!("dav://{}/{path}", variable("WHARF_TEST_APACHE"))).await?;
    let messages = wharf_tests::failures(source.move_to(&dir).await);
    assert!(messages.iter().all(|message| message.contains("`atomic=false`")), "{messages:?}");
    let folder = format!("{}/{path}", variable("WHARF_TEST_APACHE_DIR"));
    assert_eq!(std::fs::read_dir(folder)?.count(), 1);
    assert_eq!(tree(&source).await.len(), 30);
    Ok(())
}

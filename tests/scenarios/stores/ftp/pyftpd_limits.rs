//! Servers that allow few connections.

use std::time::Duration;

use futures::{FutureExt, StreamExt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::SECRET;
use wharf_tests::ftp_proxy::Rules;
use wharf_tests::{MIB, fails, fill, noise, snapshot};

use super::{check_round_trip, proxied, sample_tree};

const TOO_MANY: &str = "421 There are too many connections from your internet address.";

fn limited(connections: usize, refusal: &'static str) -> Rules {
    Rules { limit: Some((connections, refusal)), ..Rules::default() }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_limit_is_learned_however_it_is_worded() -> Result<()> {
    for (connections, refusal) in [
        (1, TOO_MANY),
        (2, "421 I can't accept more than 2 connections as the same user"),
        (2, "530 Come back later."),
    ] {
        let (open, proxy) = proxied(limited(connections, refusal)).await;
        check_round_trip(&open.option("retries", "0").create().await?).await?;
        assert_eq!(proxy.count("connected"), connections, "{refusal}");
        assert!((1..=6).contains(&proxy.count("refused")), "{refusal}: {}", proxy.count("refused"));
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn two_stores_copy_and_compare_within_a_server_that_has_a_limit() -> Result<()> {
    for connections in [1, 2] {
        let (open, _proxy) = proxied(limited(connections, TOO_MANY)).await;
        let from = open.create().await?;
        let source = sample_tree(3).await?;
        source.copy_to(&from).await?;

        let to = wharf::dir(format!("{}-copy", from.url().trim_end_matches('/')));
        let to = to.option("password", SECRET).await?;
        from.copy_to(&to).await?;
        assert!(snapshot(&to).await? == snapshot(&source).await?);
        let compared = from.dir("0")?.sync_to(to.dir("0")?).checksum().without_journal().await?;
        assert_eq!(compared.completed(), 0);
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_open_reader_and_an_open_writer_leave_the_only_connection_usable() -> Result<()> {
    let (open, proxy) = proxied(Rules::default()).await;
    let dir = open.option("connections", "1").create().await?;
    let content = noise(1, 12 * MIB);
    dir.file("a")?.write(content.clone()).await?;

    let mut reader = dir.file("a")?.reader().await?;
    let mut writer = dir.file("b")?.writer().await?;
    let mut half = vec![0; 6 * MIB];
    for _ in 0..2 {
        reader.read_exact(&mut half).await?;
        writer.write_all(&half).await?;
        assert_eq!(dir.file("a")?.size().await?, content.len() as u64);
    }
    writer.finish().await?;
    assert!(dir.file("b")?.read().await? == content);
    assert_eq!(proxy.count("connected"), 1);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_listing_that_is_not_polled_does_not_keep_the_connection() -> Result<()> {
    let (open, _proxy) = proxied(Rules::default()).await;
    let dir = open.option("connections", "1").create().await?;
    fill(&dir, &["a", "b"]).await;
    let mut listing = dir.list().all().into_future().boxed();
    assert!((&mut listing).now_or_never().is_none());
    assert_eq!(dir.file("a")?.read().await?, "a");
    assert_eq!(listing.await?.len(), 2);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn waiting_behind_a_slow_upload_is_not_a_failure() -> Result<()> {
    let (open, proxy) = proxied(Rules::default()).await;
    let dir = open.option("connections", "1").option("timeout", "1").create().await?;
    // The trickle lasts for longer than a waiter would put up with an idle writer.
    let trickle = futures::stream::iter(0..40).then(|_| async {
        tokio::time::sleep(Duration::from_millis(100)).await;
        noise(2, 1)
    });
    let body = futures::stream::iter([noise(1, 2 * MIB)]).chain(trickle).map(Ok::<_, wharf::Error>);
    let size = 2 * MIB as u64 + 40;
    let upload = tokio::spawn(dir.file("slow")?.write_stream(body).size(size).into_future());
    while proxy.count("STOR") == 0 {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    assert!(!dir.file("other")?.exists().await?);
    assert_eq!(upload.await.unwrap()?.size(), size);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_failed_upload_is_cleaned_up_over_the_only_connection() -> Result<()> {
    let (open, _proxy) = proxied(limited(1, TOO_MANY)).await;
    let dir = open.create().await?;
    let chunks = futures::stream::iter([Ok(noise(1, 3 * MIB)), Err(wharf::Error::changed())]);
    fails(dir.file("a")?.write_stream(chunks).await, ErrorKind::Changed, "/a");
    assert_eq!(std::fs::read_dir(super::on_disk(&dir))?.count(), 0);
    Ok(())
}

#[tokio::test]
async fn no_connections_at_all_is_refused() {
    let open = wharf::dir("ftp://127.0.0.1:1").option("connections", "0");
    fails(open.await, ErrorKind::InvalidInput, "at least 1");
}

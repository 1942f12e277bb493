//! AsyncSSH, both as it comes and limited like a managed gateway. `sftp.py` describes its users.

use std::fs;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, UNIX_EPOCH};

use futures::TryStreamExt;
use futures::future::{try_join, try_join_all};
use wharf::backend::ReadOptions;
use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Open, Result};
use wharf_tests::emulators::{unique_name, variable};
use wharf_tests::relay::Relay;
use wharf_tests::servers::{asyncssh, asyncssh_file, unopened_asyncssh};
use wharf_tests::{MIB, fails, fill, memory, noise, snapshot, tree};

/// A user of the gateway, with its own record of refused requests.
struct Gateway {
    user: String,
}

impl Gateway {
    fn new(words: &str) -> Self {
        Self { user: format!("{words}-{}", unique_name()) }
    }

    fn dir(&self) -> Open<Dir> {
        unopened_asyncssh(&self.user, &variable("WHARF_TEST_ASYNCSSH"))
    }

    fn refusals(&self, request: &str) -> usize {
        let log = fs::read_to_string(asyncssh_file("refusals").join(&self.user));
        log.unwrap_or_default().lines().filter(|line| *line == request).count()
    }
}

/// Writes `count` files at once, and then reads them at once.
async fn round_trip(dir: &Dir, count: u64) -> Result<()> {
    let file = |seed: u64| dir.file(seed.to_string());
    try_join_all((0..count).map(async |seed| file(seed)?.write(noise(seed, 100)).await)).await?;
    let contents = try_join_all((0..count).map(async |seed| file(seed)?.read().await)).await?;
    for (seed, content) in (0..).zip(contents) {
        assert_eq!(content, noise(seed, 100));
    }
    assert_eq!(tree(dir).await.len() as u64, count);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn handles_need_not_be_text() -> Result<()> {
    // AsyncSSH counts its handles up, and those from 128 to 255 are not UTF-8.
    round_trip(&asyncssh("wharf").await, 150).await
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn refused_requests_are_sent_once_and_files_are_replaced_without_posix_rename() -> Result<()>
{
    let gateway = Gateway::new("plain");
    let dir = gateway.dir().create().await?;
    let file = dir.file("a")?;
    for content in ["one", "two", "three", "four"] {
        file.write(content).modified(UNIX_EPOCH).await?;
        assert_eq!(file.read().await?, content);
    }
    assert_eq!(tree(&dir).await, ["a"]);
    // The time and the mode are each tried once.
    let refusals =
        ["fstat", "fsetstat", "setstat", "posix-rename"].map(|name| gateway.refusals(name));
    assert_eq!(refusals, [1, 2, 2, 0]);
    fails(file.set_modified(UNIX_EPOCH).await, ErrorKind::Other, "setstat=false");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn with_setstat_off_none_is_sent_and_a_second_sync_copies_nothing() -> Result<()> {
    let gateway = Gateway::new("plain");
    let source = memory();
    source.file("a")?.write("x").modified(UNIX_EPOCH).await?;
    let dir = gateway.dir().option("setstat", "false").create().await?;
    source.sync_to(&dir).await?;
    let on_disk = asyncssh_file("files").join(dir.path().as_str()).join("a");
    let uploaded = fs::metadata(&on_disk)?.modified()?;
    source.sync_to(&dir).await?;
    assert_eq!(fs::metadata(&on_disk)?.modified()?, uploaded);
    assert_eq!(gateway.refusals("fsetstat") + gateway.refusals("setstat"), 0);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_change_during_a_read_is_detected_without_fstat() -> Result<()> {
    let file = Gateway::new("plain").dir().create().await?.file("a")?;
    file.write(noise(1, MIB)).await?;
    let mut body = file.store().backend()?.read(file.path(), ReadOptions::default()).await?.body;
    body.try_next().await?;
    let on_disk = asyncssh_file("files").join(file.path().as_str());
    fs::File::options().write(true).open(on_disk)?.set_modified(UNIX_EPOCH)?;
    assert_eq!(body.into_bytes().await.unwrap_err().kind(), ErrorKind::Changed);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_file_that_can_be_read_only_once_is_not_lost() -> Result<()> {
    let file = Gateway::new("once").dir().create().await?.file("a")?;
    file.write("the only copy").await?;
    assert_eq!(file.read().await?, "the only copy");
    assert!(!file.exists().await?);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_limit_on_open_files_is_learned() -> Result<()> {
    for words in ["max1", "max10", "max3-explains"] {
        let gateway = Gateway::new(words);
        round_trip(&gateway.dir().create().await?, 100).await?;
        // Only the first burst, of at most 56 writes, finds out.
        let refusals = gateway.refusals("open");
        assert!((1..=56).contains(&refusals), "{words}: {refusals} opens were refused");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_limit_that_looks_like_a_lack_of_rights_can_be_set() -> Result<()> {
    let gateway = Gateway::new("max2-denied");
    round_trip(&gateway.dir().option("max_open_files", "2").create().await?, 30).await?;
    assert_eq!(gateway.refusals("open"), 0);
    let none = gateway.dir().option("max_open_files", "0").await;
    fails(none, ErrorKind::InvalidInput, "at least 1");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_copy_within_a_server_finishes_under_a_limit() -> Result<()> {
    for (words, count, size) in [("max4", 12, MIB), ("max1", 1, 200_000)] {
        let dir = Gateway::new(words).dir().create().await?;
        let source = dir.dir("source")?;
        for seed in 0..count {
            source.file(seed.to_string())?.write(noise(seed, size)).await?;
        }
        let copy = dir.dir("copy")?;
        source.copy_to(&copy).await?;
        assert!(snapshot(&copy).await? == snapshot(&source).await?);
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_failure_with_another_cause_is_reported_and_leaves_no_limit_behind() -> Result<()> {
    let gateway = Gateway::new("max10");
    let dir = gateway.dir().create().await?;
    let other = dir.dir("other")?;
    fill(&dir, &["broken"]).await;
    let read_broken = async {
        fails(dir.file("broken")?.read().await, ErrorKind::Other, "Failure");
        Ok(())
    };
    try_join(read_broken, round_trip(&other, 5)).await?;

    // The store again tries to open many files at once, so it meets the real limit.
    round_trip(&dir.dir("many")?, 40).await?;
    assert!(gateway.refusals("open") > 0);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn an_upload_that_the_server_restarts_after_a_reconnect_is_not_published() -> Result<()> {
    for user in ["restarts", "restarts-hides"] {
        let relay = Relay::start(variable("WHARF_TEST_ASYNCSSH"), Duration::ZERO).await;
        let dir = unopened_asyncssh(user, &relay.address).create().await?;
        // This is more than can be in flight, so some writes have been acknowledged.
        relay.up.cut_at.store(5 * MIB, SeqCst);
        let result = dir.file("a")?.write(noise(1, 6 * MIB)).await;
        fails(result, ErrorKind::InvalidData, "did not keep its data");
        assert!(tree(&dir).await.is_empty());
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_write_in_place_fails_unless_the_server_confirms_the_close() -> Result<()> {
    let gateway = Gateway::new("hangsup");
    let in_place = gateway.dir().option("atomic", "false").create().await?;
    fails(in_place.file("a")?.write("x").await, ErrorKind::Unavailable, "may be incomplete");

    let renamed = gateway.dir().create().await?.file("a")?;
    renamed.write("x").await?;
    assert_eq!(renamed.read().await?, "x");
    Ok(())
}

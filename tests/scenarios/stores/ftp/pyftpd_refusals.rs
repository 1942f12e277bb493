//! Servers that refuse a passive mode, times, renames or the login.

use std::time::{Duration, UNIX_EPOCH};

use wharf::prelude::*;
use wharf::{Capability, ErrorKind, Result};
use wharf_tests::ftp_proxy::Rules;
use wharf_tests::{disk, fails, fill, tree};

use super::{on_disk, proxied};

fn replying(replies: &[(&'static str, &'static str)]) -> Rules {
    Rules { replies: replies.to_vec(), ..Rules::default() }
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn pasv_takes_over_for_good_when_epsv_fails() -> Result<()> {
    let closed_port = "229 Entering Extended Passive Mode (|||1|)";
    let cut = "";
    for reply in ["550 Permission denied.", "500 Unknown command", "229 What?", closed_port, cut] {
        let (open, proxy) = proxied(replying(&[("EPSV", reply)])).await;
        let retries = if reply == cut { "1" } else { "0" };
        let dir = open.option("retries", retries).create().await?;
        fill(&dir, &["a", "b"]).await;
        assert_eq!(tree(&dir).await, ["a", "b"], "{reply}");
        assert_eq!(dir.file("a")?.read().await?, "a");
        assert_eq!(proxy.count("EPSV"), 1, "{reply}");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_server_without_passive_mode_is_not_an_empty_one() -> Result<()> {
    let (open, proxy) = proxied(replying(&[("EPSV", "550 No."), ("PASV", "550 No.")])).await;
    let dir = open.create().await?;
    fails(dir.list().all().await, ErrorKind::Other, "passive mode");
    assert_eq!(proxy.count("PASV"), 1);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_refusal_that_cannot_change_is_not_retried() -> Result<()> {
    for (verb, reply, kind) in [
        ("USER", "421 Please reconnect using TLS security mechanisms.", ErrorKind::Unauthenticated),
        ("USER", "421 Access denied from your address", ErrorKind::PermissionDenied),
        ("PASS", "530 Too many failed login attempts", ErrorKind::Unauthenticated),
        ("PASS", "430 Invalid username or password", ErrorKind::Unauthenticated),
        ("STOR", "451 Operation not permitted", ErrorKind::PermissionDenied),
    ] {
        let (open, proxy) = proxied(replying(&[(verb, reply)])).await;
        fails(open.await?.file("a")?.write("a").await, kind, reply);
        assert_eq!(proxy.count(verb), 1, "{reply}");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_wrong_password_is_tried_once_for_many_waiting_calls() -> Result<()> {
    let (open, proxy) = proxied(Rules::default()).await;
    let dir = open.await?;
    let dir = wharf::dir(dir.url()).option("password", "wrong").await?;
    for result in futures::future::join_all((0..10).map(|_| dir.exists().into_future())).await {
        fails(result, ErrorKind::Unauthenticated, "password");
    }
    assert_eq!(proxy.count("PASS"), 1);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_copy_keeps_its_time_and_a_second_sync_transfers_nothing() -> Result<()> {
    let time = UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    let (source, _guard) = disk();
    source.file("a b")?.write("a").modified(time + Duration::from_millis(700)).await?;
    let (open, proxy) = proxied(Rules::default()).await;
    let dir = open.await?;
    assert_eq!(source.sync_to(&dir).without_journal().await?.completed(), 1);
    assert_eq!(std::fs::metadata(on_disk(&dir).join("a b"))?.modified()?, time);

    let uploads = proxy.count("STOR");
    assert_eq!(source.sync_to(&dir).without_journal().await?.completed(), 0);
    assert_eq!((proxy.count("STOR"), proxy.count("RETR")), (uploads, 0));

    let too_late = UNIX_EPOCH + Duration::from_secs(1 << 40);
    fails(dir.file("a b")?.set_modified(too_late).await, ErrorKind::InvalidInput, "9999");
    fails(dir.file("missing")?.set_modified(time).await, ErrorKind::NotFound, "missing");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_sync_does_without_times_that_are_refused() -> Result<()> {
    for (reply, attempts) in [("500 Unknown command", 1), ("550 Permission denied", 2)] {
        let (open, proxy) = proxied(replying(&[("MFMT", reply)])).await;
        let dir = open.await?;
        let (source, _guard) = disk();
        let (_state, state_dir) = disk();
        for name in ["a", "b"] {
            source.file(name)?.write(name).modified(UNIX_EPOCH).await?;
            assert_eq!(source.sync_to(&dir).state_dir(state_dir.path()).await?.completed(), 1);
        }
        assert_eq!(dir.file("b")?.read().await?, "b");
        assert_eq!(proxy.count("MFMT"), attempts, "{reply}");
        dir.file("b")?.touch().await?;
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn the_offset_of_a_rejected_download_is_not_applied_to_an_upload() -> Result<()> {
    let (open, _proxy) = proxied(replying(&[("RETR", "550 Permission denied")])).await;
    let dir = open.option("connections", "1").option("atomic", "false").create().await?;
    let file = dir.file("a")?;
    file.write("0123456789").await?;
    assert!(file.read_range(5..).await.is_err());
    file.write("new").await?;
    assert_eq!(std::fs::read_to_string(on_disk(&dir).join("a"))?, "new");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_write_in_place_sends_no_rename_or_delete() -> Result<()> {
    let (open, proxy) = proxied(Rules::default()).await;
    let dir = open.option("atomic", "false").create().await?;
    dir.file("a")?.write("a long first version").await?;
    dir.file("a")?.write("second").await?;
    assert_eq!(std::fs::read_to_string(on_disk(&dir).join("a"))?, "second");
    assert_eq!((proxy.count("STOR"), proxy.count("RNFR"), proxy.count("DELE")), (2, 0, 0));
    assert!(!dir.store().capabilities().has(Capability::AtomicWrite));
    Ok(())
}

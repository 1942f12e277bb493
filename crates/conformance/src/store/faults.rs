//! Conformance cases for broken connections. Each store is reached through a [`FaultyLink`].

use std::fmt::Debug;
use std::time::Duration;

use futures::TryStreamExt;
use tokio::time::{Instant, sleep};
use wharf_core::backend::ReadOptions;
use wharf_fs::{Capability, Dir, ErrorKind, Result};

use crate::FaultyLink;
use crate::helpers::{assert_fails, has_capability, noise, paths_in, snapshot, write_files};
use crate::link::Direction;

/// Larger than socket buffers usually are, so that a cut falls in the middle of a transfer.
const FILE_SIZE: usize = 6 << 20;
const CUT_AFTER: usize = 1 << 20;
/// At how many evenly spaced points the responses to one operation are cut.
const CUT_POINTS: usize = 8;
/// How long a store gets to work again after an outage.
const RECOVERY_TIME: Duration = Duration::from_secs(30);

#[track_caller]
fn assert_was_cut(direction: &Direction) {
    assert!(direction.was_cut(), "nothing was cut: does the store connect through the link?");
}

/// The offsets at which to cut an operation whose responses have `total` bytes.
fn cut_points(total: usize) -> impl Iterator<Item = usize> {
    assert!(total > 0, "no response passed: does the store connect through the link?");
    (0..CUT_POINTS).map(move |point| total * point / CUT_POINTS)
}

/// Brings the link up again, and waits until the store works.
async fn recover(dir: &Dir, link: &FaultyLink) -> Result<()> {
    link.set_down(false);
    // A store may remember a failed connection for a moment, to spare the server.
    let deadline = Instant::now() + RECOVERY_TIME;
    loop {
        match dir.list().all().await {
            Err(_) if Instant::now() < deadline => sleep(Duration::from_millis(100)).await,
            result => return result.map(drop),
        }
    }
}

pub async fn a_cut_request_is_retried((dir, link): &(Dir, FaultyLink)) -> Result<()> {
    write_files(dir, &["a"]).await?;
    link.responses().cut_after(0);
    let size = dir.file("a")?.size().await;
    assert_was_cut(link.responses());
    assert_eq!(size.expect("a stat whose connection is lost should be retried"), 1);
    Ok(())
}

pub async fn a_cut_download_resumes((dir, link): &(Dir, FaultyLink)) -> Result<()> {
    let file = dir.file("large")?;
    let content = noise(1, FILE_SIZE);
    file.write(content.clone()).await?;

    link.responses().cut_after(CUT_AFTER);
    let download = dir.store().backend()?.read(file.path(), ReadOptions::default()).await?;
    assert!(download.body.into_bytes().await? == content, "the resumed read has other bytes");
    assert_was_cut(link.responses());
    Ok(())
}

pub async fn a_resumed_download_never_mixes_versions(
    (dir, link): &(Dir, FaultyLink),
) -> Result<()> {
    let file = dir.file("replaced")?;
    let old = noise(1, FILE_SIZE);
    file.write(old.clone()).await?;

    link.responses().cut_after(CUT_AFTER);
    let mut body = dir.store().backend()?.read(file.path(), ReadOptions::default()).await?.body;
    let mut received = Vec::new();
    let mut read_until_cut = async || -> Result<()> {
        while !link.responses().was_cut()
            && let Some(chunk) = body.try_next().await?
        {
            received.extend_from_slice(&chunk);
        }
        assert_was_cut(link.responses());
        Ok(())
    };
    read_until_cut().await?;
    // A second cut catches a store that pins only its first retry to the version.
    link.responses().cut_after(CUT_AFTER);
    read_until_cut().await?;

    // Another size, so that even a store without versions can tell the two apart.
    match file.write(noise(2, FILE_SIZE + 1)).await {
        Ok(_) => {}
        // The reader may have resumed already, and an SMB server does not replace an open file.
        // The read must then return the old content.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            received.extend_from_slice(&body.into_bytes().await?);
            assert!(received == old, "the write was refused, and changed the file");
            return Ok(());
        }
        Err(error) => return Err(error),
    }
    let rest = body.into_bytes().await;
    if let Ok(rest) = rest {
        received.extend_from_slice(&rest);
        assert!(received == old, "the read mixed two versions");
    } else {
        assert_fails(rest, ErrorKind::Changed);
    }
    Ok(())
}

pub async fn a_cut_upload_publishes_all_or_nothing((dir, link): &(Dir, FaultyLink)) -> Result<()> {
    let file = dir.file("replaced")?;
    file.write("old").await?;
    let content = noise(3, FILE_SIZE);

    link.requests().cut_after(CUT_AFTER);
    let written = file.write(content.clone()).await;
    assert_was_cut(link.requests());
    if written.is_ok() {
        assert!(file.read().await? == content, "the write succeeded, with other bytes");
    } else if has_capability(dir, Capability::AtomicWrite) {
        assert!(file.read().await? == "old", "the write failed, and changed the file");
    }
    Ok(())
}

pub async fn a_cut_listing_is_complete_or_fails((dir, link): &(Dir, FaultyLink)) -> Result<()> {
    let paths: Vec<_> = (0..24).map(|number| format!("d{}/file-{number:02}", number / 8)).collect();
    write_files(dir, &paths.iter().map(String::as_str).collect::<Vec<_>>()).await?;
    let before = link.responses().total_bytes();
    assert_eq!(paths_in(dir.walk()).await?, paths);

    let total = link.responses().total_bytes() - before;
    for offset in cut_points(total) {
        link.responses().cut_after(offset);
        if let Ok(listed) = paths_in(dir.walk()).await {
            assert_eq!(listed, paths, "after a cut at byte {offset}");
        }
    }

    // A retry hides a single cut. Only an outage shows what a store does when a later page fails.
    link.go_down_after(total / 2);
    if let Ok(listed) = paths_in(dir.walk()).await {
        assert_eq!(listed, paths, "the listing ended without an error when the server went down");
    }
    Ok(())
}

/// If the response to a conditional write is lost, the retry finds the writer's own file.
pub async fn a_lost_response_never_denies_the_winner(
    (dir, link): &(Dir, FaultyLink),
) -> Result<()> {
    if !has_capability(dir, Capability::CreateIfAbsent) {
        return Ok(());
    }
    let before = link.responses().total_bytes();
    dir.file("uncut")?.write("mine").if_absent().await?;
    for offset in cut_points(link.responses().total_bytes() - before) {
        let file = dir.file(format!("cut-{offset}"))?;
        link.responses().cut_after(offset);
        let written = file.write("mine").if_absent().await;
        link.responses().cancel_cut();
        match written {
            Ok(_) => assert_eq!(file.read().await?, "mine"),
            Err(error) => assert!(
                error.kind() != ErrorKind::AlreadyExists,
                "the only writer was told that it lost, after a cut at byte {offset}: {error}"
            ),
        }
    }
    Ok(())
}

/// The server may have carried out a request whose response is lost, and the retry then fails.
pub async fn a_lost_response_never_loses_a_renamed_file(
    (dir, link): &(Dir, FaultyLink),
) -> Result<()> {
    let rename_in = async |name: String, cut_at: Option<usize>| -> Result<usize> {
        let dir = dir.dir(name)?;
        write_files(&dir, &["from", "to"]).await?;
        let before = link.responses().total_bytes();
        if let Some(offset) = cut_at {
            link.responses().cut_after(offset);
        }
        let renamed = dir.file("from")?.rename(&dir.file("to")?).overwrite().await;
        link.responses().cancel_cut();
        let response_bytes = link.responses().total_bytes() - before;

        let files = snapshot(&dir).await?;
        let context = format!("cut at {cut_at:?}: {renamed:?} left {files:?}");
        assert!(files.values().any(|content| content == "from"), "{context}");
        if renamed.is_ok() {
            assert!(files["to"] == "from" && !files.contains_key("from"), "{context}");
        }
        Ok(response_bytes)
    };
    let total = rename_in("uncut".to_owned(), None).await?;
    for offset in cut_points(total) {
        rename_in(format!("cut-{offset}"), Some(offset)).await?;
    }
    Ok(())
}

pub async fn an_outage_is_never_taken_for_absence((dir, link): &(Dir, FaultyLink)) -> Result<()> {
    write_files(dir, &["d/a"]).await?;
    let file = dir.file("d/a")?;
    let parent = dir.dir("d")?;
    let backend = dir.store().backend()?;

    link.set_down(true);
    // Each call uses up its retries, so they run together.
    let (stat, exists, read, list, delete) = futures::join!(
        file.stat().into_future(),
        parent.exists().into_future(),
        file.read().into_future(),
        paths_in(parent.list()),
        backend.delete(file.path()),
    );
    assert_cannot_tell("stat", stat);
    assert_cannot_tell("exists", exists);
    assert_cannot_tell("read", read);
    assert_cannot_tell("list", list);
    assert_cannot_tell("delete", delete);

    recover(dir, link).await?;
    assert_eq!(file.read().await?, "d/a", "the store should reconnect");
    Ok(())
}

#[track_caller]
fn assert_cannot_tell<T: Debug>(operation: &str, result: Result<T>) {
    let is_honest = result.as_ref().is_err_and(|error| error.kind() != ErrorKind::NotFound);
    assert!(is_honest, "{operation} returned {result:?} while the server was unreachable");
}

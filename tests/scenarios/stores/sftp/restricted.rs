//! OpenSSH servers that forbid some requests, or do not serve SFTP at all.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, UNIX_EPOCH};

use futures::StreamExt;
use futures::future::{join_all, try_join_all};
use wharf::backend::{Body, Condition, WriteOptions};
use wharf::prelude::*;
use wharf::{Capability, ErrorKind, Result};
use wharf_tests::servers::{ssh_file, ssh_text};
use wharf_tests::{fails, noise, tree};

use super::sshd::Sshd;

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_drop_folder_takes_files_under_their_final_names() -> Result<()> {
    let server = Sshd::running("$SERVER -P rename,posix-rename,remove,setstat,fsetstat").await;
    let dir = server.dir().option("atomic", "false").create().await?;
    assert!(!dir.store().capabilities().has(Capability::AtomicWrite));
    let file = dir.file("a")?;
    for content in ["a long first version", "shorter", ""] {
        file.write(content).modified(UNIX_EPOCH).await?;
        assert_eq!(file.read().await?, content);
    }
    assert_eq!(tree(&dir).await, ["a"]);

    let atomic = server.dir().create().await?.file("a")?;
    assert_eq!(atomic.write("x").await.unwrap_err().kind(), ErrorKind::PermissionDenied);
    assert!(!atomic.exists().await?);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_new_file_that_is_written_in_place_has_one_winner() -> Result<()> {
    let server = Sshd::start("").await;
    let file = server.dir().option("atomic", "false").create().await?.file("a")?;
    let backend = file.store().backend()?;
    let mut options = WriteOptions::default();
    options.condition = Condition::IfAbsent;
    let writes = (0..8).map(|seed| backend.write(file.path(), noise(seed, 100).into(), &options));
    let mut winners = Vec::new();
    for (seed, result) in (0..).zip(join_all(writes).await) {
        match result {
            Ok(_) => winners.push(noise(seed, 100)),
            Err(error) => assert_eq!(error.kind(), ErrorKind::AlreadyExists),
        }
    }
    assert_eq!(winners, [file.read().await?]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn without_fsetstat_and_fstat_the_path_is_used() -> Result<()> {
    let server = Sshd::running("$SERVER -P fsetstat,fstat -u 077").await;
    let file = server.dir().create().await?.file("a")?;
    file.write("old").await?;
    let on_disk = ssh_file("home").join(file.path().as_str());
    fs::set_permissions(&on_disk, fs::Permissions::from_mode(0o664))?;
    let time = UNIX_EPOCH + Duration::from_secs(1_000_000);
    file.write("new").modified(time).await?;
    assert_eq!(file.read().await?, "new");
    let metadata = fs::metadata(on_disk)?;
    assert_eq!((metadata.modified()?, metadata.permissions().mode() & 0o777), (time, 0o664));
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_announced_limit_on_open_files_is_kept() -> Result<()> {
    let server = Sshd::running("ulimit -n 12; $SERVER").await;
    let dir = server.dir().create().await?;
    let round_trip = async |seed: u64| {
        let file = dir.file(seed.to_string())?;
        file.write(noise(seed, 1000)).await?;
        assert_eq!(file.read().await?, noise(seed, 1000));
        Ok::<_, wharf::Error>(())
    };
    try_join_all((0..60).map(round_trip)).await?;
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_server_without_sftp_is_asked_only_once() {
    let no_subsystem = Sshd::with_config(&ssh_text("sshd_config").replace("Subsystem", "#")).await;
    fails(no_subsystem.dir().create().await, ErrorKind::Unsupported, "does not offer SFTP");
    let talkative = Sshd::running("echo Welcome to the server; $SERVER").await;
    fails(talkative.dir().create().await, ErrorKind::InvalidData, "shell prints nothing");
    assert_eq!((no_subsystem.connections(), talkative.connections()), (1, 1));
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_read_only_file_is_writable_only_until_it_is_complete() -> Result<()> {
    let server = Sshd::running("$SERVER -u 027").await;
    let file = server.dir().create().await?.file("a")?;
    let on_disk = ssh_file("home").join(file.path().as_str());
    let mode_of = |path: &std::path::Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;

    // The second chunk is requested after the file has been opened.
    let folder = on_disk.parent().unwrap().to_owned();
    let chunks = futures::stream::iter(0..2).map(move |index| {
        if index == 1 {
            let temp = fs::read_dir(&folder)?.next().unwrap()?;
            assert_eq!(mode_of(&temp.path()), 0o640);
        }
        Ok("x".into())
    });
    let mut options = WriteOptions::default();
    options.mode = Some(0o444);
    file.store().backend()?.write(file.path(), Body::new(chunks, None), &options).await?;
    assert_eq!(mode_of(&on_disk), 0o440);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_file_survives_a_copy_and_a_move_onto_itself_where_stats_are_refused() -> Result<()> {
    let server = Sshd::running("$SERVER -P stat,lstat").await;
    let destination = server.dir().option("atomic", "false").await?.file("a")?;
    let on_disk = ssh_file("home").join(destination.path().as_str());
    let content = noise(1, 20 << 20);
    fs::create_dir_all(on_disk.parent().unwrap())?;
    fs::write(&on_disk, &content)?;
    // The server may run as another user.
    fs::set_permissions(&on_disk, fs::Permissions::from_mode(0o666))?;

    let source = wharf::file(&on_disk).await?;
    source.copy_to(&destination).overwrite().await?;
    assert!(fs::read(&on_disk)? == content);
    assert!(source.move_to(&destination).overwrite().await.is_err());
    assert!(fs::read(&on_disk)? == content);
    Ok(())
}

//! The SFTP scenarios, and a test that only abandoned temporary files are cleaned up.

#[cfg(unix)]
mod algorithms;
#[cfg(unix)]
mod certificates;
mod gateways;
#[cfg(unix)]
mod jump_hosts;
mod link;
mod login;
#[cfg(unix)]
mod restricted;
#[cfg(unix)]
mod ssh_config;
#[cfg(unix)]
mod sshd;

#[tokio::test]
#[ignore = "needs emulators"]
async fn only_temporary_files_created_and_last_written_long_ago_are_removed() -> wharf::Result<()> {
    use wharf_tests::{MIB, noise, servers, tree};
    let dir = servers::sftp().await;
    let long_ago = std::time::UNIX_EPOCH;
    // A temporary name holds the time at which its write began, and an id of 32 hex digits.
    let temp_name = |began: u64, id: u128| format!(".wharf-{began}-{id:032x}.tmp");
    let abandoned = temp_name(1, 1);
    let slow = temp_name(1, 2);
    let backdated = temp_name(long_ago.elapsed().unwrap().as_secs(), 3);
    for name in [&abandoned, &backdated] {
        dir.file(name)?.write("x").modified(long_ago).await?;
    }
    dir.file(&slow)?.write("x").await?;
    dir.file("large")?.write(noise(1, MIB)).await?;
    assert_eq!(tree(&dir).await, [slow.as_str(), &backdated, "large"]);
    Ok(())
}

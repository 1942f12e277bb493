//! Tests the FTP store against servers that have limits, refuse commands or are strict about TLS.

mod proftpd;
mod pyftpd_limits;
mod pyftpd_refusals;
mod vsftpd;

use std::sync::Arc;

use wharf::prelude::*;
use wharf::{Dir, Open, Result};
use wharf_tests::emulators::variable;
use wharf_tests::ftp_proxy::{FtpProxy, Rules};
use wharf_tests::{MIB, memory, noise, servers, snapshot};

/// A new directory on pyftpdlib, behind a proxy with these `rules`.
async fn proxied(rules: Rules) -> (Open<Dir>, Arc<FtpProxy>) {
    let proxy = FtpProxy::start(variable("WHARF_TEST_FTP"), rules).await;
    (servers::unopened_ftp("ftp", "modern", &proxy.address), proxy)
}

/// Small files in several directories, and `large` files that no buffer can hold.
async fn sample_tree(large: u64) -> Result<Dir> {
    let dir = memory();
    for number in 0..20 {
        dir.file(format!("{}/{number}", number % 4))?.write(noise(number, 100)).await?;
    }
    dir.file("empty")?.write("").await?;
    for number in 0..large {
        dir.file(format!("{number}/large"))?.write(noise(number, 3 * MIB)).await?;
    }
    Ok(dir)
}

/// Copies a tree to `dir` and back.
async fn check_round_trip(dir: &Dir) -> Result<()> {
    let source = sample_tree(1).await?;
    source.copy_to(dir).await?;
    let copy = memory();
    dir.copy_to(&copy).await?;
    assert!(snapshot(&copy).await? == snapshot(&source).await?);
    Ok(())
}

/// The folder in which pyftpdlib keeps `dir`.
fn on_disk(dir: &Dir) -> std::path::PathBuf {
    servers::ftp_file("files").join(dir.path().as_str())
}

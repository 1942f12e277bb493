//! vsftpd, which is strict about TLS sessions and has no `MFMT`.

use std::time::UNIX_EPOCH;

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::ftp_servers::vsftpd;
use wharf_tests::{disk, fails};

use super::check_round_trip;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn every_data_connection_resumes_the_tls_session() -> Result<()> {
    for server in ["VSFTPD", "VSFTPD_TLS12"] {
        let open = vsftpd("ftps", server).option("retries", "0");
        check_round_trip(&open.option("connections", "2").create().await?).await?;
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_second_sync_copies_nothing_although_times_cannot_be_set() -> Result<()> {
    let (source, _guard) = disk();
    source.file("a")?.write("a").modified(UNIX_EPOCH).await?;
    let dir = vsftpd("ftp", "VSFTPD").await?;
    assert_eq!(source.sync_to(&dir).without_journal().await?.completed(), 1);
    assert_eq!(source.sync_to(&dir).without_journal().await?.completed(), 0);
    fails(dir.file("a")?.set_modified(UNIX_EPOCH).await, ErrorKind::Unsupported, "setting times");
    Ok(())
}

//! ProFTPD, which is strict about TLS sessions, and has a user who may only upload.

use wharf::Result;
use wharf::prelude::*;
use wharf_tests::ftp_servers::proftpd;
use wharf_tests::{disk, fill, tree};

use super::check_round_trip;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn every_data_connection_resumes_the_tls_session() -> Result<()> {
    for server in ["PROFTPD", "PROFTPD_TLS13"] {
        let open = proftpd("ftps", server, "wharf").option("retries", "0");
        check_round_trip(&open.option("connections", "2").create().await?).await?;
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_drop_folder_takes_files_under_their_final_names() -> Result<()> {
    let (source, _guard) = disk();
    fill(&source, &["a", "sub/b"]).await;
    let dir = proftpd("ftp", "PROFTPD", "partner").option("atomic", "false").await?;
    source.copy_to(&dir).await?;
    assert_eq!(tree(&dir).await, ["a", "sub/", "sub/b"]);
    assert_eq!(dir.file("sub/b")?.read().await?, "sub/b");
    Ok(())
}

//! Pure-FTPd, which truncates listings and rewrites names while reporting success.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::{SECRET, variable};
use wharf_tests::ftp_proxy::{FtpProxy, Rules};
use wharf_tests::{fails, failures, fill, memory, servers, tree};

/// The server's default limit on a listing.
const LIMIT: usize = 10_000;

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_truncated_listing_fails_and_deletes_nothing() -> Result<()> {
    let (dir, folder) = servers::pureftpd().await;
    for number in 0..=LIMIT {
        std::fs::write(folder.join(format!("f{number}")), "")?;
    }
    fails(dir.walk().all().await, ErrorKind::InvalidData, "Output truncated");

    let mirror = memory();
    fill(&mirror, &["f1", "gone"]).await;
    let messages = failures(dir.sync_to(&mirror).delete().without_journal().await);
    assert!(messages.iter().any(|text| text.contains("truncated the listing")), "{messages:?}");
    assert_eq!(tree(&mirror).await, ["f1", "gone"]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_name_that_would_be_rewritten_is_refused_and_its_neighbour_is_kept() -> Result<()> {
    let (dir, _) = servers::pureftpd().await;
    fill(&dir, &["a_b", "report_"]).await;
    for name in ["report ", "a\tb", "dir /file"] {
        fails(dir.file(name)?.write("other").await, ErrorKind::InvalidName, "does not preserve");
    }
    fails(
        dir.file("report ")?.remove().missing_ok().await,
        ErrorKind::InvalidName,
        "a trailing space",
    );
    let renamed = dir.file("a_b")?.rename(&dir.file("report ")?).overwrite().await;
    fails(renamed, ErrorKind::InvalidName, "a trailing space");

    let source = memory();
    fill(&source, &["fine: café", "report "]).await;
    assert_eq!(failures(source.move_to(&dir).overwrite().await).len(), 1);
    assert_eq!(tree(&source).await, ["report "]);
    assert_eq!(tree(&dir).await, ["a_b", "fine: café", "report_"]);
    assert_eq!(dir.file("report_")?.read().await?, "report_");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_file_is_not_moved_onto_itself_under_another_host_name() -> Result<()> {
    let (dir, _) = servers::pureftpd().await;
    fill(&dir, &["f"]).await;
    let address = variable("WHARF_TEST_PUREFTPD").replace("127.0.0.1", "localhost");
    let alias = wharf::dir(format!("ftp://wharf:{SECRET}@{address}/{}", dir.path())).await?;
    fails(dir.move_to(&alias).overwrite().await, ErrorKind::InvalidInput, "is the source itself");
    assert_eq!(tree(&dir).await, ["f"]);
    Ok(())
}

/// The server would answer each such failure more slowly than the one before.
#[tokio::test]
#[ignore = "needs emulators"]
async fn changing_directory_never_fails_twice_in_a_row() -> Result<()> {
    let proxy = FtpProxy::start(variable("WHARF_TEST_PUREFTPD"), Rules::default()).await;
    let open = servers::unopened_ftp("ftp", "wharf", &proxy.address);
    let missing = open.option("connections", "1").await?;
    for name in ["a/b", "c/d"] {
        assert!(!missing.file(name)?.exists().await?);
    }
    let mut changes = proxy.events();
    changes.retain(|command| command.starts_with("CWD "));
    assert!(changes.len() > 2);
    assert!(changes.windows(2).all(|pair| pair.contains(&"CWD /".to_owned())), "{changes:?}");
    Ok(())
}

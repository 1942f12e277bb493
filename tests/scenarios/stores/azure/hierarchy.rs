//! Tests listings and transfers on an account with real directories.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::gen2::{self, Account};
use wharf_tests::{fails, fill, memory, snapshot, tree};

use super::{start, start_with};

#[tokio::test]
async fn a_listing_through_a_file_is_empty() -> Result<()> {
    let (root, _server) = start(&Account::gen2()).await;
    fill(&root, &["d/readme"]).await;

    for path in ["d/readme", "d/readme/deeper/still"] {
        assert_eq!(tree(&root.dir(path)?).await, [""; 0]);
        assert!(!root.dir(path)?.exists().await?);
    }
    fails(root.get("d/readme/x").await, ErrorKind::NotFound, "d/readme/x");
    Ok(())
}

#[tokio::test]
async fn an_existing_file_is_a_destination() -> Result<()> {
    let (root, server) = start(&Account::gen2()).await;
    let local = memory();
    fill(&root, &["d/report"]).await;
    fill(&local, &["new"]).await;

    let destination = wharf::destination("az://lake/d/report")
        .option("connection_string", "AccountName=account;AccountKey=a2V5")
        .option("endpoint", &server.url)
        .await?;
    local.file("new")?.copy_to(destination.into_file()?).if_exists(IfExists::Overwrite).await?;

    assert_eq!(root.file("d/report")?.read().await?, "new");
    Ok(())
}

#[tokio::test]
async fn a_directory_is_recognised_by_its_resource_type_alone() -> Result<()> {
    let (root, _server) = start_with(&Account::gen2(), |account, request| {
        let mut reply = account.answer(request);
        reply.headers.remove("x-ms-meta-hdi_isfolder");
        reply.body = reply.text().replace("<hdi_isfolder>true</hdi_isfolder>", "").into();
        reply
    })
    .await;
    fill(&root, &["d/a"]).await;

    assert_eq!(tree(&root).await, ["d/", "d/a"]);
    assert!(root.get("d").await?.is_dir());
    Ok(())
}

/// On a flat account there can be blobs below a file's name, so the file proves nothing.
#[tokio::test]
async fn any_other_failed_listing_is_an_error() -> Result<()> {
    for (account, paths) in [(Account::flat(), ["a", "a/b"]), (Account::gen2(), ["b", "a/b"])] {
        let (writer, _server) = start(&account).await;
        fill(&writer, &paths).await;
        let (root, _server) = start_with(&account, |account, request| {
            if request.is("GET", "comp=list") {
                return gen2::failure(409, "PathConflict");
            }
            account.answer(request)
        })
        .await;

        fails(root.dir("a")?.walk().all().await, ErrorKind::NotADirectory, "PathConflict");
    }
    Ok(())
}

#[tokio::test]
async fn a_mirror_is_exact_across_pages_in_which_a_slash_sorts_first() -> Result<()> {
    for is_declared in [false, true] {
        let account = Account::gen2();
        account.state().page_size = 2;
        let server = account.serve();
        let mut builder = gen2::builder(&server);
        if is_declared {
            builder = builder.hierarchical_namespace(true);
        }
        let lake = gen2::open(builder).await.dir("data")?;
        let source = memory();
        fill(&source, &["orders/1", "orders/2", "orders/3", "orders-eu/a", "orders.csv"]).await;
        fill(&lake, &["orders/2", "orders/old/x", "stale"]).await;

        source.sync_to(&lake).delete().await?;
        let copy = memory();
        lake.sync_to(&copy).await?;

        assert_eq!(snapshot(&lake).await?, snapshot(&source).await?);
        assert_eq!(snapshot(&copy).await?, snapshot(&source).await?);
    }
    Ok(())
}

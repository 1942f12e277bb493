//! Tests requests that are signed with an account key, and shared access signatures.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::{DateTime, TimeDelta};
use wharf::azure_blob::AzureAuth;
use wharf::prelude::*;
use wharf::{ErrorKind, Result, SignedAccess};
use wharf_tests::gen2::{self, Account};
use wharf_tests::server::{Request, exchange};
use wharf_tests::{emulators, fails, fill, memory, noise};

use super::{BLOCK, start};

const MINUTE: Duration = Duration::from_secs(60);

fn query_of(url: &str) -> BTreeMap<String, String> {
    url::Url::parse(url).unwrap().query_pairs().into_owned().collect()
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn metadata_is_signed_in_azure_s_order() -> Result<()> {
    let root = emulators::azure().await;
    let metadata = [("foo_bar", "1"), ("foo2_bar", "2"), ("foo", "3"), ("fooa", "4")];
    root.file("a")?.write("x").metadata(metadata).await?;

    root.file("a")?.move_to(root.file("b")?).await?;

    let stored = root.file("b")?.properties().await?.metadata;
    assert_eq!(stored, metadata.map(|(name, value)| (name.to_owned(), value.to_owned())).into());
    Ok(())
}

#[tokio::test]
async fn a_wrong_clock_is_corrected_once() -> Result<()> {
    for minutes in [20, -20] {
        let account = Account::flat();
        account.state().clock_offset = TimeDelta::minutes(minutes);
        let (root, server) = start(&account).await;

        fill(&root, &["a", "b"]).await;
        assert_eq!(server.requests().len(), 3);

        let url = root.file("a")?.signed_url(SignedAccess::Read, MINUTE).await?;
        let time = |name: &str| DateTime::parse_from_rfc3339(&query_of(&url)[name]).unwrap();
        let service_time = account.blob("b").modified;
        assert!(time("st") < service_time && service_time < time("se"));
    }
    Ok(())
}

#[tokio::test]
async fn a_wrong_key_is_not_taken_for_a_wrong_clock() -> Result<()> {
    let server = Account::flat().serve_with(|account, request| {
        let date = &account.answer(request).headers["date"];
        gen2::failure(403, "AuthenticationFailed").with("date", date)
    });
    let root = gen2::open(gen2::builder(&server)).await;

    fails(root.file("a")?.read().await, ErrorKind::Unauthenticated, "key");
    assert_eq!(server.requests().len(), 1);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_signed_url_has_a_start() -> Result<()> {
    let root = emulators::azure().await;
    fill(&root, &["a b"]).await;

    let url = root.file("a b")?.signed_url(SignedAccess::Read, MINUTE).await?;

    let time = |name: &str| DateTime::parse_from_rfc3339(&query_of(&url)[name]).unwrap();
    assert_eq!(time("se") - time("st"), TimeDelta::minutes(16));
    assert_eq!(exchange(&url, Request::new("GET", "")).text(), "a b");
    Ok(())
}

/// Azurite refuses a SAS with a scope, so this cannot check the signature.
#[tokio::test]
async fn a_signed_url_for_writing_has_the_store_s_scope() -> Result<()> {
    let server = Account::flat().serve();
    let file = gen2::open(gen2::builder(&server).encryption_scope("finance")).await.file("a")?;

    let write = query_of(&file.signed_url(SignedAccess::Write, MINUTE).await?);
    let read = query_of(&file.signed_url(SignedAccess::Read, MINUTE).await?);

    assert_eq!((&*write["ses"], read.get("ses")), ("finance", None));
    Ok(())
}

#[tokio::test]
async fn a_sas_for_one_blob_can_write_and_read_it() -> Result<()> {
    let account = Account::flat();
    let server = account.serve();
    let options = [("sas_token", "sr=b&sig=d/blob"), ("endpoint", server.url.as_str())];
    let options = options.into_iter().collect();
    let local = memory().file("f")?;

    for (size, if_exists) in [(10, IfExists::Fail), (200_000, IfExists::Overwrite)] {
        local.write(noise(1, size)).await?;
        let destination = wharf::destination("az://lake/d/blob").options(&options).await?;
        let copy = local.copy_to(destination.into_file()?).chunk_size(BLOCK);
        copy.if_exists(if_exists).await?;

        let source = wharf::open("az://lake/d/blob").options(&options).prefer_dir().await?;
        let download = memory().file("g")?;
        source.into_file()?.copy_to(&download).await?;
        assert!(download.read().await? == noise(1, size));
    }

    let auth = AzureAuth::sas_token("sr=b&sig=d/blob");
    let root = gen2::open(gen2::builder(&server).auth(auth)).await;
    fails(root.list().all().await, ErrorKind::PermissionDenied, "the SAS is for one blob");
    Ok(())
}

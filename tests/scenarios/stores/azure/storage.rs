//! Tests access tiers and encryption scopes.

use wharf::backend::{CopySource, WriteOptions};
use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Options, Result};
use wharf_tests::gen2::{self, Account, Blob};
use wharf_tests::server::Server;
use wharf_tests::{emulators, fails, fill, noise, tree};

use super::{BLOCK, deny_copies, start, start_with};

async fn open_with(server: &Server, options: &[(&str, &str)]) -> Result<Dir> {
    let options: Options = options.iter().copied().collect();
    Ok(wharf::Store::new(gen2::builder(server).options(&options)?.await?).root())
}

fn stored(tier: Option<&str>, scope: Option<&str>) -> Blob {
    let mut blob = Blob::new("BlockBlob", "content");
    blob.tier = tier.map(str::to_owned);
    blob.scope = scope.map(str::to_owned);
    blob
}

#[track_caller]
fn check(account: &Account, key: &str, tier: Option<&str>, scope: Option<&str>) {
    let blob = account.blob(key);
    assert_eq!((blob.tier.as_deref(), blob.scope.as_deref()), (tier, scope), "{key}");
}

#[tokio::test]
async fn every_kind_of_write_gets_the_tier_and_the_scope() -> Result<()> {
    for (account, directory_tier) in [(Account::flat(), Some("Cool")), (Account::gen2(), None)] {
        let server = account.serve();
        let options = [("access_tier", "cool"), ("encryption_scope", "finance")];
        let root = open_with(&server, &options).await?;
        account.put("source", stored(None, None));

        fill(&root, &["single", "updated"]).await;
        root.file("blocks")?.write(noise(1, 200_000)).chunk_size(BLOCK).await?;
        root.file("source")?.copy_to(root.file("copy")?).await?;
        root.file("updated")?
            .update_properties()
            .content_type("a/b")
            .metadata([("k", "v")])
            .await?;
        root.dir("dir")?.create().await?;
        // A copy that changes a content header is made block by block.
        let backend = root.store().backend()?;
        let file = root.file("source")?;
        let source =
            CopySource::new(backend.identity().clone(), file.path().clone(), file.stat().await?);
        let mut retyped = WriteOptions::default();
        retyped.properties.content_type = Some("a/b".to_owned());
        backend.copy(&source, root.file("block-copy")?.path(), &retyped).await?;

        for key in ["single", "blocks", "copy", "block-copy", "updated"] {
            check(&account, key, Some("Cool"), Some("finance"));
        }
        check(&account, "dir", directory_tier, Some("finance"));
        let settings = backend.write_settings();
        assert_eq!(settings.as_deref(), Some("access_tier=Cool encryption_scope=finance"));
    }
    Ok(())
}

#[tokio::test]
async fn a_metadata_update_uses_the_blob_s_own_scope() -> Result<()> {
    let account = Account::flat();
    let server = account.serve();
    account.put("a", stored(Some("Cold"), Some("legal")));

    for options in [&[][..], &[("encryption_scope", "finance")]] {
        let file = open_with(&server, options).await?.file("a")?;
        file.update_properties().metadata([("k", "v")]).await?;
        check(&account, "a", Some("Cold"), Some("legal"));
    }
    Ok(())
}

#[tokio::test]
async fn a_move_keeps_an_explicit_tier_and_the_scope() -> Result<()> {
    for (account, is_streamed) in
        [(Account::gen2(), false), (Account::flat(), false), (Account::flat(), true)]
    {
        let script = if is_streamed { deny_copies } else { Account::answer };
        let (root, _server) = start_with(&account, script).await;
        account.put("d/set", stored(Some("Cool"), Some("legal")));
        account.put("d/inferred", stored(None, None));

        root.dir("d")?.move_to(root.dir("e")?).await?;
        root.dir("e")?.rename(&root.dir("f")?).await?;
        root.file("f/set")?.move_to(root.file("set")?).await?;
        root.file("set")?.copy_to(root.file("copy")?).await?;

        check(&account, "set", Some("Cool"), Some("legal"));
        check(&account, "f/inferred", None, None);
        check(&account, "copy", None, None);
    }
    Ok(())
}

#[tokio::test]
async fn the_options_override_what_a_moved_file_had() -> Result<()> {
    for account in [Account::gen2(), Account::flat()] {
        let server = account.serve();
        account.put("a", stored(Some("Cool"), Some("legal")));

        let cold = open_with(&server, &[("access_tier", "Cold")]).await?;
        cold.file("a")?.rename(&cold.file("b")?).await?;
        check(&account, "b", Some("Cold"), Some("legal"));

        let finance = open_with(&server, &[("encryption_scope", "finance")]).await?;
        finance.file("b")?.move_to(finance.file("c")?).await?;
        check(&account, "c", Some("Cold"), Some("finance"));
    }
    Ok(())
}

#[tokio::test]
async fn a_stat_and_a_listing_report_the_tier() -> Result<()> {
    let account = Account::gen2();
    let (root, _server) = start(&account).await;
    account.put("archived", stored(Some("Archive"), Some("legal")));
    account.put("plain", stored(None, None));

    let listed = root.list().all().await?;
    for (entry, expected) in listed.iter().zip([("Archive", true, false), ("Hot", false, true)]) {
        for stat in [entry.stat().clone(), root.file(entry.path())?.stat().await?] {
            let tier = stat.storage_class().unwrap();
            assert_eq!((tier, stat.is_archived(), stat.inherits_storage_class()), expected);
        }
    }
    let stat = root.file("archived")?.stat().await?;
    assert_eq!(stat.encryption().unwrap().key.as_deref(), Some("legal"));
    assert_eq!(root.store().backend()?.write_settings(), None);
    Ok(())
}

#[tokio::test]
async fn an_archived_blob_cannot_be_read_but_can_be_replaced() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    account.put("a", stored(Some("Archive"), None));
    fill(&root, &["b"]).await;
    let archived = root.file("a")?;

    fails(archived.read().await, ErrorKind::Archived, "rehydrate");
    fails(archived.rename(&root.file("b")?).overwrite().await, ErrorKind::Archived, "rehydrate");
    assert_eq!(root.file("b")?.read().await?, "b");

    archived.write(noise(1, 200_000)).chunk_size(BLOCK).await?;
    assert!(archived.read().await? == noise(1, 200_000));
    assert_eq!(tree(&root).await, ["a", "b"]);
    Ok(())
}

#[tokio::test]
async fn a_bad_tier_or_scope_is_named() -> Result<()> {
    let account = Account::flat();
    let server = account.serve();
    let invalid = ErrorKind::InvalidInput;
    fails(open_with(&server, &[("access_tier", "Glacier")]).await, invalid, "Hot, Cool, Cold");
    fails(open_with(&server, &[("encryption_scope", "a\r\nb: c")]).await, invalid, "hyphens");

    let unknown = open_with(&server, &[("encryption_scope", "unknown")]).await?;
    fails(unknown.file("a")?.write("x").await, invalid, "exists in this account");

    account.state().lake().default_scope = Some("legal".to_owned());
    account.state().lake().denies_scope_override = true;
    let finance = open_with(&server, &[("encryption_scope", "finance")]).await?;
    fails(finance.file("a")?.write("x").await, ErrorKind::PermissionDenied, "its default scope");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn azurite_agrees_about_tiers() -> Result<()> {
    let root = emulators::azure().await;
    let builder = emulators::azure_builder(emulators::bucket(&root));
    let cool = gen2::open(builder.access_tier("Cool")).await;
    cool.file("a")?.write(noise(1, 200_000)).chunk_size(BLOCK).await?;

    root.file("a")?.rename(&root.file("b")?).await?;

    assert_eq!(root.file("b")?.stat().await?.storage_class(), Some("Cool"));
    assert_eq!(root.list().all().await?[0].stat().storage_class(), Some("Cool"));
    Ok(())
}

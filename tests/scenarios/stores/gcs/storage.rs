//! Tests storage classes, Cloud KMS keys, requester pays and compressed objects on the model.

use std::io::Write;

use wharf::prelude::*;
use wharf::{ErrorKind, Properties, Result, Store};
use wharf_tests::gcs_model::GcsModel;
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, memory, noise};

use super::{KEY, LARGE};

const OTHER_KEY: &str = "projects/p/locations/eu/keyRings/ring/cryptoKeys/other";
const COLD_AND_ENCRYPTED: &[(&str, &str)] = &[("storage_class", "coldline"), ("kms_key_name", KEY)];

#[track_caller]
fn assert_stored(model: &GcsModel, key: &str, class: &str, kms_key: Option<&str>) {
    let object = model.bucket().live(key).cloned().unwrap();
    assert_eq!((object.class.as_str(), object.kms_key.as_deref()), (class, kms_key), "{key}");
}

#[tokio::test]
async fn every_kind_of_write_has_the_class_and_the_key() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().insert("plain", "x");
    let root = model.root_with(COLD_AND_ENCRYPTED).await;

    root.file("small")?.write("x").await?;
    root.file("large")?.write(noise(1, LARGE)).await?;
    root.file("staged")?.write(noise(1, LARGE)).if_absent().await?;
    root.file("plain")?.copy_to(root.file("copy")?).await?;
    root.dir("dir")?.create().await?;

    for key in ["small", "large", "staged", "copy", "dir/"] {
        assert_stored(&model, key, "COLDLINE", Some(KEY));
    }
    assert_eq!(model.server.count("POST", "?uploads"), 2);
    Ok(())
}

#[tokio::test]
async fn a_temporary_object_is_encrypted_and_has_no_minimum_duration() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().default_class = Some("ARCHIVE");
    let root = model.root_with(&[("kms_key_name", KEY)]).await;

    root.file("a")?.write(noise(1, LARGE)).if_absent().await?;

    assert_stored(&model, "a", "ARCHIVE", Some(KEY));
    let bucket = model.bucket();
    let (_, history) = bucket.objects.iter().find(|(key, _)| key.ends_with(".tmp")).unwrap();
    assert_eq!((history[0].class.as_str(), history[0].kms_key.as_deref()), ("STANDARD", Some(KEY)));
    assert_eq!(bucket.live_keys(), ["a"]);
    Ok(())
}

#[tokio::test]
async fn a_copy_that_is_too_slow_for_one_request_is_rewritten() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().has_slow_copies = true;
    model.bucket().is_requester_pays = true;
    let root = model.root_with(&[COLD_AND_ENCRYPTED, &[("user_project", "payer")]].concat()).await;
    let file = root.file("dir/a b+c")?;
    let content = noise(1, LARGE);

    let write = file.write(content.clone()).content_type("text/csv").metadata([("owner", "Zoë")]);
    let written = write.if_absent().await?;

    assert_eq!(model.server.count("POST", "rewriteTo"), 2);
    assert_stored(&model, "dir/a b+c", "COLDLINE", Some(KEY));
    assert_eq!(written.version(), file.stat().await?.version());
    let properties = file.properties().await?;
    assert_eq!(properties.content_type.as_deref(), Some("text/csv"));
    assert_eq!(properties.metadata["owner"], "Zoë");

    fails(file.write(noise(2, LARGE)).if_absent().await, ErrorKind::AlreadyExists, "a b+c");
    assert!(file.read().await? == content);
    assert_eq!(model.bucket().live_keys(), ["dir/a b+c"]);
    Ok(())
}

#[tokio::test]
async fn a_rewrite_whose_response_is_lost_still_succeeds() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().has_slow_copies = true;
    let model_url = model.server.url.clone();
    let proxy = Server::start(move |request, _| {
        let reply = request.forward(&model_url);
        if reply.text().contains(r#""done":true"#) { Reply::lost() } else { reply }
    });
    let root = model.root_with(&[("storage_class", "ARCHIVE"), ("endpoint", &proxy.url)]).await;

    root.file("a")?.write(noise(1, LARGE)).if_absent().await?;

    assert_stored(&model, "a", "ARCHIVE", None);
    assert_eq!(model.bucket().objects["a"].len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_stat_has_the_class_and_the_key_and_an_archive_object_is_readable() -> Result<()> {
    let model = GcsModel::start();
    let builder = model.builder().storage_class("ARCHIVE").kms_key_name(KEY);
    let file = Store::new(builder.await?).file("a")?;
    file.write("x").await?;

    let stat = file.stat().await?;
    assert_eq!(stat.storage_class(), Some("ARCHIVE"));
    assert_eq!(stat.encryption().unwrap().key.as_deref(), Some(KEY));
    assert!(!stat.is_archived());
    assert_eq!(file.copy_to(memory()).await?.completed(), 1);
    Ok(())
}

#[tokio::test]
async fn a_rename_or_move_keeps_the_class_and_the_key_but_a_copy_does_not() -> Result<()> {
    let model = GcsModel::start();
    model.root_with(COLD_AND_ENCRYPTED).await.file("a")?.write("x").await?;
    let root = model.root().await;

    root.file("a")?.rename(&root.file("b")?).await?;
    assert_stored(&model, "b", "COLDLINE", Some(KEY));
    root.file("b")?.move_to(root.file("one/c")?).await?;
    assert_stored(&model, "one/c", "COLDLINE", Some(KEY));
    root.dir("one")?.rename(&root.dir("two")?).await?;
    assert_stored(&model, "two/c", "COLDLINE", Some(KEY));
    root.dir("two")?.move_to(root.dir("three")?).await?;
    assert_stored(&model, "three/c", "COLDLINE", Some(KEY));

    root.file("three/c")?.copy_to(root.file("d")?).await?;
    assert_stored(&model, "d", "STANDARD", None);
    Ok(())
}

#[tokio::test]
async fn each_option_overrides_what_a_renamed_object_had() -> Result<()> {
    let model = GcsModel::start();
    model.root_with(COLD_AND_ENCRYPTED).await.file("a")?.write("x").await?;

    let root = model.root_with(&[("storage_class", "NEARLINE")]).await;
    root.file("a")?.rename(&root.file("b")?).await?;
    assert_stored(&model, "b", "NEARLINE", Some(KEY));

    let root = model.root_with(&[("kms_key_name", OTHER_KEY)]).await;
    root.file("b")?.rename(&root.file("c")?).await?;
    assert_stored(&model, "c", "NEARLINE", Some(OTHER_KEY));
    Ok(())
}

#[tokio::test]
async fn a_property_update_keeps_the_class_and_the_key() -> Result<()> {
    let model = GcsModel::start();
    model.root_with(COLD_AND_ENCRYPTED).await.file("a")?.write("x").await?;

    for options in [&[][..], &[("storage_class", "STANDARD"), ("kms_key_name", OTHER_KEY)]] {
        let file = model.root_with(options).await.file("a")?;
        file.update_properties().content_type("text/plain").await?;
        assert_eq!(file.properties().await?.content_type.as_deref(), Some("text/plain"));
        assert_stored(&model, "a", "COLDLINE", Some(KEY));
    }
    Ok(())
}

#[tokio::test]
async fn a_requester_pays_bucket_names_the_missing_option() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().insert("a", "x");
    model.bucket().is_requester_pays = true;

    let file = model.root().await.file("a")?;
    fails(file.read().await, ErrorKind::PermissionDenied, "`user_project`");
    assert!(file.exists().await.unwrap_err().to_string().contains("`user_project`"));

    let file = Store::new(model.builder().user_project("payer").await?).file("a")?;
    assert_eq!(file.read().await?, "x");
    assert_eq!(model.server.requests().pop().unwrap().header("x-goog-user-project"), "payer");
    Ok(())
}

#[tokio::test]
async fn an_invalid_option_is_named_before_any_request() -> Result<()> {
    let model = GcsModel::start();
    let versioned_key = format!("{KEY}/cryptoKeyVersions/1");
    for (name, value) in [
        ("storage_class", "GLACIER"),
        ("storage_class", ""),
        ("kms_key_name", "key"),
        ("kms_key_name", &versioned_key),
        ("kms_key_name", "projects/p/locations/eu/keyRings/r/cryptoKeys/k\r\nx: y"),
        ("user_project", "a&b=c"),
        ("access_token", "two\nlines"),
    ] {
        let builder = model.builder().options(&[(name, value)].into_iter().collect())?;
        fails(builder.await, ErrorKind::InvalidInput, name);
    }
    assert!(model.server.requests().is_empty());
    Ok(())
}

#[tokio::test]
async fn the_settings_are_described() -> Result<()> {
    let model = GcsModel::start();
    assert_eq!(model.root().await.store().backend()?.write_settings(), None);

    let root = model.root_with(&[COLD_AND_ENCRYPTED, &[("user_project", "payer")]].concat()).await;
    let backend = root.store().backend()?;
    assert_eq!(
        backend.write_settings(),
        Some(format!("storage_class=COLDLINE kms_key_name={KEY}"))
    );
    let expected = [
        ("endpoint", model.server.url.clone()),
        ("user_project", "payer".to_owned()),
        ("storage_class", "COLDLINE".to_owned()),
        ("kms_key_name", KEY.to_owned()),
    ];
    assert_eq!(backend.describe_connection(), expected);
    Ok(())
}

#[tokio::test]
async fn a_gzip_object_is_read_and_downloaded_as_stored() -> Result<()> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(&[b'a'; 10_000])?;
    let stored = encoder.finish()?;
    let model = GcsModel::start();
    let file = model.root().await.file("a.txt")?;
    let mut properties = Properties::default();
    properties.content_encoding = Some("gzip".to_owned());
    file.write(stored.clone()).properties(properties).await?;

    assert_eq!(file.size().await?, stored.len() as u64);
    assert_eq!(file.read().await?, stored);
    assert_eq!(file.read_range(2..9).await?, stored[2..9]);
    let download = memory().file("a.txt")?;
    file.copy_to(&download).chunk_size(16).await?;
    assert_eq!(download.read().await?, stored);
    Ok(())
}

#[tokio::test]
async fn the_key_name_default_drops_a_moved_object_s_key() -> Result<()> {
    let model = GcsModel::start();
    let key = "projects/p/locations/eu/keyRings/r/cryptoKeys/k";
    let source = model.root_with(&[("kms_key_name", key)]).await.file("a")?;
    source.write("a").await?;
    let destination = model.root_with(&[("kms_key_name", "default")]).await.file("b")?;

    source.move_to(&destination).await?;

    assert_eq!(destination.stat().await?.encryption(), None);
    Ok(())
}

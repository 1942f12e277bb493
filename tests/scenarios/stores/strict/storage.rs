//! Encryption, storage classes, ACLs, archived objects and access points.

use wharf::backend::{CopySource, WriteOptions};
use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::s3_builder;
use wharf_tests::s3_model::{Object, Profile, S3Model};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, disk, fails, fill, noise, tree};

use super::{CUSTOMER_KEY, KMS_HEADERS, KMS_KEY, bucket_with};

const CLASS: &str = "x-amz-storage-class";
const OTHER_CUSTOMER_KEY: &str = "ZmVkY2JhOTg3NjU0MzIxMGZlZGNiYTk4NzY1NDMyMTA=";

fn encrypted(content: &str, key: &str) -> Object {
    let [(method, kms), (key_id, _)] = KMS_HEADERS;
    Object::new(content).with(method, kms).with(key_id, key)
}

fn class_and_key(model: &S3Model, key: &str) -> (String, String) {
    let object = model.bucket().get(key).unwrap().clone();
    (object.storage_class().to_owned(), object.header(KMS_HEADERS[1].0).to_owned())
}

#[tokio::test]
async fn every_kind_of_write_has_the_options() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().required_headers = KMS_HEADERS.to_vec();
    let plain = model.root(&[]).await;
    fails(plain.file("a")?.write("a").await, ErrorKind::PermissionDenied, "`sse`");

    let builder = s3_builder("b", &model.server.url)
        .sse_kms_key_id(KMS_KEY)
        .storage_class("STANDARD_IA")
        .acl("bucket-owner-full-control");
    let root = wharf::Store::new(builder.await?).root();
    root.file("small")?.write("a").await?;
    root.file("large")?.write(noise(1, 9 * MIB)).await?;
    root.file("small")?.copy_to(root.file("copy")?).await?;
    root.file("copy")?.update_properties().content_type("text/plain").await?;
    root.dir("empty")?.create().await?;

    for key in ["small", "large", "copy", "empty/"] {
        assert_eq!(class_and_key(&model, key), ("STANDARD_IA".into(), KMS_KEY.into()), "{key}");
        assert_eq!(model.bucket().get(key).unwrap().canned_acl, "bucket-owner-full-control");
    }
    let stat = root.file("large")?.stat().await?;
    assert_eq!(stat.storage_class(), Some("STANDARD_IA"));
    assert_eq!(stat.encryption().unwrap().key.as_deref(), Some(KMS_KEY));
    assert_eq!(root.walk().all().await?[0].stat().storage_class(), Some("STANDARD_IA"));
    Ok(())
}

/// The model cannot hold 5 GiB, so a script checks the headers.
#[tokio::test]
async fn a_copy_in_parts_sends_both_customer_keys_with_each_part() -> Result<()> {
    const KEY_HEADER: &str = "x-amz-server-side-encryption-customer-key";
    let server = Server::start(|request, _| match request.method.as_str() {
        "HEAD" => Reply::new(200, "")
            .with("content-length", 6u64 << 30)
            .with(&format!("{KEY_HEADER}-md5"), request.header(&format!("{KEY_HEADER}-md5"))),
        "PUT" => Reply::new(200, "<CopyPartResult><ETag>e</ETag></CopyPartResult>"),
        _ if request.target.contains("uploads") => Reply::new(
            200,
            "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
        ),
        _ => Reply::new(200, "<CompleteMultipartUploadResult/>"),
    });
    let builder =
        s3_builder("b", &server.url).sse_customer_key(CUSTOMER_KEY).storage_class("GLACIER_IR");
    let store = wharf::Store::new(builder.await?);
    let file = store.file("huge")?;
    let source = CopySource::new(store.identity().clone(), file.path().clone(), file.stat().await?);

    store.backend()?.copy(&source, &"copy".parse()?, &WriteOptions::default()).await?;

    assert_eq!(server.count("PUT", "partNumber"), 24);
    for request in server.requests() {
        assert_eq!(request.header(KEY_HEADER), CUSTOMER_KEY);
        let source_key = request.header("x-amz-copy-source-server-side-encryption-customer-key");
        assert_eq!(source_key == CUSTOMER_KEY, request.method == "PUT");
        assert_eq!(request.header(CLASS) == "GLACIER_IR", request.is("POST", "uploads"));
    }
    Ok(())
}

#[tokio::test]
async fn a_move_keeps_the_class_and_key_unless_told_otherwise() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().insert("a", encrypted("a", KMS_KEY).with(CLASS, "STANDARD_IA"));
    let root = model.root(&[]).await;
    let kept = ("STANDARD_IA".to_owned(), KMS_KEY.to_owned());
    let defaults = ("STANDARD".to_owned(), String::new());

    root.file("a")?.rename(&root.file("b")?).await?;
    assert_eq!(class_and_key(&model, "b"), kept);
    root.file("b")?.move_to(root.file("c")?).await?;
    assert_eq!(class_and_key(&model, "c"), kept);
    root.file("c")?.move_to(root.file("d")?).strategy(wharf::transfer::Streaming).await?;
    assert_eq!(class_and_key(&model, "d"), kept);

    root.file("d")?.copy_to(root.file("copy")?).await?;
    assert_eq!(class_and_key(&model, "copy"), defaults);
    let told = model.root(&[("sse", "default"), ("storage_class", "STANDARD")]).await;
    root.file("d")?.move_to(told.file("e")?).await?;
    assert_eq!(class_and_key(&model, "e"), defaults);
    Ok(())
}

#[tokio::test]
async fn a_key_that_cannot_follow_a_move_is_reported() -> Result<()> {
    let model = bucket_with(&[]);
    model.bucket().insert("old", encrypted("a", "arn:aws:kms:us-east-1:1:key/old"));
    model.bucket().insert("abroad", encrypted("a", "arn:aws:kms:eu-north-1:1:key/abroad"));
    let root = model.root(&[("provider", "aws")]).await;

    root.file("abroad")?.move_to(root.file("home")?).await?;
    assert_eq!(class_and_key(&model, "home").1, "");

    model.bucket().required_headers = KMS_HEADERS.to_vec();
    let moved = root.file("old")?.move_to(root.file("new")?).await;
    fails(moved, ErrorKind::PermissionDenied, "keeps its KMS key");
    assert_eq!(model.bucket().keys(), ["home", "old"]);
    Ok(())
}

#[tokio::test]
async fn a_customer_key_is_needed_to_read_and_is_never_dropped() -> Result<()> {
    let model = bucket_with(&["plain"]);
    let keyless = model.root(&[]).await;
    let first = model.root(&[("sse_customer_key", CUSTOMER_KEY)]).await;
    let second = model.root(&[("sse_customer_key", OTHER_CUSTOMER_KEY)]).await;
    first.file("secret")?.write("text").await?;

    assert_eq!(first.file("plain")?.read().await?, "plain");
    assert!(
        keyless.file("secret")?.read().await.unwrap_err().to_string().contains("sse_customer_key")
    );
    fails(second.file("secret")?.read().await, ErrorKind::PermissionDenied, "secret");
    let moved = first.file("secret")?.move_to(keyless.file("open")?).await;
    fails(moved, ErrorKind::InvalidInput, "would lose its customer-provided");

    first.file("secret")?.move_to(second.file("rotated")?).await?;
    assert_eq!(second.file("rotated")?.read().await?, "text");
    assert_eq!(model.bucket().keys(), ["plain", "rotated"]);
    Ok(())
}

#[tokio::test]
async fn an_upload_is_not_resumed_with_other_settings() -> Result<()> {
    let model = bucket_with(&[]);
    let (local, _guard) = disk();
    let state = tempfile::tempdir()?;
    local.file("large")?.write(noise(1, 17 * MIB)).await?;
    let endpoint = model.server.url.clone();
    let broken = Server::start(move |request, _| {
        if request.is("POST", "uploadId") { Reply::lost() } else { request.forward(&endpoint) }
    });
    let upload = async |options: &[(&str, &str)]| {
        let root = model.root(&[options, &[("endpoint", &broken.url)]].concat()).await;
        local.file("large")?.copy_to(root.file("large")?).resume().state_dir(state.path()).await
    };

    assert!(upload(&[]).await.is_err());
    assert!(upload(&[]).await.is_err());
    assert_eq!(broken.count("POST", "uploads="), 1);
    assert!(upload(&[("sse", "aws:kms")]).await.is_err());
    assert_eq!(broken.count("POST", "uploads="), 2);
    assert_eq!(model.bucket().upload_count(), 1);
    Ok(())
}

#[tokio::test]
async fn invalid_options_are_refused_before_any_request() {
    let model = bucket_with(&[]);
    let cases: [(&[_], _); _] = [
        (&[("sse", "kms")], "one of AES256, aws:kms"),
        (&[("sse", "AES256"), ("sse_kms_key_id", "k")], "needs `sse=aws:kms`"),
        (&[("sse_kms_key_id", "k\r\nx-amz-acl: public-read")], "no spaces"),
        (&[("sse_customer_key", "hunter2")], "32 bytes in base64"),
        (&[("sse_customer_key", CUSTOMER_KEY), ("sse", "AES256")], "cannot be used together"),
        (&[("storage_class", "")], "not empty"),
        (&[("acl", "public")], "public-read"),
        (&[("request_payer", "owner")], "request_payer"),
        (&[("provider", "mino")], "did you mean `minio`"),
    ];
    for (options, message) in cases {
        fails(
            wharf::dir("s3://b").options(&model.options(options)).await,
            ErrorKind::InvalidInput,
            message,
        );
    }
    assert!(model.server.requests().is_empty());
}

#[tokio::test]
async fn archived_objects_are_skipped_by_a_sync_and_fail_in_a_move() -> Result<()> {
    let model = bucket_with(&["d/warm"]);
    model.bucket().insert("d/cold", Object::new("cold").with(CLASS, "DEEP_ARCHIVE"));
    model.bucket().insert("d/large", Object::new(noise(1, 9 * MIB)).with(CLASS, "GLACIER"));
    let restored = Object::new("thawed")
        .with(CLASS, "GLACIER")
        .with("x-amz-restore", "ongoing-request=\"false\"");
    model.bucket().insert("d/thawed", restored);
    let root = model.root(&[]).await;
    let source = root.dir("d")?;
    let (local, _guard) = disk();
    fill(&local, &["extra"]).await;
    local.file("cold")?.write("an earlier copy").await?;

    let planned = source.sync_to(&local).dry_run().await?;
    assert_eq!((planned.completed(), planned.archived()), (2, 2));
    let report = source.sync_to(&local).delete().without_journal().await?;
    assert_eq!((report.completed(), report.archived(), report.deleted()), (2, 2, 1));
    assert_eq!(tree(&local).await, ["cold", "thawed", "warm"]);

    fails(source.file("large")?.copy_to(&local).await, ErrorKind::Archived, "restore it");
    assert_eq!(wharf_tests::failures(source.move_to(root.dir("e")?).await).len(), 2);
    assert_eq!(model.bucket().keys(), ["d/cold", "d/large", "e/thawed", "e/warm"]);
    Ok(())
}

#[tokio::test]
async fn a_requester_pays_bucket_names_its_option_and_signs_urls() -> Result<()> {
    let model = bucket_with(&["a b"]);
    model.bucket().requester_pays = true;
    fails(
        model.root(&[]).await.file("a b")?.read().await,
        ErrorKind::PermissionDenied,
        "request_payer",
    );

    let file = model.root(&[("request_payer", "true")]).await.file("a b")?;
    let url =
        file.signed_url(wharf::SignedAccess::Read, std::time::Duration::from_secs(60)).await?;
    assert_eq!(wharf::file(url).await?.read().await?, "a b");
    Ok(())
}

#[tokio::test]
async fn an_access_point_works_and_is_not_moved_onto_its_own_bucket() -> Result<()> {
    let model = S3Model::start(Profile::Aws);
    let bucket = model.root(&[]).await;
    for name in
        ["arn:aws:s3:eu-north-1:123456789012:accesspoint/finance", "finance-0123abcd-s3alias"]
    {
        let dir = wharf::dir(format!("s3://{name}/d")).options(&model.options(&[])).await?;
        dir.file("a")?.write("text").await?;
        dir.file("a")?.rename(&dir.file("b")?).overwrite().await?;
        assert_eq!(dir.file("b")?.url(), format!("s3://{name}/d/b"));

        assert!(dir.file("b")?.move_to(bucket.file("d/b")?).overwrite().await.is_err());
        assert!(dir.move_to(bucket.dir("d")?).overwrite().await.is_err());
        assert_eq!(model.bucket().keys(), ["d/b"]);
    }
    let first = &model.server.requests()[0];
    assert!(first.header("authorization").contains("/eu-north-1/s3/"));
    Ok(())
}

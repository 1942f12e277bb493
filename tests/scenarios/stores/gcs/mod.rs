//! Tests behaviour specific to Google Cloud Storage.

mod environment;
mod google_auth;
mod listings;
mod logins;
mod permissions;
mod signed_urls;
mod storage;

use wharf::gcs::Gcs;
use wharf::prelude::*;
use wharf::{ErrorKind, Result, Store};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, fails, gcs, noise, script, tree};

/// The bucket is requester pays and refuses objects without a key, so the whole suite checks that
/// every request names the payer and every write names the key.
mod strict_model {
    use wharf_tests::gcs_model::GcsModel;

    wharf_conformance::store_suite!(async {
        let model = GcsModel::start();
        model.bucket().is_requester_pays = true;
        model.bucket().requires_kms_key = true;
        model.bucket().page_size = Some(7);
        let options = [("user_project", "payer"), ("kms_key_name", crate::stores::gcs::KEY)];
        wharf_conformance::Fixture::new(model.root_with(&options).await, model)
    });
}

const KEY: &str = "projects/p/locations/eu/keyRings/ring/cryptoKeys/key";
/// A write of this size is a multipart upload.
const LARGE: usize = 9 * MIB;

#[tokio::test]
async fn a_gzip_object_comes_back_as_stored() -> Result<()> {
    let server = Server::start(|request, _| match request.header("accept-encoding") {
        "gzip" => script::object(request, b"packed", "e")
            .with("content-encoding", "gzip")
            .with("x-goog-generation", 7),
        _ => Reply::new(200, "inflated"),
    });
    let file =
        Store::new(Gcs::builder("b").anonymous().endpoint(&server.url).await?).file("a.gz")?;
    assert_eq!((file.read().await?, file.read_range(1..3).await?), ("packed".into(), "ac".into()));
    assert_eq!(file.stat().await?.version().unwrap().as_str(), "7");
    assert!(server.requests().iter().all(|request| request.header("authorization").is_empty()));
    Ok(())
}

#[tokio::test]
async fn a_malformed_key_is_rejected_and_not_shown() {
    let open = wharf::dir("gs://b").option("endpoint", "http://127.0.0.1:1");
    let error = fails(
        open.option("service_account_key", r#""{\"private_key\": \"hunter2\"}""#).await,
        ErrorKind::Unauthenticated,
        "JSON",
    );
    assert!(!format!("{error:?}").contains("hunter2"));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_copy_stays_on_the_server_and_a_rejected_upload_leaves_nothing() -> Result<()> {
    let (root, proxy) = gcs::bucket().await;
    root.file("a")?.write("x").await?;
    root.file("a")?.copy_to(root.file("b")?).await?;
    assert_eq!(proxy.count("GET", "/a"), 0);
    fails(
        root.file("b")?.write(noise(1, 9 * MIB)).if_absent().await,
        ErrorKind::AlreadyExists,
        "/b",
    );
    assert_eq!(
        (tree(&root).await, root.file("b")?.read().await?),
        (vec!["a".into(), "b".into()], "x".into())
    );
    Ok(())
}

//! Tests signed URLs, by checking each one as the service would.

use std::collections::BTreeMap;
use std::time::Duration;

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use serde_json::json;
use sha2::{Digest, Sha256};
use url::Url;
use wharf::gcs::GcsBuilder;
use wharf::{Capability, ErrorKind, Result, SignedAccess, Store};
use wharf_tests::fails;

use super::KEY;
use super::google_auth::{Google, ROBOT, ROBOT_KEY, bearer, service_account};

const HOUR: Duration = Duration::from_secs(3600);

/// Whether the robot has signed a request to `url` that has `method` and `headers`.
pub fn is_signed(method: &str, url: &str, headers: &[(&str, &str)]) -> bool {
    let url = Url::parse(url).unwrap();
    let parameters: BTreeMap<_, _> = url.query_pairs().into_owned().collect();
    let (account, scope) = parameters["X-Goog-Credential"].split_once('/').unwrap();
    let time = &parameters["X-Goog-Date"];
    assert_eq!((account, scope), (ROBOT, &*format!("{}/auto/storage/goog4_request", &time[..8])));
    assert_eq!(parameters["X-Goog-Algorithm"], "GOOG4-RSA-SHA256");

    let mut query: Vec<_> = url.query().unwrap().split('&').collect();
    query.retain(|pair| !pair.starts_with("X-Goog-Signature="));
    query.sort();
    let mut sent: BTreeMap<_, _> = headers.iter().copied().collect();
    sent.insert("host", url.authority());
    let signed_names = &parameters["X-Goog-SignedHeaders"];
    let mut lines = vec![method.to_owned(), url.path().to_owned(), query.join("&")];
    for name in signed_names.split(';') {
        lines.push(format!("{name}:{}", sent.get(name).unwrap_or(&"")));
    }
    lines.extend([String::new(), signed_names.clone(), "UNSIGNED-PAYLOAD".to_owned()]);
    let hash = Sha256::digest(lines.join("\n"));
    let hash: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();
    let string_to_sign = ["GOOG4-RSA-SHA256", time, scope, &hash].join("\n");

    let hex = &parameters["X-Goog-Signature"];
    let byte_at = |index| u8::from_str_radix(&hex[index..index + 2], 16).unwrap();
    let signature: Vec<_> = (0..hex.len()).step_by(2).map(byte_at).collect();
    let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, ROBOT_KEY.public_key_raw());
    key.verify(string_to_sign.as_bytes(), &signature).is_ok()
}

async fn sign(builder: GcsBuilder, access: SignedAccess) -> Result<String> {
    Store::new(builder.await?).file("dir/a b+é?#%")?.signed_url(access, HOUR).await
}

#[tokio::test]
async fn a_key_signs_without_any_request() -> Result<()> {
    let google = Google::start();
    let builder = || google.builder(&service_account());
    assert!(Store::new(builder().await?).capabilities().has(Capability::SignedUrls));

    let url = sign(builder(), SignedAccess::Read).await?;
    let resource = format!("{}/b/dir/a%20b%2B%C3%A9%3F%23%25?", google.model.server.url);
    assert!(url.starts_with(&resource) && url.contains("&X-Goog-Expires=3600&"), "{url}");
    assert!(is_signed("GET", &url, &[]));
    assert!(!is_signed("PUT", &url, &[]));
    assert!(!is_signed("GET", &url.replace("/dir/", "/other/"), &[]));

    assert!(is_signed("PUT", &sign(builder(), SignedAccess::Write).await?, &[]));
    assert!(google.auth.requests().is_empty() && google.model.server.requests().is_empty());
    Ok(())
}

#[tokio::test]
async fn a_url_names_the_payer_and_binds_an_upload_to_the_class_and_the_key() -> Result<()> {
    let google = Google::start();
    let builder = || {
        let builder = google.builder(&service_account()).user_project("payer");
        builder.storage_class("NEARLINE").kms_key_name(KEY)
    };

    let url = sign(builder(), SignedAccess::Read).await?;
    assert!(url.contains("&userProject=payer&") && is_signed("GET", &url, &[]));

    let url = sign(builder(), SignedAccess::Write).await?;
    let headers = [("x-goog-storage-class", "NEARLINE"), ("x-goog-encryption-kms-key-name", KEY)];
    assert!(is_signed("PUT", &url, &headers));
    assert!(!is_signed("PUT", &url, &[]));
    Ok(())
}

#[tokio::test]
async fn an_impersonated_account_signs_through_iam() -> Result<()> {
    let google = Google::start();
    let federated = google.external(json!({ "file": google.write("token", "subject") }));
    for (credentials, signing_token) in
        [(google.impersonated(), "user"), (google.as_robot(federated), "robot")]
    {
        let url = sign(google.builder(&credentials), SignedAccess::Read).await?;
        assert!(is_signed("GET", &url, &[]));
        assert_eq!(bearer(&google.last_request(":signBlob")), signing_token);
    }

    let other = google.builder(&google.user()).impersonate_service_account("other@p.test");
    let error = sign(other, SignedAccess::Read).await.unwrap_err();
    assert!(error.to_string().contains("roles/iam.serviceAccountTokenCreator"), "{error}");
    Ok(())
}

#[tokio::test]
async fn other_credentials_say_why_they_cannot_sign() -> Result<()> {
    let google = Google::start();
    for (builder, text) in [
        (google.model.builder().anonymous(), "anonymous access cannot sign"),
        (google.model.builder(), "an access token cannot sign"),
        (google.builder(&google.user()), "`impersonate_service_account`"),
    ] {
        let store = Store::new(builder.await?);
        assert!(!store.capabilities().has(Capability::SignedUrls));
        let result = store.file("a")?.signed_url(SignedAccess::Read, HOUR).await;
        fails(result, ErrorKind::Unsupported, text);
    }
    Ok(())
}

#[tokio::test]
async fn a_lifetime_is_between_one_second_and_seven_days() -> Result<()> {
    let google = Google::start();
    let file = Store::new(google.builder(&service_account()).await?).file("a")?;
    let week = HOUR * 24 * 7;

    file.signed_url(SignedAccess::Read, week).await?;
    for lifetime in [Duration::ZERO, week + Duration::from_secs(1)] {
        let result = file.signed_url(SignedAccess::Read, lifetime).await;
        fails(result, ErrorKind::InvalidInput, "seven days");
    }
    Ok(())
}

//! Tests the logins that need no environment variable, against mocks.

use serde_json::json;
use wharf::backend::Backend;
use wharf::gcs::GcsBuilder;
use wharf::{Bytes, ErrorKind, Result, Store};
use wharf_tests::fails;
use wharf_tests::gcs_model::OBJECT_VIEWER;
use wharf_tests::server::{Reply, Server};

use super::google_auth::{Google, JWT, ROBOT, SECRET, bearer, form, json_body, service_account};

async fn read(builder: GcsBuilder) -> Result<Bytes> {
    Store::new(builder.await?).file("a")?.read().await
}

#[track_caller]
fn fails_without_secret(result: Result<Bytes>, text: &str) {
    let error = fails(result, ErrorKind::Unauthenticated, text);
    assert!(!format!("{error:?}").contains(SECRET), "{error:?}");
}

#[tokio::test]
async fn an_access_token_is_sent_as_it_is_and_not_retried() -> Result<()> {
    let google = Google::start();
    assert_eq!(read(google.model.builder().access_token("user\n")).await?, "hello");
    assert_eq!(google.last_token(), "user");

    let builder = google.model.builder().access_token(SECRET);
    assert!(!format!("{builder:?}").contains(SECRET));
    fails_without_secret(read(builder).await, "expired");
    assert_eq!(google.model.server.requests().len(), 2);
    Ok(())
}

#[tokio::test]
async fn a_users_login_is_refreshed_once_for_all_requests() -> Result<()> {
    let google = Google::start();
    let file = Store::new(google.builder(&google.user()).await?).file("a")?;

    futures::future::try_join_all((0..8).map(|_| file.read().into_future())).await?;

    assert_eq!(google.last_token(), "user");
    assert_eq!(google.auth.requests().len(), 1);
    // Billing the quota project would need a permission that the user may lack.
    assert_eq!(google.model.server.requests()[0].header("x-goog-user-project"), "");
    Ok(())
}

#[tokio::test]
async fn a_revoked_login_says_how_to_log_in_again() {
    let google = Google::start();
    let mut user = google.user();
    user["refresh_token"] = json!("revoked-hunter2");
    let text = "expired or revoked; run `gcloud auth application-default login` again";
    fails_without_secret(read(google.builder(&user)).await, text);
}

#[tokio::test]
async fn a_workforce_login_is_refreshed() -> Result<()> {
    let google = Google::start();
    let mut user = google.user();
    user["type"] = json!("external_account_authorized_user");
    user["token_url"] = user["token_uri"].take();

    assert_eq!(read(google.builder(&user)).await?, "hello");
    assert!(google.last_request("/oauth").header("authorization").starts_with("Basic "));
    Ok(())
}

#[tokio::test]
async fn a_rejected_token_is_replaced_using_the_rotated_subject_token() -> Result<()> {
    let google = Google::start();
    let sts = Server::start(|request, _| {
        let token = format!("for-{}", form(request)["subject_token"]);
        Reply::new(200, json!({ "access_token": token, "expires_in": 3600 }).to_string())
    });
    let mut account = google.external(json!({ "file": google.write("token", "first\n") }));
    account["token_url"] = json!(sts.url);
    let file = Store::new(google.builder(&account).await?).file("a")?;
    google.model.bucket().grant("for-first", OBJECT_VIEWER);
    file.read().await?;

    google.write("token", "second");
    google.model.bucket().revoke("for-first");
    google.model.bucket().grant("for-second", OBJECT_VIEWER);
    assert_eq!(file.read().await?, "hello");
    assert_eq!(google.last_token(), "for-second");
    Ok(())
}

#[tokio::test]
async fn a_subject_token_comes_from_a_file_or_a_url_as_text_or_json() -> Result<()> {
    let google = Google::start();
    // As in GitHub Actions, the URL has a query and needs a header.
    let provider = Server::start(|request, _| match (&*request.target, bearer(request)) {
        ("/json?audience=a%2Fb", SECRET) => Reply::new(200, r#"{"value": "a+b&c="}"#),
        ("/text", _) => Reply::new(200, "a+b&c="),
        _ => Reply::new(401, ""),
    });
    let json_format = json!({ "type": "json", "subject_token_field_name": "value" });
    for source in [
        json!({ "file": google.write("text", "a+b&c=\n") }),
        json!({ "file": google.write("json", r#"{"value": "a+b&c="}"#), "format": json_format }),
        json!({ "url": format!("{}/text", provider.url), "format": { "type": "text" } }),
        json!({
            "url": format!("{}/json?audience=a%2Fb", provider.url),
            "headers": { "Authorization": format!("Bearer {SECRET}") },
            "format": json_format,
        }),
    ] {
        let account = google.external(source);
        assert_eq!(read(google.builder(&account)).await?, "hello");
        assert_eq!(google.last_token(), "federated");
        let exchange = form(&google.last_request("/sts"));
        assert_eq!(exchange["subject_token"], "a+b&c=");
        assert_eq!(exchange["subject_token_type"], JWT);

        assert_eq!(read(google.builder(&google.as_robot(account))).await?, "hello");
        assert_eq!(google.last_token(), "robot");
    }
    Ok(())
}

#[tokio::test]
async fn a_federated_login_passes_on_its_project_and_token_lifetime() -> Result<()> {
    let google = Google::start();
    let source = json!({ "file": google.write("token", "subject") });
    let mut account = google.as_robot(google.external(source));
    account["workforce_pool_user_project"] = json!("123");
    account["service_account_impersonation"] = json!({ "token_lifetime_seconds": 600 });

    read(google.builder(&account)).await?;

    assert_eq!(form(&google.last_request("/sts"))["options"], r#"{"userProject":"123"}"#);
    assert_eq!(json_body(&google.last_request(":generate"))["lifetime"], "600s");
    Ok(())
}

#[tokio::test]
async fn a_file_or_an_option_impersonates_a_service_account() -> Result<()> {
    let google = Google::start();
    let mut file = google.impersonated();
    file["delegates"] = json!(["middle@p.test"]);
    let chain = format!("middle@p.test,{ROBOT}");
    let from_file = google.builder(&file).await?;
    let from_option = google.builder(&google.user()).impersonate_service_account(chain).await?;

    for backend in [from_file, from_option] {
        assert_eq!(Store::new(backend).file("a")?.read().await?, "hello");
        assert_eq!(google.last_token(), "robot");
        let request = google.last_request(":generateAccessToken");
        assert_eq!(bearer(&request), "user");
        let delegates = json!(["projects/-/serviceAccounts/middle@p.test"]);
        assert_eq!(json_body(&request)["delegates"], delegates);
    }
    Ok(())
}

#[tokio::test]
async fn a_failed_impersonation_never_falls_back_to_the_login_itself() {
    let google = Google::start();
    let impersonate = |name: &str| google.builder(&google.user()).impersonate_service_account(name);

    let denied = read(impersonate("other@p.test")).await;
    fails_without_secret(denied, "roles/iam.serviceAccountTokenCreator");
    for name in ["", "a/../b", "a?b", "a,"] {
        fails(impersonate(name).await, ErrorKind::InvalidInput, "email address");
    }
    fails(impersonate(ROBOT).anonymous().await, ErrorKind::InvalidInput, "`anonymous`");
    assert!(google.model.server.requests().is_empty());
}

#[tokio::test]
async fn a_failing_token_service_is_never_taken_for_a_missing_file() -> Result<()> {
    let google = Google::start();
    for (status, kind) in [
        (302, ErrorKind::Unauthenticated),
        (403, ErrorKind::Unauthenticated),
        (404, ErrorKind::Unauthenticated),
        (500, ErrorKind::Unavailable),
    ] {
        let elsewhere = format!("{}/oauth", google.auth.url);
        let service =
            Server::start(move |_, _| Reply::new(status, SECRET).with("location", &elsewhere));
        let mut user = google.user();
        user["token_uri"] = json!(service.url);
        let file = Store::new(google.builder(&user).retries(0).await?).file("a")?;
        let error = file.exists().await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error:?}");
        assert!(!error.to_string().contains(SECRET));
    }
    assert!(google.auth.requests().is_empty());
    Ok(())
}

#[tokio::test]
async fn unusable_credentials_say_what_is_wrong_and_show_no_secret() {
    let google = Google::start();
    let json_format = json!({ "type": "json", "subject_token_field_name": "value" });
    let mut wrong_audience = google.external(json!({ "file": google.write("token", SECRET) }));
    wrong_audience["audience"] = json!("elsewhere");
    let missing_file = google.folder.path().join("missing");
    for (credentials, text) in [
        (json!(SECRET), "`type`"),
        (json!({ "type": SECRET }), "unknown `type`"),
        (json!({ "type": "authorized_user", "client_secret": SECRET }), "`client_id`"),
        (json!({ "type": "service_account", "private_key": SECRET }), "key is invalid"),
        (json!({ "type": "impersonated_service_account" }), "`source_credentials`"),
        (google.external(json!({ "certificate": {} })), "not supported"),
        (google.external(json!({ "environment_id": "aws2" })), "`aws1`"),
        (google.external(json!({ "url": "file:///hunter2" })), "HTTP or HTTPS"),
        (google.external(json!({ "file": missing_file })), "missing"),
        (google.external(json!({ "file": google.write("empty", "\n") })), "is empty"),
        (
            google
                .external(json!({ "file": google.write("token", SECRET), "format": json_format })),
            "`value`",
        ),
        (
            google.external(json!({ "executable": { "command": "x", "timeout_millis": 1 } })),
            "`timeout_millis`",
        ),
        (wrong_audience, "invalid_target: No such pool"),
    ] {
        fails_without_secret(read(google.builder(&credentials)).await, text);
    }
    let truncated = google.write("truncated.json", r#"{"private_key": "hunter2"#);
    let result = read(google.model.builder().credentials_file(truncated)).await;
    fails_without_secret(result, "truncated.json: the JSON is invalid");
}

#[tokio::test]
async fn credentials_are_described_once_they_have_given_a_token() -> Result<()> {
    let google = Google::start();
    let federated = google.external(json!({ "file": google.write("token", SECRET) }));
    let path = google.write("credentials.json", "");
    for (credentials, kind) in [
        (service_account(), format!("the key of {ROBOT}")),
        (google.user(), "a user's login".to_owned()),
        (federated, "a federated identity (proved by a file)".to_owned()),
        (google.impersonated(), format!("{ROBOT}, impersonated with a user's login")),
    ] {
        let backend = google.builder(&credentials).await?;
        let expected = format!("{kind}, from {path} (the option `credentials_file`)");
        assert_eq!(backend.describe_credentials().await?, Some(expected));
        assert!(!format!("{backend:?}").contains(SECRET));
    }

    let denied = google.builder(&google.user()).impersonate_service_account("other@p.test").await?;
    fails(denied.describe_credentials().await, ErrorKind::Unauthenticated, "other@p.test");
    Ok(())
}

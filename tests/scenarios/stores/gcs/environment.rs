//! Tests the logins that depend on environment variables, each in a process of its own.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings};
use serde_json::{Value, json};
use wharf::{Result, SignedAccess};
use wharf_tests::server::{Reply, Server};

use super::google_auth::{AUDIENCE, Google, SECRET, form};
use super::signed_urls::is_signed;

/// Tells the child process what to do with the file: `read`, `sign` or `describe`.
const ACTION: &str = "WHARF_TEST_GCS_ACTION";
const CREDENTIALS: &str = "GOOGLE_APPLICATION_CREDENTIALS";

/// The child process of the other tests. On its own, it does nothing.
#[tokio::test]
async fn child_process() -> Result<()> {
    let Ok(action) = std::env::var(ACTION) else { return Ok(()) };
    let outcome = act(&action).await.unwrap_or_else(|error| format!("{error:?}"));
    Ok(std::fs::write("outcome", outcome)?)
}

async fn act(action: &str) -> Result<String> {
    let iam_endpoint = format!("http://{}", std::env::var("GCE_METADATA_HOST").unwrap());
    let file = wharf::file("gs://b/a").option("iam_endpoint", iam_endpoint).await?;
    match action {
        "read" => Ok(String::from_utf8(file.read().await?.to_vec()).unwrap()),
        "sign" => file.signed_url(SignedAccess::Read, Duration::from_secs(60)).await,
        _ => Ok(file.store().backend()?.describe_credentials().await?.unwrap()),
    }
}

/// Runs `action` with Application Default Credentials, and returns its result or its error.
fn run(google: &Google, action: &str, variables: &[(&str, &str)]) -> String {
    let home = google.folder.path();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "stores::gcs::environment::child_process"])
        .current_dir(home)
        .env_clear()
        .env("HOME", home)
        .env("CLOUDSDK_CONFIG", home.join("gcloud"))
        .env("STORAGE_EMULATOR_HOST", &google.model.server.url)
        .env("GCE_METADATA_HOST", google.auth.url.trim_start_matches("http://"))
        .env("AWS_EC2_METADATA_DISABLED", "true")
        .env(ACTION, action)
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    let outcome = std::fs::read_to_string(home.join("outcome")).unwrap();
    assert!(!outcome.contains(SECRET), "{outcome}");
    outcome
}

#[test]
fn the_variable_comes_before_gclouds_login_and_that_before_the_metadata_server() {
    let google = Google::start();
    assert_eq!(run(&google, "read", &[]), "hello");
    assert_eq!(google.last_token(), "machine");
    let description = run(&google, "describe", &[]);
    assert_eq!(description, "this machine's service account, from the metadata server");

    google.write("gcloud/application_default_credentials.json", google.user());
    assert_eq!(run(&google, "read", &[]), "hello");
    assert_eq!(google.last_token(), "user");

    let file = google.write("robot.json", google.impersonated());
    assert_eq!(run(&google, "read", &[(CREDENTIALS, &file)]), "hello");
    assert_eq!(google.last_token(), "robot");
}

#[test]
fn a_machines_account_signs_through_iam() {
    let google = Google::start();
    assert!(is_signed("GET", &run(&google, "sign", &[]), &[]));
    assert_eq!(google.last_request(":signBlob").header("authorization"), "Bearer machine");
}

#[cfg(unix)]
mod executable {
    use super::super::google_auth::{JWT, ROBOT};
    use super::*;

    const ALLOW: (&str, &str) = ("GOOGLE_EXTERNAL_ACCOUNT_ALLOW_EXECUTABLES", "1");

    fn response(token: &str, expiration_time: u64) -> Value {
        json!({
            "version": 1,
            "success": true,
            "token_type": JWT,
            "id_token": token,
            "expiration_time": expiration_time,
        })
    }

    /// Writes credentials whose command runs `script`, and returns their path.
    fn credentials(google: &Google, script: &str) -> String {
        google.write("token.sh", script);
        let executable = json!({ "command": "/bin/sh token.sh $HOME;x", "output_file": "saved" });
        let account = google.as_robot(google.external(json!({ "executable": executable })));
        google.write("external.json", account)
    }

    #[test]
    fn a_command_runs_only_with_consent_and_without_a_shell() {
        let google = Google::start();
        let prefix = "$GOOGLE_EXTERNAL_ACCOUNT";
        let script = format!(
            "echo \"$1 {prefix}_AUDIENCE {prefix}_TOKEN_TYPE {prefix}_IMPERSONATED_EMAIL\" > seen\n\
             echo '{}'",
            response(SECRET, u32::MAX.into()),
        );
        let file = credentials(&google, &script);
        let seen = google.folder.path().join("seen");

        assert!(run(&google, "read", &[(CREDENTIALS, &file)]).contains(ALLOW.0));
        assert!(!seen.exists());

        assert_eq!(run(&google, "read", &[(CREDENTIALS, &file), ALLOW]), "hello");
        assert_eq!(form(&google.last_request("/sts"))["subject_token"], SECRET);
        let expected = format!("$HOME;x {AUDIENCE} {JWT} {ROBOT}\n");
        assert_eq!(std::fs::read_to_string(seen).unwrap(), expected);
    }

    #[test]
    fn a_saved_token_is_used_until_it_expires() {
        let google = Google::start();
        let file = credentials(&google, &format!("echo '{}'", response("new", u32::MAX.into())));
        for (expiration_time, expected) in [(u32::MAX.into(), "saved"), (1, "new")] {
            google.write("saved", response("saved", expiration_time));
            assert_eq!(run(&google, "read", &[(CREDENTIALS, &file), ALLOW]), "hello");
            assert_eq!(form(&google.last_request("/sts"))["subject_token"], expected);
        }
    }

    #[test]
    fn a_failing_command_is_explained_without_its_output() {
        let google = Google::start();
        let refusal = json!({ "version": 1, "success": false, "code": "401", "message": "Log in" });
        for (script, text) in [
            (format!("echo '{refusal}'; exit 1"), "401: Log in"),
            (format!("echo {SECRET}; echo {SECRET} >&2; exit 3"), "exit status: 3"),
            (format!("echo {SECRET}"), "not JSON"),
            (format!("echo '{}'", response(SECRET, 1)), "expired"),
        ] {
            let file = credentials(&google, &script);
            let outcome = run(&google, "read", &[(CREDENTIALS, &file), ALLOW]);
            assert!(outcome.starts_with("Unauthenticated") && outcome.contains(text), "{outcome}");
        }
    }
}

/// A mock of an EC2 instance's metadata service, which insists on a session.
fn instance_metadata() -> Server {
    Server::start(|request, _| {
        if request.is("PUT", "/session") {
            return Reply::new(200, "session");
        }
        let keys = json!({ "AccessKeyId": "ROLE", "SecretAccessKey": SECRET, "Token": "a/b+c=" });
        match (request.header("x-aws-ec2-metadata-token"), &*request.target) {
            ("session", "/zone") => Reply::new(200, "us-east-2b"),
            ("session", "/roles") => Reply::new(200, "web"),
            ("session", "/roles/web") => Reply::new(200, keys.to_string()),
            _ => Reply::new(401, ""),
        }
    })
}

/// Checks the last subject token against the signature that the AWS SDK makes.
fn assert_signed_for_aws(google: &Google, region: &str, key_id: &str, token: Option<&str>) {
    let subject_token = &form(&google.last_request("/sts"))["subject_token"];
    let decoded = percent_encoding::percent_decode_str(subject_token).decode_utf8().unwrap();
    let request: Value = serde_json::from_str(&decoded).unwrap();
    let url = request["url"].as_str().unwrap();
    assert!(url.contains(&format!("/{region}?")) && request["method"] == "POST", "{url}");
    let mut headers = BTreeMap::new();
    for header in request["headers"].as_array().unwrap() {
        headers.insert(header["key"].as_str().unwrap(), header["value"].as_str().unwrap());
    }
    assert_eq!(headers["x-goog-cloud-target-resource"], AUDIENCE);
    assert_eq!(headers.get("x-amz-security-token").copied(), token);

    let time = chrono::NaiveDateTime::parse_from_str(headers["x-amz-date"], "%Y%m%dT%H%M%SZ");
    let token = token.map(str::to_owned);
    let identity = aws_credential_types::Credentials::new(key_id, SECRET, token, None, "").into();
    let parameters = aws_sigv4::sign::v4::SigningParams::builder()
        .identity(&identity)
        .region(region)
        .name("sts")
        .time(time.unwrap().and_utc().into())
        .settings(SigningSettings::default())
        .build()
        .unwrap();
    let unsigned = [("x-goog-cloud-target-resource", AUDIENCE)].into_iter();
    let signable = SignableRequest::new("POST", url, unsigned, SignableBody::Bytes(b"")).unwrap();
    let signed = aws_sigv4::http_request::sign(signable, &parameters.into()).unwrap();
    let expected = format!("Signature={}", signed.signature());
    assert!(headers["Authorization"].ends_with(&expected));
    assert!(headers["Authorization"].contains(&format!("Credential={key_id}/")));
}

#[test]
fn an_aws_identity_comes_from_the_variables_or_else_from_the_instance() {
    let google = Google::start();
    let instance = instance_metadata();
    let url = &instance.url;
    let account = google.external(json!({
        "environment_id": "aws1",
        "imdsv2_session_token_url": format!("{url}/session"),
        "region_url": format!("{url}/zone"),
        "url": format!("{url}/roles"),
        "regional_cred_verification_url":
            format!("{url}/{{region}}?Action=GetCallerIdentity&Version=2011-06-15"),
    }));
    let file = google.write("aws.json", account);

    let variables = [
        (CREDENTIALS, file.as_str()),
        ("AWS_REGION", "eu-north-1"),
        ("AWS_ACCESS_KEY_ID", "VARIABLE"),
        ("AWS_SECRET_ACCESS_KEY", SECRET),
    ];
    assert_eq!(run(&google, "read", &variables), "hello");
    assert_signed_for_aws(&google, "eu-north-1", "VARIABLE", None);
    assert!(instance.requests().is_empty());

    assert_eq!(run(&google, "read", &[(CREDENTIALS, &file)]), "hello");
    assert_signed_for_aws(&google, "us-east-2", "ROLE", Some("a/b+c="));
}

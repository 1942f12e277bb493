//! Old versions, storage classes and `doctor`, against the strict model of S3.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use wharf_tests::emulators::SECRET;
use wharf_tests::s3_model::{Object, Profile, S3Model};
use wharf_tests::{MIB, noise};

use crate::shell::Shell;

fn shell_for(model: &S3Model) -> Shell {
    Shell::new().with_aws_keys().with("AWS_ENDPOINT_URL", &model.server.url)
}

#[test]
fn old_versions_are_listed_read_and_restored() {
    let model = S3Model::start(Profile::Aws);
    let day = |number: u64| UNIX_EPOCH + Duration::from_secs(number * 86_400);
    model.bucket().keeps_versions = true;
    model.bucket().insert_at("d/a", Object::new("first"), day(1));
    model.bucket().insert_at("d/a", Object::new("second"), day(3));
    model.bucket().delete_at("d/a", day(5));
    let shell = shell_for(&model);

    let versions = shell.json("ls --versions --json s3://b/d/a");
    assert_eq!(versions, shell.json("ls -r --versions --json s3://b/d"));
    assert_eq!(versions.len(), 3);
    assert_eq!([&versions[0]["is_latest"], &versions[0]["is_delete_marker"]], [true, true]);
    assert!(
        shell
            .ok("ls --versions s3://b/d")
            .starts_with("      deleted  1970-01-06T00:00:00Z  latest")
    );
    let id = versions[2]["version_id"].as_str().unwrap();
    assert_eq!(shell.ok(&format!("cat --version-id {id} s3://b/d/a")), "first");
    assert_eq!(shell.json(&format!("stat --json --version-id {id} s3://b/d/a"))[0]["size"], 5);

    assert_eq!(shell.ok("cat --as-of 1970-01-04T01:00:00+01:00 s3://b/d/a"), "second");
    assert_eq!(shell.ok("ls --as-of 1970-01-03 s3://b/d"), "a\n");
    shell.ok("cp -r --as-of 1970-01-03 s3://b/d out");
    assert_eq!(shell.ok("cat out/a"), "first");
    shell.ok(&format!("cp --version-id {id} s3://b/d/a s3://b/d/a"));
    assert_eq!(shell.ok("cat s3://b/d/a"), "first");

    shell.fails("cat --as-of 1h s3://b/d/a", 1, "did not exist at that time");
    shell.fails("ls --versions s3://b/never", 1, "no such file");
    shell.fails("cp -r --as-of 2026-03-01T12:00 s3://b/d out", 2, "with its zone");
    shell.fails("cp -r --version-id 1 s3://b/d out", 2, "--as-of");
    shell.fails("ls --versions out", 1, "does not support old versions");
}

#[test]
fn storage_classes_are_shown_and_what_is_left_out_is_said() {
    let model = S3Model::start(Profile::Aws);
    let shell = shell_for(&model).fill(&["a"]);
    shell.ok("cp -o storage_class=GLACIER -o sse=aws:kms a s3://b/d/cold");
    model.bucket().insert("d/noted", Object::new("a").with("x-amz-meta-owner", "finance"));

    let classes: Vec<_> = shell
        .json("ls --json s3://b/d")
        .iter()
        .map(|entry| entry["storage_class"].clone())
        .collect();
    assert_eq!(classes, ["GLACIER", "STANDARD"]);
    assert!(
        shell.ok("stat s3://b/d/cold").contains("storage_class: GLACIER\nencryption: aws:kms\n")
    );

    let ran = shell.feed("sync --json s3://b/d s3://b/e", b"");
    ran.assert(0, "skipping s3://b/d/cold, which is archived");
    ran.assert(0, "1 skipped as archived; the metadata of 1 file was left behind");
    assert!(ran.stdout.contains(r#""reason":"archived""#));
}

#[test]
fn put_takes_a_chunk_size() {
    let model = S3Model::start(Profile::R2);
    let ran = shell_for(&model)
        .feed("put -o provider=r2 --chunk-size 5MiB s3://b/a", &noise(1, 11 * MIB));
    ran.assert(0, "wrote 11.0 MiB");
    assert!(model.bucket().get("a").unwrap().etag.ends_with("-3"));
}

#[test]
fn doctor_prints_settings_and_cures_but_no_secret() {
    const KEY: &str = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";
    let model = S3Model::start(Profile::Aws);
    let shell = shell_for(&model);

    let ran = shell.feed(&format!("doctor -v -o sse_customer_key={KEY} s3://b/d"), b"");
    assert_eq!(ran.status, 0, "{}", ran.stdout);
    assert!(
        ran.stdout.contains("access key ending in test, from the environment"),
        "{}",
        ran.stdout
    );
    for secret in [KEY, SECRET] {
        assert!(!ran.stdout.contains(secret) && !ran.stderr.contains(secret));
    }
    let lines = shell.json("doctor --json s3://b/d");
    assert!(lines.contains(&json!({ "setting": "region", "value": "us-east-1" })));
    assert!(
        lines.contains(&json!({ "check": "copy", "result": "ok", "detail": null, "cure": null }))
    );

    model.bucket().allow_only(&["ListBucket"], "");
    assert!(shell.fails("doctor s3://b/d", 1, "").stdout.contains("cure: grant s3:PutObject"));
    shell.ok("doctor --read-only s3://b/d");
    assert!(
        Shell::new().fails("doctor s3://b", 1, "").stdout.contains("cure: set AWS_ACCESS_KEY_ID")
    );
}

//! `wharf::doctor` on buckets that are healthy, restricted or broken.

use wharf::Result;
use wharf::doctor::{Diagnosis, Outcome};
use wharf_tests::s3_model::{Profile, S3Model};
use wharf_tests::server::Server;
use wharf_tests::{disk, fill, tree};

use super::{KMS_HEADERS, KMS_KEY, bucket_with};

async fn diagnose(model: &S3Model, options: &[(&str, &str)]) -> Diagnosis {
    wharf::doctor("s3://b/team").options(&model.options(options)).await.unwrap()
}

fn with_outcome(diagnosis: &Diagnosis, outcome: Outcome) -> Vec<&'static str> {
    diagnosis
        .checks
        .iter()
        .filter(|check| check.outcome == outcome)
        .map(|check| check.name)
        .collect()
}

fn cure<'a>(diagnosis: &'a Diagnosis, check: &str) -> &'a str {
    diagnosis.check(check).unwrap().cure.as_deref().unwrap()
}

#[tokio::test]
async fn a_healthy_bucket_passes_and_is_left_as_it_was() {
    let model = bucket_with(&["team/a"]);
    model.bucket().allow_only(&["ListBucket", "GetObject", "PutObject", "DeleteObject"], "team/");

    let diagnosis = diagnose(&model, &[]).await;

    assert_eq!(with_outcome(&diagnosis, Outcome::Passed).len(), 9, "{diagnosis:#?}");
    assert!(diagnosis.settings.contains(&("region", "us-east-1".to_owned())));
    assert_eq!(model.bucket().keys(), ["team/a"]);
    assert_eq!(model.bucket().upload_count(), 0);
    for request in model.server.requests() {
        let is_read = request.method == "GET" || request.method == "HEAD";
        assert!(is_read || request.target.starts_with("/b/team/.wharf-"), "{}", request.target);
    }
}

#[tokio::test]
async fn each_failure_has_its_cure() {
    let model = bucket_with(&["team/a"]);
    model.bucket().required_headers = KMS_HEADERS.to_vec();
    let diagnosis = diagnose(&model, &[]).await;
    assert_eq!(with_outcome(&diagnosis, Outcome::Failed), ["write"]);
    assert_eq!(with_outcome(&diagnosis, Outcome::Passed), ["credentials", "list", "read"]);
    assert!(cure(&diagnosis, "write").contains("sse_kms_key_id"));

    let diagnosis = diagnose(&model, &[("secret_access_key", "wrong")]).await;
    assert_eq!(with_outcome(&diagnosis, Outcome::Failed), ["list"]);
    assert!(cure(&diagnosis, "list").contains("check the access key"));

    model.bucket().allow_only(&["PutObject"], "team/");
    let diagnosis = diagnose(&model, &[("sse_kms_key_id", KMS_KEY)]).await;
    assert_eq!(with_outcome(&diagnosis, Outcome::Passed), ["credentials", "write", "multipart"]);
    assert!(cure(&diagnosis, "delete").contains("s3:DeleteObject"));
    let leftovers = diagnosis.check("cleanup").unwrap().detail.as_deref().unwrap();
    assert!(leftovers.contains("s3://b/team/.wharf-"), "{leftovers}");
}

#[tokio::test]
async fn a_missing_feature_is_no_failure_but_a_broken_guarantee_is() {
    let model = S3Model::start(Profile::B2);
    let diagnosis = diagnose(&model, &[]).await;
    assert!(diagnosis.is_healthy(), "{diagnosis:#?}");
    assert_eq!(with_outcome(&diagnosis, Outcome::Unsupported), ["conditional write"]);

    // Without the header the signature would be wrong, so this server forgets the object instead.
    let model = std::sync::Arc::new(bucket_with(&[]));
    let behind = model.clone();
    let careless = Server::start(move |request, _| {
        if let Some(key) =
            request.target.strip_prefix("/b/").filter(|_| request.header("if-none-match") == "*")
        {
            behind.bucket().delete_at(key, std::time::SystemTime::now());
        }
        request.forward(&behind.server.url)
    });
    let diagnosis = diagnose(&model, &[("endpoint", &careless.url)]).await;
    assert_eq!(with_outcome(&diagnosis, Outcome::Failed), ["conditional write"]);
    assert!(model.bucket().keys().is_empty());
}

#[tokio::test]
async fn read_only_and_a_file_write_nothing() -> Result<()> {
    let model = bucket_with(&["team/a"]);

    let read_only = wharf::doctor("s3://b/team").options(&model.options(&[])).read_only().await?;
    let file = wharf::doctor("s3://b/team/a").options(&model.options(&[])).await?;

    assert_eq!(with_outcome(&read_only, Outcome::Passed), ["credentials", "list", "read"]);
    assert_eq!(with_outcome(&file, Outcome::Passed), ["credentials", "read"]);
    assert!(
        model.server.requests().iter().all(|request| ["GET", "HEAD"].contains(&&*request.method))
    );
    Ok(())
}

#[tokio::test]
async fn a_local_directory_is_left_clean_even_after_a_cancellation() -> Result<()> {
    let (dir, guard) = disk();
    fill(&dir, &["a"]).await;

    assert!(wharf::doctor(guard.path()).await?.is_healthy());
    assert!(!wharf::doctor(guard.path()).cancel_on(async {}).await?.is_healthy());
    assert!(!wharf::doctor(guard.path().join("missing")).await?.is_healthy());

    assert_eq!(tree(&dir).await, ["a"]);
    Ok(())
}

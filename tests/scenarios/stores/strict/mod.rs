//! Tests against the strict model of S3, which needs no emulator.

mod doctor;
mod odd_keys;
mod other_tools;
mod providers;
mod rights;
mod storage;
mod versions;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use wharf::Dir;
use wharf_conformance::Fixture;
use wharf_tests::s3_model::{Object, Profile, S3Model};

const CUSTOMER_KEY: &str = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";
const KMS_KEY: &str = "arn:aws:kms:us-east-1:123456789012:key/finance";
const KMS_HEADERS: [(&str, &str); 2] = [
    ("x-amz-server-side-encryption", "aws:kms"),
    ("x-amz-server-side-encryption-aws-kms-key-id", KMS_KEY),
];

/// An AWS bucket whose objects each hold their own key.
fn bucket_with(keys: &[&str]) -> S3Model {
    let model = S3Model::start(Profile::Aws);
    for key in keys {
        model.bucket().insert(key, Object::new(*key));
    }
    model
}

fn at(seconds: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(seconds)
}

async fn fixture(model: S3Model, options: &[(&str, &str)]) -> Fixture<Dir> {
    Fixture::new(model.root(options).await, model)
}

/// A company's bucket: it keeps versions, charges the requester, and demands its own KMS key.
mod aws_with_kms {
    use super::*;

    wharf_conformance::store_suite!(async {
        let model = S3Model::start(Profile::Aws);
        model.bucket().required_headers = KMS_HEADERS.to_vec();
        model.bucket().requester_pays = true;
        model.bucket().keeps_versions = true;
        let options =
            [("provider", "aws"), ("sse_kms_key_id", KMS_KEY), ("request_payer", "requester")];
        fixture(model, &options).await
    });
}

mod aws_with_customer_key {
    use super::*;

    wharf_conformance::store_suite!(fixture(
        S3Model::start(Profile::Aws),
        &[("sse_customer_key", CUSTOMER_KEY)]
    ));
}

mod r2 {
    use super::*;

    wharf_conformance::store_suite!(fixture(S3Model::start(Profile::R2), &[("provider", "r2")]));
}

mod b2 {
    use super::*;

    wharf_conformance::store_suite!(fixture(S3Model::start(Profile::B2), &[("provider", "b2")]));
}

/// Ceph has no host of its own, so this runs without `provider`, as most of its users will.
mod ceph {
    use super::*;

    wharf_conformance::store_suite!(fixture(S3Model::start(Profile::Ceph), &[]));
}

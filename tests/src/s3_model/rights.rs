//! Enforces the policy, with the actions that AWS documents for each request.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/userguide/using-with-s3-policy-actions.html>.

use super::Bucket;
use super::call::{Call, Outcome, refusal};

pub(super) fn check(bucket: &Bucket, call: &Call) -> Outcome<()> {
    let pays = call.header("x-amz-request-payer") == "requester"
        || call.parameter("x-amz-request-payer") == "requester";
    let lacks_header = |(name, value): &(&str, &str)| call.header(name) != *value;
    let is_denied = (bucket.requester_pays && !pays)
        || (call.creates_object() && bucket.required_headers.iter().any(lacks_header))
        || needed(bucket, call).iter().any(|(action, key)| !allows(bucket, action, key));
    if is_denied { Err(refusal(403, "AccessDenied")) } else { Ok(()) }
}

pub(super) fn allows(bucket: &Bucket, action: &str, key: &str) -> bool {
    bucket.policy.as_ref().is_none_or(|policy| {
        policy.actions.contains(&format!("s3:{action}")) && key.starts_with(&policy.prefix)
    })
}

/// Returns each action that `call` needs, and the key or prefix that it needs it for.
fn needed(bucket: &Bucket, call: &Call) -> Vec<(&'static str, String)> {
    let method = call.method();
    if call.key.is_empty() {
        let action = match method {
            // Each key of a batch is checked on its own.
            "POST" => return Vec::new(),
            "PUT" => "CreateBucket",
            _ if call.has("uploads") => "ListBucketMultipartUploads",
            _ if call.has("versions") => "ListBucketVersions",
            _ => "ListBucket",
        };
        return vec![(action, call.parameter("prefix").to_owned())];
    }

    let mut actions = vec![match method {
        "GET" if call.has("tagging") => "GetObjectTagging",
        "PUT" if call.has("tagging") => "PutObjectTagging",
        "GET" if call.has("acl") => "GetObjectAcl",
        "PUT" if call.has("acl") => "PutObjectAcl",
        "GET" if call.has("uploadId") => "ListMultipartUploadParts",
        "DELETE" if call.has("uploadId") => "AbortMultipartUpload",
        "GET" | "HEAD" if call.has("versionId") => "GetObjectVersion",
        "GET" | "HEAD" => "GetObject",
        "DELETE" => "DeleteObject",
        _ => "PutObject",
    }];
    if call.sends("if-match") && !matches!(method, "GET" | "HEAD") {
        actions.push("GetObject");
    }
    if call.sends("x-amz-tagging") {
        actions.push("PutObjectTagging");
    }
    if call.sends("x-amz-acl") {
        actions.push("PutObjectAcl");
    }
    let mut needed: Vec<_> = actions.into_iter().map(|action| (action, call.key.clone())).collect();

    if let Some(source) = call.copy_source() {
        let copies_tags =
            call.creates_object() && call.header("x-amz-tagging-directive") != "REPLACE";
        if copies_tags && bucket.get(&source).is_some_and(|object| !object.tags.is_empty()) {
            needed.push(("GetObjectTagging", source.clone()));
            needed.push(("PutObjectTagging", call.key.clone()));
        }
        needed.push(("GetObject", source));
    }
    needed
}

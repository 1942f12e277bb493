//! Verifies a request's Signature Version 4, without the crate that Wharf signs with.

use std::time::Duration;

use chrono::NaiveDateTime;
use sha2::{Digest, Sha256};

use super::Bucket;
use super::call::{Call, Outcome, encode, encode_path, hex, refusal};
use crate::emulators::SECRET;

const MAX_SKEW: Duration = Duration::from_secs(15 * 60);
const UNSIGNED_PAYLOAD: &str = "UNSIGNED-PAYLOAD";

pub(super) fn check(bucket: &Bucket, call: &Call) -> Outcome<()> {
    // A presigned URL has in its query what another request has in its headers.
    let is_presigned = call.has("X-Amz-Signature");
    let field = |name: &str| {
        if is_presigned {
            return call.parameter(&format!("X-Amz-{name}"));
        }
        let rest = call.header("authorization").split_once(&format!("{name}="));
        rest.and_then(|(_, rest)| rest.split(',').next()).unwrap_or("")
    };
    let date = if is_presigned { field("Date") } else { call.header("x-amz-date") };
    let payload = if is_presigned { UNSIGNED_PAYLOAD } else { call.header("x-amz-content-sha256") };
    let Some((_key_id, scope)) = field("Credential").split_once('/') else {
        return Err(refusal(403, "AccessDenied"));
    };

    let signed_at = NaiveDateTime::parse_from_str(date, "%Y%m%dT%H%M%SZ").unwrap().and_utc();
    let skew =
        bucket.now().duration_since(signed_at.into()).unwrap_or_else(|later| later.duration());
    if skew > MAX_SKEW {
        return Err(refusal(403, "RequestTimeTooSkewed"));
    }
    let signed_headers: Vec<_> = field("SignedHeaders").split(';').collect();
    let is_unsigned =
        |name: &String| name.starts_with("x-amz-") && !signed_headers.contains(&&**name);
    if call.request.headers.keys().any(is_unsigned) {
        return Err(refusal(403, "AccessDenied"));
    }
    if payload != UNSIGNED_PAYLOAD && payload != hex(&Sha256::digest(&call.request.body)) {
        return Err(refusal(400, "XAmzContentSHA256Mismatch"));
    }

    let request_hash = hex(&Sha256::digest(canonical_request(call, &signed_headers, payload)));
    let mut key = format!("AWS4{SECRET}").into_bytes();
    for part in scope.split('/') {
        key = hmac(&key, part);
    }
    let expected = hmac(&key, &format!("AWS4-HMAC-SHA256\n{date}\n{scope}\n{request_hash}"));
    if hex(&expected) != field("Signature") {
        return Err(refusal(403, "SignatureDoesNotMatch"));
    }
    Ok(())
}

fn canonical_request(call: &Call, signed_headers: &[&str], payload: &str) -> String {
    let parameters = call.query.iter().filter(|(name, _)| *name != "X-Amz-Signature");
    let query: Vec<_> =
        parameters.map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
    let mut headers = String::new();
    for name in signed_headers {
        let words: Vec<_> = call.header(name).split_whitespace().collect();
        headers += &format!("{name}:{}\n", words.join(" "));
    }
    let path = encode_path(&call.path);
    [call.method(), &path, &query.join("&"), &headers, &signed_headers.join(";"), payload]
        .join("\n")
}

/// HMAC-SHA256, for a key that is no longer than one block.
fn hmac(key: &[u8], message: &str) -> Vec<u8> {
    let mut block = [0; 64];
    block[..key.len()].copy_from_slice(key);
    let hash = |pad: u8, data: &[u8]| {
        Sha256::new()
            .chain_update(block.map(|byte| byte ^ pad))
            .chain_update(data)
            .finalize()
            .to_vec()
    };
    hash(0x5c, &hash(0x36, message.as_bytes()))
}

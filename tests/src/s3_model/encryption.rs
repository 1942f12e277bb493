//! Enforces where encryption headers may appear, and that a customer's key is the right one.

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};

use super::Object;
use super::call::{Call, Outcome, hex, refusal};

const METHOD: &str = "x-amz-server-side-encryption";
const KMS_KEY: &str = "x-amz-server-side-encryption-aws-kms-key-id";
pub(super) const CUSTOMER: &str = "x-amz-server-side-encryption-customer-";
pub(super) const SOURCE_CUSTOMER: &str = "x-amz-copy-source-server-side-encryption-customer-";

/// Refuses the headers for a new object on any other request, and those that contradict each other.
pub(super) fn check_placement(call: &Call) -> Outcome<()> {
    let is_misplaced = !call.creates_object()
        && [METHOD, KMS_KEY, "x-amz-storage-class", "x-amz-acl"]
            .iter()
            .any(|name| call.sends(name));
    let has_stray_kms_key = call.sends(KMS_KEY) && !call.header(METHOD).starts_with("aws:kms");
    let has_two_methods = call.sends(METHOD) && call.sends(&format!("{CUSTOMER}key"));
    if is_misplaced || has_stray_kms_key || has_two_methods {
        return Err(refusal(400, "InvalidArgument"));
    }
    Ok(())
}

/// Returns the MD5 of the key in the headers that start with `prefix`, or nothing if there is none.
fn sent_key_md5(call: &Call, prefix: &str) -> Outcome<String> {
    let header = |suffix| call.header(&format!("{prefix}{suffix}"));
    if header("key").is_empty() {
        return Ok(String::new());
    }
    let key = BASE64_STANDARD.decode(header("key")).unwrap_or_default();
    let md5 = BASE64_STANDARD.encode(Md5::digest(&key));
    if key.len() != 32 || header("key-md5") != md5 || header("algorithm") != "AES256" {
        return Err(refusal(400, "InvalidArgument"));
    }
    Ok(md5)
}

/// Requires the key that `object` was stored with, and no key if it was stored without one.
pub(super) fn check_customer_key(object: &Object, call: &Call, prefix: &str) -> Outcome<()> {
    let sent = sent_key_md5(call, prefix)?;
    let stored = object.header(&format!("{CUSTOMER}key-md5"));
    if sent.is_empty() != stored.is_empty() {
        return Err(refusal(400, "InvalidRequest"));
    }
    if sent != stored {
        return Err(refusal(403, "AccessDenied"));
    }
    Ok(())
}

/// Records the encryption that `call` asks for. Without any, S3 uses its own key.
pub(super) fn encrypt(mut object: Object, call: &Call) -> Outcome<Object> {
    let customer_key_md5 = sent_key_md5(call, CUSTOMER)?;
    if !customer_key_md5.is_empty() {
        return Ok(object.with(&format!("{CUSTOMER}key-md5"), &customer_key_md5));
    }
    if call.sends(KMS_KEY) {
        object = object.with(KMS_KEY, call.header(KMS_KEY));
    }
    Ok(object.with(METHOD, if call.sends(METHOD) { call.header(METHOD) } else { "AES256" }))
}

/// With KMS or a customer's key, the ETag is not the MD5 of the content.
pub(super) fn obscure_etag(object: &mut Object) {
    if object.header(METHOD) != "AES256" {
        let scrambled = hex(&Md5::digest(format!("{} {}", object.etag, fastrand::u64(..))));
        object.etag.replace_range(..scrambled.len(), &scrambled);
    }
}

//! The XML API's requests that read, write, copy and delete one object.

use std::io::Read;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use wharf::Algorithm;
use wharf_bytes::digest::Hasher;

use super::bucket::{Bucket, Object};
use super::call::{Call, Outcome, key_in_bucket, refuse};
use crate::server::Reply;

const IF_GENERATION_MATCH: &str = "x-goog-if-generation-match";

pub(super) fn get(bucket: &Bucket, call: &Call, key: &str) -> Outcome {
    bucket.require(call, "objects.get")?;
    let object = match call.query("generation") {
        Some(generation) => find_generation(bucket, key, generation)?,
        None => bucket.find(key)?,
    };
    bucket.check_generation(key, call.header(IF_GENERATION_MATCH))?;

    let is_gzip = object.headers.get("content-encoding").is_some_and(|value| value == "gzip");
    let must_inflate = is_gzip && !call.request.header("accept-encoding").contains("gzip");
    let mut reply = if must_inflate { inflated(object) } else { stored_range(object, call)? };
    reply.headers.extend(object.headers.clone());
    if must_inflate {
        reply.headers.remove("content-encoding");
    }
    if let Some(kms_key) = &object.kms_key {
        let version = format!("{kms_key}/cryptoKeyVersions/3");
        reply = reply.with("x-goog-encryption-kms-key-name", version);
    }
    let mut crc = Hasher::new(Algorithm::Crc32c).unwrap();
    crc.update(&object.content);
    Ok(reply
        .with("x-goog-hash", format!("crc32c={}", BASE64_STANDARD.encode(crc.finish())))
        .with("x-goog-generation", object.generation)
        .with("x-goog-storage-class", &object.class)
        .with("x-goog-stored-content-length", object.content.len())
        .with("last-modified", object.created.format("%a, %d %b %Y %H:%M:%S GMT")))
}

fn find_generation<'a>(bucket: &'a Bucket, key: &str, generation: &str) -> Outcome<&'a Object> {
    let mut history = bucket.objects.get(key).into_iter().flatten();
    match history.find(|object| object.generation.to_string() == generation) {
        Some(object) => Ok(object),
        None => refuse(404, "NoSuchKey", "No such object."),
    }
}

/// Decompressive transcoding, which ignores `Range`.
fn inflated(object: &Object) -> Reply {
    let mut content = Vec::new();
    flate2::read::GzDecoder::new(&object.content[..]).read_to_end(&mut content).unwrap();
    Reply::new(200, content)
}

fn stored_range(object: &Object, call: &Call) -> Outcome {
    let Some(range) = call.header("range") else { return Ok(Reply::new(200, &object.content[..])) };
    let size = object.content.len();
    let (first, last) = range.trim_start_matches("bytes=").split_once('-').unwrap();
    let (start, end) = match (first.parse::<usize>(), last.parse::<usize>()) {
        (Ok(first), Ok(last)) => (first, last.saturating_add(1).min(size)),
        (Ok(first), Err(_)) => (first, size),
        (Err(_), suffix) => (size.saturating_sub(suffix.unwrap()), size),
    };
    if start >= end {
        return refuse(416, "InvalidRange", "The range cannot be satisfied.");
    }
    let content_range = format!("bytes {start}-{}/{size}", end - 1);
    Ok(Reply::new(206, &object.content[start..end]).with("content-range", content_range))
}

pub(super) fn check_md5(call: &Call) -> Outcome<()> {
    let actual = BASE64_STANDARD.encode(Md5::digest(&call.request.body));
    if call.header("content-md5").is_some_and(|declared| declared != actual) {
        return refuse(400, "BadDigest", "The MD5 does not match.");
    }
    Ok(())
}

pub(super) fn put(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome {
    check_md5(call)?;
    let mut object = bucket.object_from_headers(call)?;
    object.content = Arc::new(call.request.body.clone());
    let generation = bucket.publish(call, key, object, call.header(IF_GENERATION_MATCH))?;
    Ok(Reply::new(200, "").with("x-goog-generation", generation))
}

pub(super) fn copy(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome {
    bucket.require(call, "objects.get")?;
    let source_key = key_in_bucket(call.request.header("x-goog-copy-source")).unwrap();
    let source = bucket.find(&source_key)?;
    bucket.check_generation(&source_key, call.header("x-goog-copy-source-if-generation-match"))?;

    // A copy never inherits the class or the key.
    let mut object = bucket.object_from_headers(call)?;
    if bucket.has_slow_copies && (object.class != source.class || object.kms_key != source.kms_key)
    {
        return refuse(413, "EntityTooLarge", "The copy took too long. Use the Rewrite method.");
    }
    object.content = source.content.clone();
    if call.header("x-goog-metadata-directive") != Some("REPLACE") {
        object.headers = source.headers.clone();
    }
    let generation = bucket.publish(call, key, object, call.header(IF_GENERATION_MATCH))?;
    Ok(Reply::new(200, "<CopyObjectResult/>").with("x-goog-generation", generation))
}

pub(super) fn delete(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome {
    bucket.require(call, "objects.delete")?;
    bucket.find(key)?;
    bucket.check_generation(key, call.header(IF_GENERATION_MATCH))?;
    bucket.end_live_generation(key);
    Ok(Reply::new(204, ""))
}

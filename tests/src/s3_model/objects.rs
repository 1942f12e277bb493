//! Reads, writes, copies and deletes single objects.

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};

use super::call::{Call, Outcome, document, element, elements, http_date, parse_query, refusal};
use super::encryption::{self, CUSTOMER, SOURCE_CUSTOMER};
use super::{Bucket, Object, Profile, rights};
use crate::server::Reply;

const METADATA_PREFIX: &str = "x-amz-meta-";
const MAX_METADATA_BYTES: usize = 2048;
const STORED_HEADERS: [&str; 6] = [
    "cache-control",
    "content-disposition",
    "content-encoding",
    "content-language",
    "content-type",
    "x-amz-storage-class",
];
const STORAGE_CLASSES: [&str; 6] =
    ["STANDARD", "STANDARD_IA", "INTELLIGENT_TIERING", "GLACIER_IR", "GLACIER", "DEEP_ARCHIVE"];
const PRIVATE_ACL: &str = "<AccessControlPolicy><Owner><ID>owner</ID></Owner><AccessControlList><Grant>\
    <Grantee><ID>owner</ID></Grantee><Permission>FULL_CONTROL</Permission>\
    </Grant></AccessControlList></AccessControlPolicy>";

/// Without permission to list the whole bucket, S3 does not reveal that a key is missing.
fn missing(bucket: &Bucket) -> Box<Reply> {
    if rights::allows(bucket, "ListBucket", "") {
        refusal(404, "NoSuchKey")
    } else {
        refusal(403, "AccessDenied")
    }
}

pub(super) fn get(bucket: &Bucket, call: &Call) -> Outcome {
    let object = match call.query.get("versionId") {
        None => bucket.get(&call.key).ok_or_else(|| missing(bucket))?,
        Some(id) => {
            let mut versions = bucket.versions.get(&call.key).into_iter().flatten();
            versions
                .find(|version| version.id == *id)
                .ok_or_else(|| refusal(404, "NoSuchVersion"))?
        }
    };
    if object.is_delete_marker {
        return Err(refusal(405, "MethodNotAllowed"));
    }
    encryption::check_customer_key(object, call, CUSTOMER)?;
    if call.sends("if-match") && call.header("if-match").trim_matches('"') != object.etag {
        return Err(refusal(412, "PreconditionFailed"));
    }
    if call.method() == "GET" && object.is_archived() {
        return Err(refusal(403, "InvalidObjectState"));
    }

    let is_gzip = object.header("content-encoding") == "gzip";
    let inflates = matches!(bucket.profile, Profile::R2 | Profile::Gcs)
        && is_gzip
        && !call.header("accept-encoding").contains("gzip");
    let mut reply = if inflates {
        // What it inflates to does not matter, as long as that is not what was stored.
        Reply { has_no_length: true, ..Reply::new(200, vec![b'?'; 3 * object.content.len()]) }
    } else {
        content_range(&object.content, call.header("range"))?
    };
    reply.headers.extend(object.headers.clone());
    if inflates {
        reply.headers.remove("content-encoding");
        reply = reply.with("connection", "close");
    }
    if bucket.profile == Profile::Gcs && is_gzip {
        reply = reply
            .with("x-goog-stored-content-encoding", "gzip")
            .with("x-goog-stored-content-length", object.content.len());
    }
    Ok(with_etag(reply, object).with("last-modified", http_date(object.created)))
}

pub(super) fn content_range(content: &[u8], range: &str) -> Outcome {
    let Some((first, last)) = range.strip_prefix("bytes=").and_then(|range| range.split_once('-'))
    else {
        return Ok(Reply::new(200, content));
    };
    let first: usize = first.parse().unwrap();
    if first >= content.len() {
        return Err(refusal(416, "InvalidRange"));
    }
    let last = last.parse().unwrap_or(usize::MAX).min(content.len() - 1);
    let reply = Reply::new(206, &content[first..=last]);
    Ok(reply.with("content-range", format!("bytes {first}-{last}/{}", content.len())))
}

pub(super) fn with_etag(reply: Reply, object: &Object) -> Reply {
    reply.with("etag", format!("\"{}\"", object.etag))
}

pub(super) fn put(bucket: &mut Bucket, call: &Call) -> Outcome {
    if !call.sends("x-amz-copy-source") {
        let object = describe(received(call)?, call)?;
        return Ok(with_etag(Reply::new(200, ""), &publish(bucket, call, object)?));
    }
    // Wharf always replaces the metadata, so the model has no other kind of copy.
    if call.header("x-amz-metadata-directive") != "REPLACE" {
        return Err(refusal(501, "NotImplemented"));
    }
    let source = copy_source(bucket, call)?;
    let mut object = describe(Object::new(source.content.to_vec()), call)?;
    if call.header("x-amz-tagging-directive") != "REPLACE" {
        object.tags.clone_from(&source.tags);
    }
    let object = publish(bucket, call, object)?;
    Ok(document("CopyObjectResult", &element("ETag", format!("\"{}\"", object.etag))))
}

/// Returns the request's body as an object, if it matches its `Content-MD5`.
pub(super) fn received(call: &Call) -> Outcome<Object> {
    let body = &call.request.body;
    if call.sends("content-md5")
        && call.header("content-md5") != BASE64_STANDARD.encode(Md5::digest(body))
    {
        return Err(refusal(400, "BadDigest"));
    }
    Ok(Object::new(body.clone()))
}

pub(super) fn copy_source<'a>(bucket: &'a Bucket, call: &Call) -> Outcome<&'a Object> {
    let source = bucket.get(&call.copy_source().unwrap()).ok_or_else(|| missing(bucket))?;
    encryption::check_customer_key(source, call, SOURCE_CUSTOMER)?;
    let wanted = call.header("x-amz-copy-source-if-match").trim_matches('"');
    if !wanted.is_empty() && wanted != source.etag {
        return Err(refusal(412, "PreconditionFailed"));
    }
    if source.is_archived() {
        return Err(refusal(403, "InvalidObjectState"));
    }
    Ok(source)
}

/// Gives `object` the headers, tags, ACL and encryption that `call` asks for.
pub(super) fn describe(mut object: Object, call: &Call) -> Outcome<Object> {
    let mut metadata_bytes = 0;
    for (name, value) in &call.request.headers {
        if let Some(metadata_name) = name.strip_prefix(METADATA_PREFIX) {
            metadata_bytes += metadata_name.len() + value.len();
        } else if !STORED_HEADERS.contains(&name.as_str()) {
            continue;
        }
        object = object.with(name, value);
    }
    if metadata_bytes > MAX_METADATA_BYTES {
        return Err(refusal(400, "MetadataTooLarge"));
    }
    if !STORAGE_CLASSES.contains(&object.storage_class()) {
        return Err(refusal(400, "InvalidStorageClass"));
    }
    for (name, value) in parse_query(call.header("x-amz-tagging")) {
        object.tags += &format!("<Tag>{}{}</Tag>", element("Key", name), element("Value", value));
    }
    if call.sends("x-amz-acl") {
        object.canned_acl = call.header("x-amz-acl").to_owned();
    }
    encryption::encrypt(object, call)
}

/// Makes `object` the current version, if the request's condition holds.
pub(super) fn publish(bucket: &mut Bucket, call: &Call, mut object: Object) -> Outcome<Object> {
    check_condition(bucket, call)?;
    encryption::obscure_etag(&mut object);
    bucket.insert(&call.key, object.clone());
    Ok(object)
}

fn check_condition(bucket: &Bucket, call: &Call) -> Outcome<()> {
    let current = bucket.get(&call.key);
    if call.sends("if-none-match") && current.is_some() {
        return Err(refusal(412, "PreconditionFailed"));
    }
    if !call.sends("if-match") {
        return Ok(());
    }
    let etag = call.header("if-match");
    let etag = match bucket.profile {
        Profile::R2 if !etag.starts_with('"') => return Err(refusal(400, "InvalidArgument")),
        Profile::Ceph => etag,
        _ => etag.trim_matches('"'),
    };
    match current {
        None => Err(refusal(404, "NoSuchKey")),
        Some(current) if current.etag != etag => Err(refusal(412, "PreconditionFailed")),
        Some(_) => Ok(()),
    }
}

pub(super) fn delete(bucket: &mut Bucket, call: &Call) -> Outcome {
    check_condition(bucket, call)?;
    bucket.delete_at(&call.key, bucket.now());
    Ok(Reply::new(204, ""))
}

pub(super) fn delete_many(bucket: &mut Bucket, call: &Call) -> Reply {
    let mut results = String::new();
    for key in elements(&call.request.text(), "Key") {
        let named = element("Key", &key);
        if rights::allows(bucket, "DeleteObject", &key) {
            bucket.delete_at(&key, bucket.now());
            results += &format!("<Deleted>{named}</Deleted>");
        } else {
            results += &format!("<Error>{named}<Code>AccessDenied</Code></Error>");
        }
    }
    document("DeleteResult", &results)
}

/// Reads or writes an object's tags or its ACL.
pub(super) fn subresource(bucket: &mut Bucket, call: &Call) -> Outcome {
    let not_found = missing(bucket);
    let object = bucket.get_mut(&call.key).ok_or(not_found)?;
    let body = call.request.text();
    match (call.method(), call.has("tagging")) {
        ("GET", true) => {
            return Ok(document("Tagging", &format!("<TagSet>{}</TagSet>", object.tags)));
        }
        ("GET", false) => {
            return Ok(Reply::new(200, object.acl_document.as_deref().unwrap_or(PRIVATE_ACL)));
        }
        (_, true) => {
            let (_, rest) = body.split_once("<TagSet>").unwrap();
            object.tags = rest.split_once("</TagSet>").unwrap().0.to_owned();
        }
        (_, false) => object.acl_document = Some(body),
    }
    Ok(Reply::new(200, ""))
}

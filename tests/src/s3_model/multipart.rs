//! Multipart uploads: starting, sending and copying parts, completing, aborting and listing.

use super::bucket::Upload;
use super::call::{Call, Outcome, document, element, elements, iso_date, refusal};
use super::encryption::{self, CUSTOMER};
use super::{Bucket, Object, Profile, objects};
use crate::server::Reply;

const MIN_PART_SIZE: usize = 5 << 20;

pub(super) fn begin(bucket: &mut Bucket, call: &Call) -> Outcome {
    let template = objects::describe(Object::new(""), call)?;
    let id = bucket.next_id();
    bucket
        .uploads
        .insert(id.clone(), Upload { key: call.key.clone(), template, parts: Default::default() });
    Ok(document("InitiateMultipartUploadResult", &element("UploadId", id)))
}

/// Handles a request that names an upload.
pub(super) fn proceed(bucket: &mut Bucket, call: &Call) -> Outcome {
    let id = call.parameter("uploadId");
    let upload = bucket.uploads.get(id).filter(|upload| upload.key == call.key);
    let upload = upload.ok_or_else(|| refusal(404, "NoSuchUpload"))?;
    match call.method() {
        "GET" => Ok(list_parts(upload)),
        "PUT" => {
            encryption::check_customer_key(&upload.template, call, CUSTOMER)?;
            let (part, reply) = receive_part(bucket, call)?;
            let number = call.parameter("partNumber").parse().unwrap();
            bucket.uploads.get_mut(id).unwrap().parts.insert(number, part);
            Ok(reply)
        }
        "POST" => {
            let object = assemble(upload, call, bucket.profile)?;
            let object = objects::publish(bucket, call, object)?;
            bucket.uploads.remove(id);
            Ok(document(
                "CompleteMultipartUploadResult",
                &element("ETag", format!("\"{}\"", object.etag)),
            ))
        }
        _ => {
            bucket.uploads.remove(id);
            Ok(Reply::new(204, ""))
        }
    }
}

fn receive_part(bucket: &Bucket, call: &Call) -> Outcome<(Object, Reply)> {
    if !call.sends("x-amz-copy-source") {
        let part = objects::received(call)?;
        let reply = objects::with_etag(Reply::new(200, ""), &part);
        return Ok((part, reply));
    }
    let source = objects::copy_source(bucket, call)?;
    let range = call.header("x-amz-copy-source-range");
    let part = Object::new(objects::content_range(&source.content, range)?.body);
    let reply = document("CopyPartResult", &element("ETag", &part.etag));
    Ok((part, reply))
}

fn assemble(upload: &Upload, call: &Call, profile: Profile) -> Outcome<Object> {
    let request = call.request.text();
    let mut parts: Vec<&[u8]> = Vec::new();
    for (number, etag) in elements(&request, "PartNumber").iter().zip(elements(&request, "ETag")) {
        let part = upload.parts.get(&number.parse().unwrap());
        let part = part.filter(|part| part.etag == etag.trim_matches('"'));
        parts.push(&part.ok_or_else(|| refusal(400, "InvalidPart"))?.content);
    }
    let (last, others) = parts.split_last().ok_or_else(|| refusal(400, "MalformedXML"))?;
    if others.iter().any(|part| part.len() < MIN_PART_SIZE) {
        return Err(refusal(400, "EntityTooSmall"));
    }
    let size = parts[0].len();
    let are_equal = others.iter().all(|part| part.len() == size) && last.len() <= size;
    if profile == Profile::R2 && !are_equal {
        return Err(refusal(400, "InvalidPart"));
    }
    let Object { content, etag, .. } = Object::from_parts(&parts);
    Ok(Object { content, etag, ..upload.template.clone() })
}

fn list_parts(upload: &Upload) -> Reply {
    let mut parts = String::new();
    for (number, part) in &upload.parts {
        let size = element("Size", part.content.len());
        parts += &format!(
            "<Part>{}{}{size}</Part>",
            element("PartNumber", number),
            element("ETag", &part.etag)
        );
    }
    document("ListPartsResult", &parts)
}

pub(super) fn list_uploads(bucket: &Bucket, call: &Call) -> Reply {
    let prefix = call.parameter("prefix");
    let needs_whole_key = bucket.profile == Profile::Minio && !prefix.is_empty();
    let mut uploads = String::new();
    for (id, Upload { key, .. }) in &bucket.uploads {
        let is_selected = if needs_whole_key { key == prefix } else { key.starts_with(prefix) };
        if is_selected {
            let initiated = element("Initiated", iso_date(bucket.now()));
            uploads += &format!(
                "<Upload>{}{}{initiated}</Upload>",
                element("Key", key),
                element("UploadId", id)
            );
        }
    }
    document("ListMultipartUploadsResult", &uploads)
}

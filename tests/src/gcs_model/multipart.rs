//! The XML API's multipart uploads, which cannot have preconditions.

use std::collections::BTreeMap;
use std::sync::Arc;

use md5::{Digest, Md5};

use super::bucket::{Bucket, OpenUpload};
use super::call::{Call, Outcome, element, refuse};
use super::objects::check_md5;
use crate::MIB;
use crate::server::Reply;

/// Every part but the last must have at least this size.
const MIN_PART_SIZE: usize = 5 * MIB;

pub(super) fn respond(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome {
    if call.header("x-goog-if-generation-match").is_some() {
        return refuse(400, "NotImplemented", "A multipart upload cannot have a precondition.");
    }
    let method = call.request.method.as_str();
    match method {
        "GET" => bucket.require(call, "multipartUploads.listParts")?,
        "DELETE" => bucket.require(call, "multipartUploads.abort")?,
        _ => {
            bucket.require(call, "multipartUploads.create")?;
            bucket.require(call, "objects.create")?;
        }
    }
    let Some(id) = call.query("uploadId") else { return initiate(bucket, call, key) };
    let Some(upload) = bucket.uploads.get_mut(id).filter(|upload| upload.key == key) else {
        return refuse(404, "NoSuchUpload", "The upload does not exist.");
    };
    match method {
        "GET" => Ok(list_parts(upload)),
        "PUT" => {
            check_md5(call)?;
            let number = call.query("partNumber").unwrap().parse().unwrap();
            upload.parts.insert(number, call.request.body.clone());
            Ok(Reply::new(200, "").with("etag", etag(&call.request.body)))
        }
        "DELETE" => {
            bucket.uploads.remove(id);
            Ok(Reply::new(204, ""))
        }
        _ => complete(bucket, call, id, key),
    }
}

fn etag(part: &[u8]) -> String {
    format!("\"{:032x}\"", u128::from_be_bytes(Md5::digest(part).into()))
}

fn initiate(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome {
    let object = bucket.object_from_headers(call)?;
    let id = format!("upload{}", bucket.next_number());
    let upload = OpenUpload { key: key.to_owned(), object, parts: BTreeMap::new() };
    bucket.uploads.insert(id.clone(), upload);
    let id = element("UploadId", id);
    let body = format!("<InitiateMultipartUploadResult>{id}</InitiateMultipartUploadResult>");
    Ok(Reply::new(200, body))
}

fn list_parts(upload: &OpenUpload) -> Reply {
    let mut body = "<ListPartsResult>".to_owned();
    for (number, part) in &upload.parts {
        body += "<Part>";
        body += &element("PartNumber", number);
        body += &element("ETag", etag(part));
        body += &element("Size", part.len());
        body += "</Part>";
    }
    Reply::new(200, body + "</ListPartsResult>")
}

fn complete(bucket: &mut Bucket, call: &Call, id: &str, key: &str) -> Outcome {
    let upload = &bucket.uploads[id];
    let request = call.request.text();
    let listed_parts: Vec<_> = request.split("<PartNumber>").skip(1).collect();
    let mut content = Vec::new();
    for (index, listed) in listed_parts.iter().enumerate() {
        let number: u32 = listed.split_once('<').unwrap().0.parse().unwrap();
        let Some(part) = upload.parts.get(&number).filter(|part| listed.contains(&etag(part)))
        else {
            return refuse(400, "InvalidPart", "A part is missing.");
        };
        if part.len() < MIN_PART_SIZE && index + 1 < listed_parts.len() {
            return refuse(400, "InvalidArgument", "A part is too small.");
        }
        content.extend_from_slice(part);
    }

    let mut object = upload.object.clone();
    object.content = Arc::new(content);
    let generation = bucket.publish(call, key, object, None)?;
    bucket.uploads.remove(id);
    Ok(Reply::new(200, "<CompleteMultipartUploadResult/>").with("x-goog-generation", generation))
}

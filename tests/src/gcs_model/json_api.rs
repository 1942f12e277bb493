//! The JSON API's `get`, `patch` and `rewrite` of an object.

use serde_json::{Value, json};

use super::BUCKET;
use super::bucket::{Bucket, METADATA_PREFIX, Object};
use super::call::{Call, Outcome, decode, refuse};
use crate::server::Reply;

const REWRITE_TOKEN: &str = "half/way+there=";
/// The fields of an object resource, and the headers that they are served as.
const CONTENT_FIELDS: [(&str, &str); 5] = [
    ("contentType", "content-type"),
    ("contentEncoding", "content-encoding"),
    ("contentLanguage", "content-language"),
    ("contentDisposition", "content-disposition"),
    ("cacheControl", "cache-control"),
];

pub(super) fn respond(bucket: &mut Bucket, call: &Call) -> Outcome {
    let segments: Vec<_> = call.path.trim_start_matches("/storage/v1/").split('/').collect();
    let document = match (call.request.method.as_str(), &segments[..]) {
        ("GET", ["b", BUCKET, "o", key]) => {
            bucket.require(call, "objects.get")?;
            resource(bucket.find(&decode(key))?)
        }
        ("PATCH", ["b", BUCKET, "o", key]) => patch(bucket, call, &decode(key))?,
        ("POST", ["b", BUCKET, "o", source, "rewriteTo", "b", BUCKET, "o", key]) => {
            rewrite(bucket, call, &decode(source), &decode(key))?
        }
        _ => return refuse(404, "notFound", "Not found."),
    };
    Ok(Reply::new(200, document.to_string()))
}

fn resource(object: &Object) -> Value {
    let mut resource = json!({ "generation": object.generation.to_string() });
    for (header, value) in &object.headers {
        if let Some(name) = header.strip_prefix(METADATA_PREFIX) {
            resource["metadata"][name] = json!(value);
        }
    }
    resource
}

/// Sets the fields that `body` has. A metadata value of `null` removes that entry.
fn apply(object: &mut Object, body: &Value) {
    for (field, header) in CONTENT_FIELDS {
        if let Some(value) = body[field].as_str() {
            object.headers.insert(header.to_owned(), value.to_owned());
        }
    }
    for (name, value) in body["metadata"].as_object().into_iter().flatten() {
        let header = format!("{METADATA_PREFIX}{name}");
        match value.as_str() {
            Some(value) => object.headers.insert(header, value.to_owned()),
            None => object.headers.remove(&header),
        };
    }
}

fn patch(bucket: &mut Bucket, call: &Call, key: &str) -> Outcome<Value> {
    bucket.require(call, "objects.update")?;
    bucket.find(key)?;
    bucket.check_generation(key, call.query("ifGenerationMatch"))?;
    let object = bucket.objects.get_mut(key).unwrap().last_mut().unwrap();
    apply(object, &serde_json::from_slice(&call.request.body).unwrap());
    Ok(resource(object))
}

/// Every rewrite takes two requests.
fn rewrite(bucket: &mut Bucket, call: &Call, source_key: &str, key: &str) -> Outcome<Value> {
    bucket.require(call, "objects.get")?;
    let content = bucket.find(source_key)?.content.clone();
    bucket.check_generation(source_key, call.query("ifSourceGenerationMatch"))?;
    let body: Value = serde_json::from_slice(&call.request.body).unwrap();
    let class = body["storageClass"].as_str();
    let mut object = bucket.new_object(class, call.query("destinationKmsKeyName"))?;
    if call.query("rewriteToken") != Some(REWRITE_TOKEN) {
        return Ok(json!({ "done": false, "rewriteToken": REWRITE_TOKEN }));
    }

    object.content = content;
    apply(&mut object, &body);
    bucket.publish(call, key, object, call.query("ifGenerationMatch"))?;
    Ok(json!({ "done": true, "resource": resource(bucket.find(key)?) }))
}

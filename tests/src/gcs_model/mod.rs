//! An in-memory Google Cloud Storage bucket that enforces what Google documents: IAM permissions,
//! requester pays, storage classes, Cloud KMS keys, generations and decompression.
//!
//! It follows Google's documentation and public reports, and was never compared with the service.

mod bucket;
mod call;
mod json_api;
mod listings;
mod multipart;
mod objects;

use std::sync::{Arc, Mutex, MutexGuard};

use wharf::gcs::{Gcs, GcsBuilder};
use wharf::{Dir, Store};

pub use self::bucket::{Bucket, Object};
use self::call::{Call, Outcome, refuse};
use crate::server::{Reply, Request, Server};

/// The name of the only bucket.
pub const BUCKET: &str = "b";
/// An access token that has every permission.
pub const ADMIN: &str = "admin";

/// The permissions of Google's predefined roles, without the prefix `storage.`.
pub const OBJECT_VIEWER: &[&str] = &["objects.get", "objects.list"];
pub const OBJECT_CREATOR: &[&str] = &[
    "objects.create",
    "multipartUploads.create",
    "multipartUploads.abort",
    "multipartUploads.listParts",
];

#[derive(Debug)]
pub struct GcsModel {
    pub server: Server,
    bucket: Arc<Mutex<Bucket>>,
}

impl GcsModel {
    pub fn start() -> Self {
        let bucket = Arc::new(Mutex::new(Bucket::default()));
        let served = bucket.clone();
        let server = Server::start(move |request, _| respond(&mut served.lock().unwrap(), request));
        Self { server, bucket }
    }

    /// The bucket's settings and contents.
    pub fn bucket(&self) -> MutexGuard<'_, Bucket> {
        self.bucket.lock().unwrap()
    }

    /// A builder with every permission, aimed at this model.
    pub fn builder(&self) -> GcsBuilder {
        let url = &self.server.url;
        Gcs::builder(BUCKET).endpoint(url).iam_endpoint(url).access_token(ADMIN).retries(2)
    }

    pub async fn root(&self) -> Dir {
        self.root_with(&[]).await
    }

    pub async fn root_with(&self, options: &[(&str, &str)]) -> Dir {
        let builder = self.builder().options(&options.iter().copied().collect()).unwrap();
        Store::new(builder.await.unwrap()).root()
    }

    /// The bucket, for someone who has only `permissions`.
    pub async fn root_as(&self, permissions: &[&str]) -> Dir {
        let token = permissions.join("+");
        self.bucket().grant(&token, permissions);
        self.root_with(&[("access_token", &token)]).await
    }
}

fn respond(bucket: &mut Bucket, request: &Request) -> Reply {
    let call = Call::new(request);
    match route(bucket, &call) {
        Ok(reply) => reply,
        Err(refusal) if call.is_json_api() => refusal.to_json(),
        Err(refusal) => refusal.to_xml(),
    }
}

fn route(bucket: &mut Bucket, call: &Call) -> Outcome {
    if call.token() != ADMIN && !bucket.grants.contains_key(call.token()) {
        return refuse(401, "AuthenticationRequired", "Authentication required.");
    }
    if call.request.headers.keys().any(|name| name.starts_with("x-amz-")) {
        return refuse(400, "ExcessHeaderValues", "An Amazon header was sent.");
    }
    let payer = call.header("x-goog-user-project").or(call.query("userProject"));
    if bucket.is_requester_pays && payer.is_none() {
        return refuse(400, "UserProjectMissing", "The bucket is requester pays.");
    }
    if call.is_json_api() {
        return json_api::respond(bucket, call);
    }

    let Some(key) = call.key() else {
        return refuse(404, "NoSuchBucket", "The bucket does not exist.");
    };
    let is_multipart = call.query("uploads").is_some() || call.query("uploadId").is_some();
    match call.request.method.as_str() {
        "GET" if key.is_empty() => listings::respond(bucket, call),
        _ if key.is_empty() => refuse(405, "MethodNotAllowed", "The model has one fixed bucket."),
        _ if is_multipart => multipart::respond(bucket, call, &key),
        "GET" | "HEAD" => objects::get(bucket, call, &key),
        "PUT" if call.header("x-goog-copy-source").is_some() => objects::copy(bucket, call, &key),
        "PUT" => objects::put(bucket, call, &key),
        "DELETE" => objects::delete(bucket, call, &key),
        _ => refuse(405, "MethodNotAllowed", "The method is not allowed."),
    }
}

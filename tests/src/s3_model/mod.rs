//! A strict S3 server in memory, with a profile for each provider's documented behaviour.
//!
//! Emulators accept nearly anything. This model checks signatures, rights and encryption headers,
//! and refuses what the real service is documented or reported to refuse. It is still only a model.
//!
//! It has one bucket, which answers to any name.

mod bucket;
mod call;
mod encryption;
mod list;
mod multipart;
mod objects;
mod rights;
mod signature;

use std::sync::{Arc, Mutex, MutexGuard};

use wharf::{Dir, Options};

pub use self::bucket::{Bucket, Object, Policy, Profile};
use self::call::{Call, Outcome, refusal};
use crate::emulators::{KEY_ID, SECRET};
use crate::server::{Reply, Request, Server};

#[derive(Debug)]
pub struct S3Model {
    pub server: Server,
    bucket: Arc<Mutex<Bucket>>,
}

impl S3Model {
    pub fn start(profile: Profile) -> Self {
        let bucket = Arc::new(Mutex::new(Bucket::new(profile)));
        let shared = bucket.clone();
        let server = Server::start(move |request, _| respond(&mut shared.lock().unwrap(), request));
        Self { server, bucket }
    }

    /// The server's state, to arrange or inspect without a request.
    pub fn bucket(&self) -> MutexGuard<'_, Bucket> {
        self.bucket.lock().unwrap()
    }

    /// The options that lead to this server, followed by `extra`.
    pub fn options(&self, extra: &[(&str, &str)]) -> Options {
        let own = [
            ("endpoint", self.server.url.as_str()),
            ("access_key_id", KEY_ID),
            ("secret_access_key", SECRET),
            ("region", "us-east-1"),
            ("retries", "1"),
        ];
        own.iter().chain(extra).copied().collect()
    }

    /// The root of the bucket, opened with the options `extra`.
    pub async fn root(&self, extra: &[(&str, &str)]) -> Dir {
        wharf::dir("s3://b").options(&self.options(extra)).await.unwrap()
    }
}

fn respond(bucket: &mut Bucket, request: &Request) -> Reply {
    let call = Call::parse(request);
    let reply = handle(bucket, &call).unwrap_or_else(|refusal| *refusal);
    reply.with("date", call::http_date(bucket.now()))
}

fn handle(bucket: &mut Bucket, call: &Call) -> Outcome {
    signature::check(bucket, call)?;
    check_implemented(bucket.profile, call)?;
    rights::check(bucket, call)?;
    encryption::check_placement(call)?;

    match (call.method(), call.key.is_empty()) {
        ("GET", true) if call.has("uploads") => Ok(multipart::list_uploads(bucket, call)),
        ("GET", true) if call.has("versions") => Ok(list::versions(bucket, call)),
        ("GET", true) => Ok(list::objects(bucket, call)),
        ("HEAD", true) => Ok(Reply::new(200, "")),
        ("POST", true) if call.has("delete") => Ok(objects::delete_many(bucket, call)),
        (_, true) => Err(refusal(405, "MethodNotAllowed")),
        ("POST", _) if call.has("uploads") => multipart::begin(bucket, call),
        _ if call.has("uploadId") => multipart::proceed(bucket, call),
        _ if call.has("tagging") || call.has("acl") => objects::subresource(bucket, call),
        ("GET" | "HEAD", _) => objects::get(bucket, call),
        ("PUT", _) => objects::put(bucket, call),
        ("DELETE", _) => objects::delete(bucket, call),
        _ => Err(refusal(405, "MethodNotAllowed")),
    }
}

/// Refuses the features that the provider does not have.
fn check_implemented(profile: Profile, call: &Call) -> Outcome<()> {
    let tag_header =
        ["x-amz-tagging-directive", "x-amz-tagging"].into_iter().find(|name| call.sends(name));
    let is_write = !matches!(call.method(), "GET" | "HEAD");
    let is_conditional_write = is_write && (call.sends("if-none-match") || call.sends("if-match"));

    let is_missing = match profile {
        Profile::R2 => {
            tag_header.is_some() || ["tagging", "acl", "versions"].iter().any(|name| call.has(name))
        }
        Profile::B2 => {
            if let Some(name) = tag_header {
                let message = format!("Unsupported header '{name}' received for this API call.");
                return Err(call::refusal_saying(400, "InvalidArgument", &message));
            }
            is_conditional_write || call.has("tagging") || call.has("acl")
        }
        Profile::RefusesListingV2 => call.has("list-type"),
        _ => false,
    };
    if is_missing { Err(refusal(501, "NotImplemented")) } else { Ok(()) }
}

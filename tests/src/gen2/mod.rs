//! A strict in-memory Azure Storage account, with or without a hierarchical namespace.
//!
//! It follows the REST reference, and has never been compared with the service. It checks the date
//! of a signature but not the signature itself, which Azurite does. Where the reference names no
//! error code, as for a listing through a file, the code here is a guess.

mod blobs;
mod call;
mod listing;
mod rename;
mod state;

use std::sync::{Arc, Mutex, MutexGuard};

use chrono::{DateTime, TimeDelta};
use wharf::azure_blob::{AzureAuth, AzureBlob, AzureBlobBuilder};
use wharf::{Dir, Store};

pub use self::call::failure;
use self::call::{Call, Outcome};
pub use self::state::{Blob, Container, State};
use crate::server::{Reply, Request, Server};

/// The container that every account starts with.
pub const CONTAINER: &str = "lake";
/// The encryption scopes that exist.
pub const SCOPES: [&str; 2] = ["finance", "legal"];
/// How far a signature's date may be from the service's time.
const MAX_SKEW: TimeDelta = TimeDelta::minutes(15);

/// The account's data. Clones share it.
#[derive(Clone, Debug)]
pub struct Account(Arc<Mutex<State>>);

impl Account {
    /// A Data Lake Storage Gen2 account.
    pub fn gen2() -> Self {
        Self(Arc::new(Mutex::new(State::new(true))))
    }

    /// An account without a hierarchical namespace.
    pub fn flat() -> Self {
        Self(Arc::new(Mutex::new(State::new(false))))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// A copy of the blob `key` in [`CONTAINER`].
    #[track_caller]
    pub fn blob(&self, key: &str) -> Blob {
        let blob = self.state().lake().blobs.get(key).cloned();
        blob.expect("the blob exists")
    }

    /// Stores a blob in [`CONTAINER`], as another client would.
    pub fn put(&self, key: &str, blob: Blob) {
        self.state().store(CONTAINER, key, blob).unwrap();
    }

    /// Serves the Blob API and the Data Lake API at one address.
    pub fn serve(&self) -> Server {
        self.serve_with(Self::answer)
    }

    /// Like [`Account::serve`], with a `script` that decides when to call [`Account::answer`].
    pub fn serve_with(
        &self,
        script: impl Fn(&Self, &Request) -> Reply + Send + Sync + 'static,
    ) -> Server {
        let account = self.clone();
        Server::start(move |request, _| script(&account, request))
    }

    pub fn answer(&self, request: &Request) -> Reply {
        let mut state = self.state();
        let (Ok(reply) | Err(reply)) = dispatch(&mut state, &Call::new(request));
        reply.with("date", state.now().to_rfc2822())
    }
}

/// A builder for [`CONTAINER`] on `server`, with an account key and few retries.
pub fn builder(server: &Server) -> AzureBlobBuilder {
    let auth = AzureAuth::account_key("account", "a2V5");
    AzureBlob::builder(CONTAINER).auth(auth).endpoint(&server.url).retries(2)
}

pub async fn open(builder: AzureBlobBuilder) -> Dir {
    Store::new(builder.await.unwrap()).root()
}

pub fn is_rename(request: &Request) -> bool {
    !request.header("x-ms-rename-source").is_empty()
}

fn dispatch(state: &mut State, call: &Call) -> Outcome {
    authenticate(state, call)?;
    let method = call.request.method.as_str();
    if call.key.is_empty() && method == "PUT" {
        state.containers.entry(call.container.clone()).or_default();
        return Ok(Reply::new(201, ""));
    }
    let Some(container) = state.containers.get(&call.container) else {
        return Err(failure(404, "ContainerNotFound"));
    };
    if is_rename(call.request) {
        return rename::rename(state, call);
    }
    match (method, call.key.is_empty(), call.query("comp")) {
        ("GET", true, "list") => listing::list(state, call),
        ("GET", true, "") => {
            let scope = container.default_scope.as_deref().unwrap_or("$account-encryption-key");
            Ok(Reply::new(200, "").with("x-ms-default-encryption-scope", scope))
        }
        (_, false, _) => blobs::dispatch(state, call),
        _ => Err(failure(400, "InvalidQueryParameterValue")),
    }
}

/// Checks a key's date, and a SAS's resource. Here the `sig` of a SAS for one blob is that blob's name.
fn authenticate(state: &State, call: &Call) -> Result<(), Reply> {
    let is_valid = if call.header("authorization").starts_with("SharedKey ") {
        DateTime::parse_from_rfc2822(call.header("x-ms-date"))
            .is_ok_and(|date| (state.now() - date.to_utc()).abs() <= MAX_SKEW)
    } else {
        call.query("sr") != "b" || call.query("sig") == call.key
    };
    if is_valid { Ok(()) } else { Err(failure(403, "AuthenticationFailed")) }
}

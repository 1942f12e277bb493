//! A mock of Google's token services and of a metadata server, and credentials that point at it.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use wharf::gcs::GcsBuilder;
use wharf_tests::gcs_model::{GcsModel, OBJECT_VIEWER};
use wharf_tests::server::{Reply, Request, Server};

/// Every secret in the tests contains this.
pub const SECRET: &str = "hunter2";
pub const ROBOT: &str = "robot@p.iam.gserviceaccount.com";
pub const AUDIENCE: &str =
    "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/pool/providers/ci";
pub const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";
const SCOPE: &str = "https://www.googleapis.com/auth/cloud-platform";

/// The key of [`ROBOT`].
pub static ROBOT_KEY: LazyLock<rcgen::KeyPair> =
    LazyLock::new(|| rcgen::KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap());

/// A bucket with the file `a`, the token services, and a folder for credentials.
pub struct Google {
    pub model: GcsModel,
    pub auth: Server,
    pub folder: tempfile::TempDir,
}

impl Google {
    pub fn start() -> Self {
        let model = GcsModel::start();
        model.bucket().insert("a", "hello");
        for token in ["user", "federated", "machine", "robot"] {
            model.bucket().grant(token, OBJECT_VIEWER);
        }
        let auth = Server::start(|request, _| respond(request));
        Self { model, auth, folder: tempfile::tempdir().unwrap() }
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, content: impl ToString) -> String {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content.to_string()).unwrap();
        path.display().to_string()
    }

    pub fn builder(&self, credentials: &Value) -> GcsBuilder {
        let file = self.write("credentials.json", credentials);
        self.model.builder().iam_endpoint(&self.auth.url).credentials_file(file)
    }

    /// The token with which the bucket was last accessed.
    pub fn last_token(&self) -> String {
        bearer(&self.model.server.requests().pop().unwrap()).to_owned()
    }

    /// The last request to the token services whose target contains `text`.
    pub fn last_request(&self, text: &str) -> Request {
        self.auth.requests().into_iter().rfind(|request| request.target.contains(text)).unwrap()
    }

    pub fn user(&self) -> Value {
        json!({
            "type": "authorized_user",
            "client_id": "gcloud",
            "client_secret": "client-hunter2",
            "refresh_token": "1//hunter2+&=",
            "quota_project_id": "quota",
            "token_uri": format!("{}/oauth", self.auth.url),
        })
    }

    pub fn external(&self, source: Value) -> Value {
        json!({
            "type": "external_account",
            "audience": AUDIENCE,
            "subject_token_type": JWT,
            "token_url": format!("{}/sts", self.auth.url),
            "credential_source": source,
        })
    }

    /// Adds the URL that makes `credentials` act as [`ROBOT`].
    pub fn as_robot(&self, mut credentials: Value) -> Value {
        let account = format!("{}/v1/projects/-/serviceAccounts/{ROBOT}", self.auth.url);
        credentials["service_account_impersonation_url"] =
            json!(format!("{account}:generateAccessToken"));
        credentials
    }

    pub fn impersonated(&self) -> Value {
        self.as_robot(json!({
            "type": "impersonated_service_account",
            "delegates": [],
            "source_credentials": self.user(),
        }))
    }
}

pub fn service_account() -> Value {
    json!({
        "type": "service_account",
        "client_email": ROBOT,
        "private_key_id": "1",
        "private_key": ROBOT_KEY.serialize_pem(),
    })
}

pub fn bearer(request: &Request) -> &str {
    request.header("authorization").trim_start_matches("Bearer ")
}

pub fn form(request: &Request) -> BTreeMap<String, String> {
    url::form_urlencoded::parse(&request.body).into_owned().collect()
}

pub fn json_body(request: &Request) -> Value {
    serde_json::from_slice(&request.body).unwrap()
}

fn respond(request: &Request) -> Reply {
    let path = request.target.split('?').next().unwrap();
    if let Some(item) = path.strip_prefix("/computeMetadata/v1/instance/service-accounts/default/")
    {
        return match (request.header("metadata-flavor"), item) {
            ("Google", "token") => token("machine"),
            ("Google", "email") => Reply::new(200, ROBOT),
            _ => Reply::new(403, ""),
        };
    }
    if let Some(call) = path.strip_prefix("/v1/projects/-/serviceAccounts/") {
        return iam(request, call);
    }
    match path {
        "/oauth" => refresh(request),
        "/sts" => exchange(request),
        _ => Reply::new(404, ""),
    }
}

fn token(token: &str) -> Reply {
    Reply::new(200, json!({ "access_token": token, "expires_in": 3600 }).to_string())
}

fn oauth_error(error: &str, description: &str) -> Reply {
    Reply::new(400, json!({ "error": error, "error_description": description }).to_string())
}

fn refresh(request: &Request) -> Reply {
    let form = form(request);
    let is_known_client = match form.get("client_secret") {
        Some(secret) => form["client_id"] == "gcloud" && secret == "client-hunter2",
        None => {
            let expected = BASE64_STANDARD.encode("gcloud:client-hunter2");
            request.header("authorization") == format!("Basic {expected}")
        }
    };
    let is_valid =
        form["grant_type"] == "refresh_token" && form["refresh_token"] == "1//hunter2+&=";
    if is_known_client && is_valid {
        return token("user");
    }
    oauth_error("invalid_grant", "Token has been expired or revoked.")
}

fn exchange(request: &Request) -> Reply {
    let form = form(request);
    let is_valid = form["grant_type"] == "urn:ietf:params:oauth:grant-type:token-exchange"
        && form["requested_token_type"] == "urn:ietf:params:oauth:token-type:access_token"
        && form["scope"] == SCOPE
        && form["audience"] == AUDIENCE;
    if is_valid { token("federated") } else { oauth_error("invalid_target", "No such pool.") }
}

/// A federated identity can get the robot's tokens, but cannot sign as it.
fn iam(request: &Request, call: &str) -> Reply {
    let body = json_body(request);
    let (account, method) = call.split_once(':').unwrap();
    let mut delegates = body["delegates"].as_array().unwrap().iter();
    if !delegates.all(|name| name.as_str().unwrap().starts_with("projects/-/serviceAccounts/")) {
        return Reply::new(400, "");
    }
    let response = match (account, method, bearer(request)) {
        (ROBOT, "generateAccessToken", "user" | "federated") if body["scope"] == json!([SCOPE]) => {
            json!({ "accessToken": "robot", "expireTime": "2999-01-01T00:00:00Z" })
        }
        (ROBOT, "signBlob", "user" | "machine" | "robot") => {
            let payload = BASE64_STANDARD.decode(body["payload"].as_str().unwrap()).unwrap();
            json!({ "keyId": "1", "signedBlob": BASE64_STANDARD.encode(sign_as_robot(&payload)) })
        }
        _ => {
            let error = json!({ "error": { "message": format!("Permission {method} denied.") } });
            return Reply::new(403, error.to_string());
        }
    };
    Reply::new(200, response.to_string())
}

fn sign_as_robot(message: &[u8]) -> Vec<u8> {
    let key = RsaKeyPair::from_pkcs8(&ROBOT_KEY.serialize_der()).unwrap();
    let mut signature = vec![0; key.public_modulus_len()];
    key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature).unwrap();
    signature
}

//! Fetches access tokens from Microsoft Entra ID, or from a managed identity's endpoint.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use http::StatusCode;
use serde_json::Value;
use url::{Url, form_urlencoded};
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::{Client, Settings, parse_endpoint};

use crate::resolve::{Method, Resolved};

/// The Entra ID host of Azure's public cloud.
const DEFAULT_AUTHORITY: &str = "https://login.microsoftonline.com";
/// The token endpoint of a virtual machine's instance metadata service (IMDS).
const IMDS_ENDPOINT: &str = "http://169.254.169.254/metadata/identity/oauth2/token";
const IMDS_API_VERSION: &str = "2018-02-01";
const APP_SERVICE_API_VERSION: &str = "2019-08-01";
/// The resource that tokens are requested for. It covers every storage account.
pub(crate) const STORAGE_RESOURCE: &str = "https://storage.azure.com/";
/// Marks a client assertion as a JWT: <https://www.rfc-editor.org/rfc/rfc7523#section-2.2>.
const JWT_ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// Requests access tokens for Azure Storage. It does not cache them.
#[derive(Debug)]
pub(crate) struct TokenSource {
    client: Client,
    url: Url,
    grant: Grant,
}

/// How a token request proves the caller's identity.
#[derive(Debug)]
enum Grant {
    /// A service principal with a client secret.
    ClientSecret { client_id: String, secret: Secret },
    /// A workload identity. The file is read for each request, because the platform rotates it.
    FederatedToken { client_id: String, file: String },
    /// The managed identity of an App Service, which provides a secret in `IDENTITY_HEADER`.
    AppService { identity_header: Secret },
    /// The managed identity of a virtual machine.
    VirtualMachine,
}

impl TokenSource {
    /// Prepares the token request for `resolved.method`, which must be one that uses tokens.
    pub fn new(resolved: &Resolved, http: Settings) -> Result<Self> {
        let (url, grant) = if resolved.method == Method::ManagedIdentity {
            managed_identity(resolved)?
        } else {
            service_principal(resolved)?
        };
        Ok(Self { client: Client::new(url.clone(), http), url, grant })
    }

    /// Requests a token, with retries, and returns it with its expiry time.
    pub async fn fetch(&self) -> Result<(Secret, SystemTime)> {
        self.client.retrying(|| self.fetch_once()).await
    }

    async fn fetch_once(&self) -> Result<(Secret, SystemTime)> {
        let response = self.client.send(self.request()?, Duration::ZERO).await?;
        let status = response.status();
        let json: Value = serde_json::from_slice(&response.bytes().await?).unwrap_or_default();
        if status.is_success()
            && let Some(token) = json["access_token"].as_str()
            // The token will be sent in a header.
            && token.bytes().all(|byte| byte.is_ascii_graphic())
            && let Some(expiry) = expiry(&json)
        {
            return Ok((token.into(), expiry));
        }
        Err(self.token_error(status, &json))
    }

    fn token_error(&self, status: StatusCode, json: &Value) -> Error {
        let description = json["error_description"].as_str().or(json["error"].as_str());
        let description = description.unwrap_or("the response contains no token");
        let first_line = description.lines().next().unwrap_or("");
        let kind = if self.is_transient(status) {
            ErrorKind::Unavailable
        } else {
            ErrorKind::Unauthenticated
        };
        Error::new(kind, format!("signing in to Azure failed with {status}: {first_line}"))
            .with_hint("check the tenant, the client id and its secret or identity")
    }

    /// Returns whether a token request that failed with `status` should be retried.
    fn is_transient(&self, status: StatusCode) -> bool {
        match status {
            // IMDS responds with 404 while it is being updated. See "Error handling" in
            // https://learn.microsoft.com/entra/identity/managed-identities-azure-resources/how-to-use-vm-token
            StatusCode::NOT_FOUND => matches!(self.grant, Grant::VirtualMachine),
            StatusCode::REQUEST_TIMEOUT | StatusCode::GONE | StatusCode::TOO_MANY_REQUESTS => true,
            _ => status.is_server_error(),
        }
    }

    fn request(&self) -> Result<http::Request<Bytes>> {
        let builder = http::Request::builder().uri(self.url.as_str());
        let request = match &self.grant {
            Grant::ClientSecret { client_id, secret } => {
                client_credentials(builder, client_id, &[("client_secret", secret.expose())])
            }
            Grant::FederatedToken { client_id, file } => {
                let assertion = std::fs::read_to_string(file).map_err(|error| {
                    let message = format!("cannot read the token file {file}: {error}");
                    Error::new(ErrorKind::Unauthenticated, message)
                })?;
                let fields = [
                    ("client_assertion_type", JWT_ASSERTION_TYPE),
                    ("client_assertion", assertion.trim()),
                ];
                client_credentials(builder, client_id, &fields)
            }
            Grant::AppService { identity_header } => {
                builder.header("x-identity-header", identity_header.expose()).body(Bytes::new())
            }
            Grant::VirtualMachine => builder.header("metadata", "true").body(Bytes::new()),
        };
        request.map_err(|error| {
            Error::invalid_input(format!("cannot build the Azure token request: {error}"))
        })
    }
}

/// Returns the token URL and the grant of a managed identity.
fn managed_identity(resolved: &Resolved) -> Result<(Url, Grant)> {
    let settings = &resolved.settings;
    let (grant, api_version) = match settings.get("identity_header") {
        Some(header) => {
            (Grant::AppService { identity_header: header.into() }, APP_SERVICE_API_VERSION)
        }
        None => (Grant::VirtualMachine, IMDS_API_VERSION),
    };
    let mut url = parse_endpoint(settings.get("identity_endpoint").unwrap_or(IMDS_ENDPOINT))?;
    url.query_pairs_mut()
        .append_pair("api-version", api_version)
        .append_pair("resource", STORAGE_RESOURCE);
    if let Some(client_id) = settings.get("client_id") {
        url.query_pairs_mut().append_pair("client_id", client_id);
    }
    Ok((url, grant))
}

/// Returns the token URL and the grant of a service principal.
fn service_principal(resolved: &Resolved) -> Result<(Url, Grant)> {
    let authority = resolved.settings.get("authority_host").unwrap_or(DEFAULT_AUTHORITY);
    let mut url = if authority.contains("://") {
        parse_endpoint(authority)?
    } else {
        parse_endpoint(&format!("https://{authority}"))?
    };
    let tenant_id = resolved.required("tenant_id")?;
    // This fails only for a URL without a path, which an HTTP URL never is.
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend([tenant_id, "oauth2", "v2.0", "token"]);
    }
    let client_id = resolved.required("client_id")?.to_owned();
    let grant = if resolved.method == Method::ClientSecret {
        let secret = resolved.required("client_secret")?.into();
        Grant::ClientSecret { client_id, secret }
    } else {
        let file = resolved.required("federated_token_file")?.to_owned();
        Grant::FederatedToken { client_id, file }
    };
    Ok((url, grant))
}

/// Builds an OAuth 2 client credentials request, in which `fields` authenticate the client.
///
/// See <https://www.rfc-editor.org/rfc/rfc6749#section-4.4>.
fn client_credentials(
    builder: http::request::Builder,
    client_id: &str,
    fields: &[(&str, &str)],
) -> http::Result<http::Request<Bytes>> {
    let form = form_urlencoded::Serializer::new(String::new())
        .append_pair("grant_type", "client_credentials")
        .append_pair("client_id", client_id)
        .append_pair("scope", &format!("{STORAGE_RESOURCE}.default"))
        .extend_pairs(fields)
        .finish();
    builder
        .method("POST")
        .header("content-type", "application/x-www-form-urlencoded")
        .body(form.into())
}

/// Returns the expiry time in a token response.
///
/// Entra ID sends the lifetime in `expires_in`. Managed identity endpoints send a Unix time in
/// `expires_on`, which takes precedence: they cache tokens, and their `expires_in` counts from when
/// the token was issued.
pub(crate) fn expiry(json: &Value) -> Option<SystemTime> {
    if let Some(since_epoch) = seconds(&json["expires_on"])
        && let Some(expiry) = SystemTime::UNIX_EPOCH.checked_add(since_epoch)
    {
        return Some(expiry);
    }
    SystemTime::now().checked_add(seconds(&json["expires_in"])?)
}

/// Reads a number of seconds, which some endpoints send as a string.
fn seconds(value: &Value) -> Option<Duration> {
    let seconds = match value {
        Value::String(text) => text.parse().ok()?,
        other => other.as_u64()?,
    };
    Some(Duration::from_secs(seconds))
}

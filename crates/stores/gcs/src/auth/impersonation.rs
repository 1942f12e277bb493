//! Acts as a service account without its key, through the IAM Service Account Credentials API.
//!
//! See <https://cloud.google.com/iam/docs/reference/credentials/rest/v1/projects.serviceAccounts>.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::json;
use url::Url;
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::parse_time;

use super::file::{Fields, parse_url};
use super::token_client::{FORBIDDEN_CODE, TokenClient, TokenRequest, hint_if_refused};
use super::{AccessToken, CachedLogin, Login, SCOPE, unauthenticated};

/// A service account's resource name is this, followed by its email address.
const RESOURCE_PREFIX: &str = "projects/-/serviceAccounts/";
/// The longest lifetime of a token, unless an organisation's policy extends it.
const DEFAULT_LIFETIME_SECONDS: u64 = 3600;

/// A service account in the IAM API.
pub(super) struct IamAccount {
    pub email: String,
    /// A method's URL is this, a colon, and the method's name.
    url: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SignBlobResponse {
    signed_blob: String,
}

impl IamAccount {
    pub fn new(iam_endpoint: &Url, email: &str) -> Result<Self> {
        // The address becomes part of a URL's path.
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "@.-_".contains(c);
        if email.is_empty() || !email.chars().all(is_allowed) {
            return Err(Error::invalid_input(
                "a service account must be given by its email address, \
                 such as name@project.iam.gserviceaccount.com",
            ));
        }
        let endpoint = iam_endpoint.as_str().trim_end_matches('/');
        Ok(Self { email: email.to_owned(), url: format!("{endpoint}/v1/{RESOURCE_PREFIX}{email}") })
    }

    /// Reads the account from a credentials file.
    pub fn from_file(fields: Fields) -> Result<Self> {
        let method_url = fields.url("service_account_impersonation_url")?;
        let Some(url) = method_url.as_str().strip_suffix(":generateAccessToken") else {
            let message = "`service_account_impersonation_url` must end in `:generateAccessToken`";
            return Err(unauthenticated(message));
        };
        let email = url.rsplit('/').next().unwrap_or("").replace("%40", "@");
        Ok(Self { email, url: url.to_owned() })
    }

    fn method_url(&self, method: &str) -> Result<Url> {
        parse_url(&format!("{}:{method}", self.url), "iam_endpoint")
    }

    /// Has IAM sign `message` with the account's key, on behalf of the holder of `token`.
    pub async fn sign(
        &self,
        client: &TokenClient,
        token: &Secret,
        delegates: &[String],
        message: &[u8],
    ) -> Result<Vec<u8>> {
        let body = json!({ "delegates": delegates, "payload": BASE64_STANDARD.encode(message) });
        let request = TokenRequest::json(&self.method_url("signBlob")?, &body).bearer(token);
        let purpose = format!("sign as {}", self.email);
        let response: SignBlobResponse = match client.fetch_json(&purpose, &request).await {
            Ok(response) => response,
            Err(error) if error.code() == Some(FORBIDDEN_CODE) => {
                let hint = "grant roles/iam.serviceAccountTokenCreator on that account, \
                            and enable the IAM Service Account Credentials API";
                return Err(error.with_kind(ErrorKind::PermissionDenied).with_hint(hint));
            }
            Err(error) => return Err(error),
        };
        BASE64_STANDARD.decode(response.signed_blob).map_err(|_| {
            Error::new(ErrorKind::InvalidData, "IAM returned a signature that is not base64")
        })
    }
}

/// A login that acts as a service account.
pub(super) struct Impersonation {
    source: CachedLogin,
    pub account: IamAccount,
    /// The resource names of the accounts between the source and `account`, in order.
    delegates: Vec<String>,
    lifetime_seconds: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct GenerateTokenResponse {
    access_token: String,
    expire_time: String,
}

impl Impersonation {
    /// `accounts` is an email address, or a chain of them with commas between, as `gcloud` takes it.
    pub fn from_option(source: Login, accounts: &str, iam_endpoint: &Url) -> Result<Self> {
        let mut delegates = Vec::new();
        let mut target = accounts;
        while let Some((delegate, rest)) = target.split_once(',') {
            delegates.push(resource_name(&IamAccount::new(iam_endpoint, delegate.trim())?.email));
            target = rest;
        }
        Ok(Self {
            source: CachedLogin::new(source),
            account: IamAccount::new(iam_endpoint, target.trim())?,
            delegates,
            lifetime_seconds: DEFAULT_LIFETIME_SECONDS,
        })
    }

    /// Reads the fields of an `impersonated_service_account` or `external_account` file.
    pub fn from_file(source: Login, fields: Fields) -> Result<Self> {
        let mut delegates = Vec::new();
        for delegate in fields.0["delegates"].as_array().into_iter().flatten() {
            let Some(delegate) = delegate.as_str() else {
                return Err(unauthenticated("`delegates` must be a list of service accounts"));
            };
            delegates.push(resource_name(delegate));
        }
        let lifetime = &fields.0["service_account_impersonation"]["token_lifetime_seconds"];
        Ok(Self {
            source: CachedLogin::new(source),
            account: IamAccount::from_file(fields)?,
            delegates,
            lifetime_seconds: lifetime.as_u64().unwrap_or(DEFAULT_LIFETIME_SECONDS),
        })
    }

    pub fn describe(&self) -> String {
        format!("{}, impersonated with {}", self.account.email, self.source.login.describe())
    }

    pub async fn fetch_token(&self, client: &TokenClient) -> Result<AccessToken> {
        let body = json!({
            "delegates": self.delegates,
            "scope": [SCOPE],
            "lifetime": format!("{}s", self.lifetime_seconds),
        });
        let source_token = self.source.token(client).await?;
        let url = self.account.method_url("generateAccessToken")?;
        let request = TokenRequest::json(&url, &body).bearer(&source_token);
        let purpose = format!("impersonate {}", self.account.email);
        let response: GenerateTokenResponse = match client.fetch_json(&purpose, &request).await {
            Ok(response) => response,
            Err(error) => {
                // The source's token may have been revoked, so the next attempt gets a new one.
                self.source.cache.reject(&source_token).await;
                let hint = "the login needs roles/iam.serviceAccountTokenCreator on that account, \
                            or roles/iam.workloadIdentityUser if it is federated";
                return Err(hint_if_refused(error, hint));
            }
        };
        Ok(AccessToken {
            token: response.access_token.into(),
            expires_at: parse_time(&response.expire_time),
        })
    }

    /// Signs `message` as the account, with the source's permissions.
    pub async fn sign(&self, client: &TokenClient, message: &[u8]) -> Result<Vec<u8>> {
        let token = self.source.token(client).await?;
        self.account.sign(client, &token, &self.delegates, message).await
    }
}

/// IAM wants a delegate's resource name, but `gcloud` may write only its email address.
fn resource_name(account: &str) -> String {
    if account.starts_with("projects/") {
        return account.to_owned();
    }
    format!("{RESOURCE_PREFIX}{account}")
}

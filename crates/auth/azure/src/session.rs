//! Resolves Azure settings into one service's account, endpoint and self-refreshing credentials.

use std::sync::Arc;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use url::{Host, Url};
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::CredentialCache;
use wharf_net::http::Settings;

use crate::AzureAuth;
use crate::cli::AzureCli;
use crate::resolve::{Method, Resolved, no_credentials};
use crate::token::TokenSource;

/// The credential with which a request is authorised.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Credential {
    /// No credential.
    Anonymous,
    /// The account's shared key, in base64.
    Key(Secret),
    /// A shared access signature, as a URL-encoded query without the leading `?`.
    Sas(Secret),
    /// An access token from Microsoft Entra ID.
    Bearer(Secret),
}

impl Credential {
    /// Appends the signature to the query of `url` if this is a SAS. Otherwise returns `url`
    /// unchanged.
    pub fn with_sas(&self, url: String) -> String {
        let Self::Sas(token) = self else { return url };
        let separator = if url.contains('?') { '&' } else { '?' };
        format!("{url}{separator}{}", token.expose())
    }
}

/// The Azure settings of one backend, with credentials that are refreshed automatically.
#[derive(Debug)]
pub struct Session {
    account: String,
    endpoint: Url,
    source: Source,
    description: String,
}

#[derive(Debug)]
enum Source {
    Fixed(Arc<Credential>),
    Tokens { issuer: Issuer, cache: CredentialCache<Credential> },
}

/// Where access tokens come from.
#[derive(Debug)]
enum Issuer {
    Service(Box<TokenSource>),
    Cli(AzureCli),
}

impl Issuer {
    async fn fetch(&self) -> Result<(Secret, SystemTime)> {
        match self {
            Self::Service(source) => source.fetch().await,
            Self::Cli(cli) => cli.fetch().await,
        }
    }
}

impl Session {
    /// Resolves the settings for `service`, which is `blob` or `queue`. No request is made.
    ///
    /// # Errors
    ///
    /// Returns `Unauthenticated` if the credentials are missing, incomplete or malformed, and
    /// `InvalidInput` if a connection string or an endpoint is invalid.
    pub fn new(
        auth: &AzureAuth,
        service: &str,
        endpoint: Option<&str>,
        http: Settings,
    ) -> Result<Self> {
        let mut resolved = Resolved::new(&auth.0, |name| std::env::var(name).ok())?;
        if let Some(url) = endpoint {
            resolved.settings.set(format!("{service}_endpoint"), url);
        }
        let fixed = |credential| Source::Fixed(Arc::new(credential));
        let tokens = |issuer| Source::Tokens { issuer, cache: CredentialCache::default() };
        let source = match resolved.method {
            Method::Anonymous => fixed(Credential::Anonymous),
            Method::Key => fixed(key_credential(&resolved)?),
            Method::Sas => fixed(sas_credential(resolved.required("sas_token")?)?),
            Method::ClientSecret | Method::FederatedToken | Method::ManagedIdentity => {
                tokens(Issuer::Service(Box::new(TokenSource::new(&resolved, http)?)))
            }
            Method::AzureCli => tokens(Issuer::Cli(AzureCli::new(&resolved)?)),
        };
        let endpoint = resolved.endpoint(service)?;
        // The user's token opens all of their accounts, so it is sent in clear text only on request.
        if resolved.is_fallback() && !is_confidential(&endpoint) {
            return Err(no_credentials());
        }
        let account = match resolved.settings.get("account") {
            Some(account) => account.trim().to_owned(),
            None => account_of(&endpoint).to_owned(),
        };
        Ok(Self { account, endpoint, source, description: resolved.describe() })
    }

    /// Returns the name of the storage account.
    pub fn account(&self) -> &str {
        &self.account
    }

    /// Returns the service's base URL.
    pub fn endpoint(&self) -> &Url {
        &self.endpoint
    }

    /// Says what kind of credentials are in use, and where they came from. It has no secret.
    pub fn describe(&self) -> &str {
        &self.description
    }

    /// Returns whether requests are signed with the account's shared key.
    pub fn signs_with_key(&self) -> bool {
        match &self.source {
            Source::Fixed(credential) => matches!(**credential, Credential::Key(_)),
            Source::Tokens { .. } => false,
        }
    }

    /// Returns the current credential, first fetching a token if that is necessary.
    pub async fn credential(&self) -> Result<Arc<Credential>> {
        match &self.source {
            Source::Fixed(credential) => Ok(credential.clone()),
            Source::Tokens { issuer, cache } => {
                let fetch = async {
                    // The token request was already retried, so the caller must not retry it again.
                    let (token, expiry) =
                        issuer.fetch().await.map_err(|error| error.with_retryable(false))?;
                    Ok((Credential::Bearer(token), Some(expiry)))
                };
                cache.get(fetch).await
            }
        }
    }

    /// Replaces a token that the service rejected. Concurrent callers share one token request.
    ///
    /// Returns whether the new credential differs, in which case the request is worth repeating.
    pub async fn renew(&self, stale: &Arc<Credential>) -> Result<bool> {
        if let Source::Tokens { cache, .. } = &self.source {
            cache.reject(stale).await;
        }
        Ok(self.credential().await? != *stale)
    }
}

/// Whether requests to `endpoint` are encrypted, or never leave this machine.
fn is_confidential(endpoint: &Url) -> bool {
    let is_loopback = match endpoint.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        Some(Host::Domain(name)) => name == "localhost",
        None => false,
    };
    endpoint.scheme() == "https" || is_loopback
}

fn unauthenticated(message: &str) -> Error {
    Error::new(ErrorKind::Unauthenticated, message)
}

fn key_credential(resolved: &Resolved) -> Result<Credential> {
    let account = resolved.required("account")?;
    let key = resolved.required("account_key")?;
    // The account name is sent in the `Authorization` header.
    if !account.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(unauthenticated(
            "the Azure account name contains a space or a control character",
        ));
    }
    if BASE64_STANDARD.decode(key).is_err() {
        return Err(unauthenticated("the Azure account key is not base64")
            .with_hint("check that the whole key was copied"));
    }
    Ok(Credential::Key(key.into()))
}

/// Accepts a SAS token with or without its `?`, or a whole SAS URL.
fn sas_credential(token: &str) -> Result<Credential> {
    let query = token.rsplit_once('?').map_or(token, |(_, query)| query);
    let is_query = query.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'#');
    let has_signature = query.split('&').any(|pair| pair.starts_with("sig="));
    if !is_query || !has_signature {
        return Err(unauthenticated("the SAS token is malformed or has no `sig`")
            .with_hint("in a shell, quote the token, or it is cut off at the first `&`"));
    }
    // A signature that was pasted in decoded form contains `+`, which a server would read as a
    // space.
    Ok(Credential::Sas(query.replace('+', "%2B").into()))
}

/// Infers the account from an endpoint. Azurite has it in the path, and Azure in the host name.
fn account_of(endpoint: &Url) -> &str {
    if let Some(mut segments) = endpoint.path_segments()
        && let Some(first) = segments.next()
        && !first.is_empty()
    {
        return first;
    }
    let host = endpoint.host_str().unwrap_or("");
    host.split('.').next().unwrap_or("")
}

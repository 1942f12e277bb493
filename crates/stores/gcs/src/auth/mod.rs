//! Google credentials: finding a login, turning it into access tokens, and signing with it.
//!
//! `object_store` makes the tokens for a service account's key. The other logins are implemented
//! here, because it lacks them or sends their requests to fixed addresses.

mod aws;
mod discovery;
mod executable;
mod external;
mod file;
mod impersonation;
mod metadata;
mod service_account;
mod token_client;
mod user;

use std::sync::Arc;
use std::time::SystemTime;

use url::Url;
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::CredentialCache;
use wharf_net::http::Settings;

pub(crate) use self::discovery::CredentialSource;
use self::discovery::FoundLogin;
use self::external::ExternalAccount;
use self::impersonation::{IamAccount, Impersonation};
use self::metadata::MetadataServer;
use self::service_account::ServiceAccount;
use self::token_client::TokenClient;
use self::user::UserLogin;

/// The OAuth scope that leaves all decisions to IAM.
const SCOPE: &str = "https://www.googleapis.com/auth/cloud-platform";

/// Reads an environment variable. An empty one counts as unset.
pub(crate) fn env_var(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn unauthenticated(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Unauthenticated, message)
}

struct AccessToken {
    token: Secret,
    expires_at: Option<SystemTime>,
}

/// A way to get access tokens.
enum Login {
    AccessToken(Secret),
    ServiceAccount(ServiceAccount),
    User(UserLogin),
    MetadataServer(MetadataServer),
    External(Box<ExternalAccount>),
    Impersonated(Box<Impersonation>),
}

impl Login {
    async fn fetch_token(&self, client: &TokenClient) -> Result<AccessToken> {
        match self {
            Self::AccessToken(token) => Ok(AccessToken { token: token.clone(), expires_at: None }),
            Self::ServiceAccount(account) => account.fetch_token().await,
            Self::User(user) => user.fetch_token(client).await,
            Self::MetadataServer(server) => server.fetch_token(client).await,
            Self::External(account) => account.fetch_token(client).await,
            Self::Impersonated(impersonation) => impersonation.fetch_token(client).await,
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::AccessToken(_) => "an access token".to_owned(),
            Self::ServiceAccount(account) => format!("the key of {}", account.email),
            Self::User(_) => "a user's login".to_owned(),
            Self::MetadataServer(_) => "this machine's service account".to_owned(),
            Self::External(account) => account.describe(),
            Self::Impersonated(impersonation) => impersonation.describe(),
        }
    }
}

/// A login and its current access token.
struct CachedLogin {
    login: Login,
    cache: CredentialCache<Secret>,
}

impl CachedLogin {
    fn new(login: Login) -> Self {
        Self { login, cache: CredentialCache::default() }
    }

    async fn token(&self, client: &TokenClient) -> Result<Arc<Secret>> {
        let fetch = async {
            // The future is boxed because an impersonation gets its source's token from here too.
            let fetched = Box::pin(self.login.fetch_token(client)).await?;
            Ok((fetched.token, fetched.expires_at))
        };
        self.cache.get(fetch).await
    }
}

/// The credentials of a store.
pub(crate) struct Credentials {
    current: CachedLogin,
    origin: String,
    iam_endpoint: Url,
    client: TokenClient,
}

impl Credentials {
    /// Loads the credentials without any request. Returns `None` for anonymous access.
    pub fn load(
        source: CredentialSource,
        impersonate: Option<&str>,
        iam_endpoint: Url,
        http: &Settings,
    ) -> Result<Option<Self>> {
        let Some(FoundLogin { mut login, origin }) = discovery::find(source, http)? else {
            if impersonate.is_some() {
                let message =
                    "`impersonate_service_account` and `anonymous` cannot be used together";
                return Err(Error::invalid_input(message));
            }
            return Ok(None);
        };
        if let Some(accounts) = impersonate {
            let impersonation = Impersonation::from_option(login, accounts, &iam_endpoint)?;
            login = Login::Impersonated(Box::new(impersonation));
        }
        let current = CachedLogin::new(login);
        Ok(Some(Self { current, origin, iam_endpoint, client: TokenClient::new(http) }))
    }

    /// Returns an access token, which is fetched once for all tasks and renewed before it expires.
    pub async fn token(&self) -> Result<Arc<Secret>> {
        self.current.token(&self.client).await
    }

    /// Discards a token that the service rejected. Returns whether a different one can be fetched.
    pub async fn reject(&self, token: &Arc<Secret>) -> bool {
        if matches!(self.current.login, Login::AccessToken(_) | Login::ServiceAccount(_)) {
            return false;
        }
        self.current.cache.reject(token).await;
        true
    }

    /// Says what the credentials are and where they came from, without any secret.
    pub fn describe(&self) -> String {
        format!("{}, from {}", self.current.login.describe(), self.origin)
    }

    /// Whether the credentials stand for a service account. Only those have keys to sign with.
    pub fn can_sign(&self) -> bool {
        matches!(
            self.current.login,
            Login::ServiceAccount(_) | Login::MetadataServer(_) | Login::Impersonated(_)
        )
    }

    /// Returns the email address of the service account that [`Credentials::sign`] signs as.
    pub async fn signer_email(&self) -> Result<String> {
        match &self.current.login {
            Login::ServiceAccount(account) => Ok(account.email.clone()),
            Login::MetadataServer(server) => server.email(&self.client).await,
            Login::Impersonated(impersonation) => Ok(impersonation.account.email.clone()),
            other => Err(cannot_sign(&other.describe())),
        }
    }

    /// Signs `message` with RSA and SHA-256: locally if there is a key, and otherwise through IAM.
    pub async fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        let client = &self.client;
        match &self.current.login {
            Login::ServiceAccount(account) => account.sign(message),
            Login::MetadataServer(server) => {
                let account = IamAccount::new(&self.iam_endpoint, &server.email(client).await?)?;
                account.sign(client, &*self.token().await?, &[], message).await
            }
            Login::Impersonated(impersonation) => match impersonation.sign(client, message).await {
                // The role Workload Identity User can get the account's tokens, but cannot sign.
                // The account is then usually allowed to sign for itself.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                    impersonation.account.sign(client, &*self.token().await?, &[], message).await
                }
                result => result,
            },
            other => Err(cannot_sign(&other.describe())),
        }
    }
}

/// The error for credentials that have no key to sign with. `credentials` describes them.
pub(crate) fn cannot_sign(credentials: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{credentials} cannot sign a URL"))
        .with_hint("use a service account's key, or set `impersonate_service_account`")
}

//! Supplies the `Authorization` header of a session: fixed credentials, a token that is
//! refreshed, or a password.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures::future::BoxFuture;
use http::HeaderValue;
use wharf_core::{Error, Result, Secret};

#[cfg(feature = "digest")]
use super::digest::PasswordLogin;
use crate::CredentialCache;

/// The credentials of a [`Session`](super::Session). The default is none. Clones share their token.
#[derive(Clone, Debug, Default)]
pub struct Authorization(Credentials);

#[derive(Clone, Debug, Default)]
enum Credentials {
    #[default]
    None,
    Fixed(Arc<HeaderValue>),
    Refreshing(Arc<CachedToken>),
    #[cfg(feature = "digest")]
    Password(Arc<PasswordLogin>),
}

#[derive(Debug)]
struct CachedToken {
    source: Box<dyn TokenSource>,
    header: CredentialCache<HeaderValue>,
}

/// Fetches bearer tokens.
pub(super) trait TokenSource: Debug + Send + Sync + 'static {
    fn fetch(&self) -> BoxFuture<'_, Result<AccessToken>>;
}

pub(super) struct AccessToken {
    pub token: Secret,
    pub expires_at: Option<SystemTime>,
}

impl Authorization {
    /// Uses HTTP Basic authentication.
    pub fn basic(user: &str, password: &str) -> Result<Self> {
        Ok(Self(Credentials::Fixed(basic_header(user, password)?.into())))
    }

    /// Uses Basic authentication until the server asks for Digest authentication.
    #[cfg(feature = "digest")]
    pub fn basic_or_digest(user: &str, password: &str) -> Result<Self> {
        let login = PasswordLogin::new(user, password, Some(basic_header(user, password)?));
        Ok(Self(Credentials::Password(login.into())))
    }

    /// Uses only Digest authentication, which never sends the password itself.
    #[cfg(feature = "digest")]
    pub fn digest(user: &str, password: &str) -> Self {
        Self(Credentials::Password(PasswordLogin::new(user, password, None).into()))
    }

    /// Returns the login, if the header depends on the request and on the server's challenges.
    #[cfg(feature = "digest")]
    pub(super) fn password_login(&self) -> Option<&PasswordLogin> {
        match &self.0 {
            Credentials::Password(login) => Some(login),
            _ => None,
        }
    }

    /// Uses a fixed bearer token, or no credentials if `token` is `None`.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` if the token cannot be sent in a header.
    pub fn bearer(token: Option<&Secret>) -> Result<Self> {
        let Some(token) = token else { return Ok(Self::default()) };
        Ok(Self(Credentials::Fixed(header_value("Bearer", token.expose())?.into())))
    }

    /// Uses bearer tokens from `source`, each until it expires or is rejected.
    pub(super) fn refreshing(source: impl TokenSource) -> Self {
        let token = CachedToken { source: Box::new(source), header: CredentialCache::default() };
        Self(Credentials::Refreshing(Arc::new(token)))
    }

    /// Returns the header to send, first fetching a token if that is necessary.
    pub(super) async fn header(&self) -> Result<Option<Arc<HeaderValue>>> {
        match &self.0 {
            Credentials::None => Ok(None),
            #[cfg(feature = "digest")]
            Credentials::Password(_) => Ok(None),
            Credentials::Fixed(value) => Ok(Some(value.clone())),
            Credentials::Refreshing(cached) => {
                let fetch = async {
                    let AccessToken { token, expires_at } = cached.source.fetch().await?;
                    Ok((header_value("Bearer", token.expose())?, expires_at))
                };
                cached.header.get(fetch).await.map(Some)
            }
        }
    }

    /// Discards a header that the server rejected. Returns whether a new one can be fetched.
    pub(super) async fn invalidate(&self, rejected: &Arc<HeaderValue>) -> bool {
        let Credentials::Refreshing(cached) = &self.0 else { return false };
        cached.header.reject(rejected).await;
        true
    }
}

fn basic_header(user: &str, password: &str) -> Result<HeaderValue> {
    header_value("Basic", &BASE64_STANDARD.encode(format!("{user}:{password}")))
}

fn header_value(scheme: &str, token: &str) -> Result<HeaderValue> {
    let mut value = HeaderValue::try_from(format!("{scheme} {token}"))
        .map_err(|_| Error::invalid_input("the token contains a control character"))?;
    // This hides the value from `Debug`.
    value.set_sensitive(true);
    Ok(value)
}

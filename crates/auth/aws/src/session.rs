//! Resolves AWS settings into one service's region, endpoint and self-refreshing credentials.

use std::sync::Arc;
use std::time::SystemTime;

use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::CredentialCache;

use crate::AwsAuth;
use crate::chain::{self, Route};

/// The region to use if none is configured.
const DEFAULT_REGION: &str = "us-east-1";
/// As many as `aws configure list` shows.
const SHOWN_ID_CHARS: usize = 4;

/// The credentials with which requests are signed.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Keys {
    /// The access key id.
    pub id: String,
    /// The secret access key.
    pub secret: Secret,
    /// The session token, if the credentials are temporary.
    pub token: Option<Secret>,
    /// Where they came from, such as "the environment".
    source: String,
}

/// The AWS settings of one backend, with credentials that are refreshed automatically.
#[derive(Debug)]
pub struct Session {
    auth: AwsAuth,
    /// `None` if nothing names a region.
    region: Option<String>,
    keys: CredentialCache<Keys>,
}

impl Session {
    /// Resolves the region from `auth`, the environment and the shared files. No request is made.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` if the settings conflict, or the region's name is invalid.
    pub async fn new(auth: AwsAuth) -> Result<Self> {
        auth.check()?;
        let region = match &auth.region {
            Some(region) => Some(region.clone()),
            None => chain::region(auth.profile.as_deref()).await,
        };
        if let Some(region) = &region
            && !Self::is_region(region)
        {
            return Err(Error::invalid_input(format!("{region:?} is not the name of a region")));
        }
        Ok(Self { auth, region, keys: CredentialCache::default() })
    }

    /// Returns whether `text` is a valid region name, and so is safe to use in a host name.
    pub fn is_region(text: &str) -> bool {
        !text.is_empty()
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    }

    /// Returns the configured region, or else `us-east-1`.
    pub fn region(&self) -> &str {
        self.region.as_deref().unwrap_or(DEFAULT_REGION)
    }

    /// Returns whether the region was set for this backend, and not in the environment or a profile.
    pub fn has_explicit_region(&self) -> bool {
        self.auth.region.is_some()
    }

    /// Uses the region of this EC2 instance, if no region is configured.
    pub async fn fall_back_to_instance_region(&mut self, route: &Route) {
        if self.region.is_none() {
            self.region = chain::instance_region(route).await.filter(|name| Self::is_region(name));
        }
    }

    /// Loads the credentials, and says where they came from. Only the end of the key's ID is shown.
    pub async fn describe_credentials(&self) -> Result<String> {
        let Some(keys) = self.keys().await? else { return Ok("none (anonymous)".to_owned()) };
        // The ID has been checked to be ASCII.
        let id_suffix = &keys.id[keys.id.len().saturating_sub(SHOWN_ID_CHARS)..];
        let kind = if keys.token.is_some() { "temporary access key" } else { "access key" };
        Ok(format!("{kind} ending in {id_suffix}, from {}", keys.source))
    }

    /// Returns the `explicit` endpoint, or else the settings for `service` in the environment or
    /// profile.
    pub async fn route(&self, service: &str, explicit: Option<String>) -> Route {
        match explicit {
            Some(_) => Route { endpoint: explicit, ..Route::default() },
            None => chain::route(self.auth.profile.as_deref(), self.region(), service).await,
        }
    }

    /// Returns the path in `AWS_CA_BUNDLE`, if that is set.
    pub fn ca_bundle() -> Option<std::path::PathBuf> {
        std::env::var_os("AWS_CA_BUNDLE").filter(|file| !file.is_empty()).map(Into::into)
    }

    /// Returns whether requests are sent unsigned.
    pub fn is_anonymous(&self) -> bool {
        self.auth.anonymous
    }

    /// Returns the current credentials, or `None` for anonymous access.
    ///
    /// # Errors
    ///
    /// Returns `Unauthenticated` if no valid credentials can be loaded.
    pub async fn keys(&self) -> Result<Option<Arc<Keys>>> {
        if self.auth.anonymous {
            return Ok(None);
        }
        self.keys.get(self.load_keys()).await.map(Some)
    }

    /// Returns the explicit keys or else those of the provider chain, and their expiry time.
    async fn load_keys(&self) -> Result<(Keys, Option<SystemTime>)> {
        if let Some((id, secret)) = self.auth.keys.clone() {
            let token = self.auth.session_token.clone();
            let keys = Keys { id, secret, token, source: "the options".to_owned() };
            keys.validate()?;
            return Ok((keys, None));
        }
        let profile = self.auth.profile.as_deref();
        // Boxing keeps the SDK's large future out of the future of every request.
        let credentials = Box::pin(chain::credentials(profile, self.region())).await?;
        let keys = Keys {
            id: credentials.access_key_id().to_owned(),
            secret: credentials.secret_access_key().into(),
            token: credentials.session_token().map(Secret::from),
            source: chain::source_of(&credentials, profile),
        };
        keys.validate()?;
        Ok((keys, credentials.expiry()))
    }

    /// Reloads credentials that the service rejected as expired. Concurrent callers share one
    /// reload.
    ///
    /// Returns whether the new credentials differ, in which case the request is worth repeating.
    pub async fn renew(&self, stale: &Arc<Keys>) -> Result<bool> {
        self.keys.reject(stale).await;
        Ok(self.keys().await?.is_some_and(|keys| keys != *stale))
    }
}

impl Keys {
    /// Checks that the key id and the session token can be sent in HTTP headers.
    fn validate(&self) -> Result<()> {
        let token = self.token.as_ref().map_or("", Secret::expose);
        if self.id.bytes().chain(token.bytes()).all(|byte| byte.is_ascii_graphic()) {
            return Ok(());
        }
        let message = "the AWS access key id or session token contains a space, a line break \
                       or non-ASCII text";
        Err(Error::new(ErrorKind::Unauthenticated, message))
    }
}

//! `AwsAuth`, the user's choice of AWS credentials and region.

use wharf_core::{Error, Options, Result, Secret};

/// The AWS credentials and region to use. Pass it to the `auth` method of an S3 or SQS builder.
///
/// ```
/// use wharf_aws_auth::AwsAuth;
///
/// let auth = AwsAuth::profile("backup").region("eu-north-1");
/// ```
#[derive(Clone, Debug, Default)]
pub struct AwsAuth {
    pub(crate) keys: Option<(String, Secret)>,
    pub(crate) session_token: Option<Secret>,
    pub(crate) profile: Option<String>,
    pub(crate) anonymous: bool,
    pub(crate) region: Option<String>,
}

impl AwsAuth {
    /// The names of the options that [`AwsAuth::apply`] reads.
    #[doc(hidden)]
    pub const OPTIONS: &[&str] =
        &["access_key_id", "anonymous", "profile", "region", "secret_access_key", "session_token"];

    /// Uses the standard AWS credential chain. This is the default.
    ///
    /// The chain tries environment variables, the shared config and credentials files (including
    /// roles, SSO, `aws login` and credential processes), a web identity token, a container role and an instance
    /// role.
    pub fn from_env() -> Self {
        Self::default()
    }

    /// Uses this access key, and ignores any other credentials.
    pub fn keys(access_key_id: impl Into<String>, secret_access_key: impl Into<Secret>) -> Self {
        Self { keys: Some((access_key_id.into(), secret_access_key.into())), ..Self::default() }
    }

    /// Uses this profile from the shared files, even if the environment contains an access key.
    pub fn profile(name: impl Into<String>) -> Self {
        Self { profile: Some(name.into()), ..Self::default() }
    }

    /// Uses no credentials, and sends requests unsigned. This is for public data.
    pub fn anonymous() -> Self {
        Self { anonymous: true, ..Self::default() }
    }

    /// Sets the session token that belongs to temporary [keys](AwsAuth::keys).
    #[must_use]
    pub fn session_token(mut self, token: impl Into<Secret>) -> Self {
        self.session_token = Some(token.into());
        self
    }

    /// Sets the region, overriding `AWS_REGION` and the profile.
    #[must_use]
    pub fn region(mut self, region: impl Into<String>) -> Self {
        self.region = Some(region.into());
        self
    }

    /// Overrides each setting that is present in `options`.
    #[doc(hidden)]
    pub fn apply(&mut self, options: &Options) -> Result<()> {
        match (options.get("access_key_id"), options.get("secret_access_key")) {
            (Some(id), Some(secret)) => self.keys = Some((id.to_owned(), secret.into())),
            (None, None) => {}
            _ => {
                let message =
                    "the options `access_key_id` and `secret_access_key` must be set together";
                return Err(Error::invalid_input(message));
            }
        }
        options.update("session_token", &mut self.session_token);
        options.update("profile", &mut self.profile);
        options.update("region", &mut self.region);
        if let Some(anonymous) = options.flag("anonymous")? {
            self.anonymous = anonymous;
        }
        Ok(())
    }

    /// Rejects combinations of settings that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        if self.session_token.is_some() && self.keys.is_none() {
            return Err(Error::invalid_input(
                "a session token needs an access key id and a secret access key",
            ));
        }
        if self.anonymous && self.keys.is_some() {
            return Err(Error::invalid_input(
                "an access key and anonymous access cannot be used together",
            ));
        }
        Ok(())
    }
}

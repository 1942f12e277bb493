//! Configures and builds a `WebHdfs` store.

use std::sync::Arc;

use wharf_core::{Options, Result, Secret};
use wharf_net::http::{Settings, parse_endpoint};
use wharf_net::http_settings;
use wharf_support::{Op, operation};

use crate::server::{Login, Server};
use crate::store::WebHdfs;

/// The environment variables that name the default user, in order of precedence.
const USER_VARIABLES: [&str; 3] = ["HADOOP_USER_NAME", "USER", "USERNAME"];

/// Builds a [`WebHdfs`] store.
///
/// Await the builder, or call `.wait()`, to get the store. That sends no request.
///
/// # Errors
///
/// Building fails with `InvalidInput` if the URL is not a valid `http://` or `https://` endpoint.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct WebHdfsBuilder {
    url: Secret,
    user: Option<String>,
    token: Option<Secret>,
    atomic: bool,
    http: Settings,
}

impl WebHdfs {
    /// Returns a builder for the name node or gateway at `url`. Leave out the `/webhdfs/v1` suffix.
    pub fn builder(url: impl Into<Secret>) -> WebHdfsBuilder {
        WebHdfsBuilder {
            url: url.into(),
            user: None,
            token: None,
            atomic: true,
            http: Settings::default(),
        }
    }
}

impl WebHdfsBuilder {
    /// Sets the user to act as. The default is `HADOOP_USER_NAME`, or else the local user.
    pub fn user(mut self, user: impl Into<String>) -> Self {
        self.user = Some(user.into());
        self
    }

    /// Authenticates to a secured cluster with a delegation token. The token identifies the user, so
    /// [`WebHdfsBuilder::user`] is then ignored.
    pub fn token(mut self, token: impl Into<Secret>) -> Self {
        self.token = Some(token.into());
        self
    }

    /// Sets whether a file is uploaded under a temporary name and then renamed. The default is `true`.
    ///
    /// `false` writes under the final name, for a server that forbids renames or temporary names.
    /// Readers can then see a partial file, and a failed write can leave one.
    pub fn atomic(mut self, atomic: bool) -> Self {
        self.atomic = atomic;
        self
    }

    /// Returns the option names that [`WebHdfsBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["atomic", "token", "user"], Settings::OPTIONS].concat()
    }

    /// Applies settings from string options.
    ///
    /// # Errors
    ///
    /// Fails if an option is unknown or its value cannot be parsed.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        if let Some(atomic) = options.flag("atomic")? {
            self.atomic = atomic;
        }
        options.update("user", &mut self.user);
        options.update("token", &mut self.token);
        self.http.apply(options)?;
        Ok(self)
    }

    fn into_op(self) -> Op<WebHdfs> {
        Op::new(async move {
            let endpoint = parse_endpoint(self.url.expose())?;
            let login = if let Some(token) = self.token {
                Login::DelegationToken(token)
            } else if let Some(user) = self.user.or_else(default_user) {
                Login::User(user)
            } else {
                Login::Anonymous
            };
            Ok(WebHdfs(Arc::new(Server::new(endpoint, login, self.atomic, &self.http))))
        })
    }
}

fn default_user() -> Option<String> {
    USER_VARIABLES.iter().find_map(|name| std::env::var(name).ok())
}

operation!(WebHdfsBuilder => WebHdfs);
http_settings!(WebHdfsBuilder);

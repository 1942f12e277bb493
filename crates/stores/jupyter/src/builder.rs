//! Configures and builds a `Jupyter` store.

use wharf_core::{Options, Result, Secret};
use wharf_net::http::{Authorization, Settings, parse_endpoint};
use wharf_net::http_settings;
use wharf_support::{Op, operation};

use crate::Jupyter;
use crate::server::Server;

/// A builder for a [`Jupyter`] store. Awaiting it makes no request.
///
/// # Errors
///
/// `InvalidInput` if the server's URL is malformed.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct JupyterBuilder {
    url: Secret,
    token: Option<Secret>,
    atomic: bool,
    http: Settings,
}

impl Jupyter {
    /// Returns a builder for the store for the server whose base URL is `url`.
    pub fn builder(url: impl Into<Secret>) -> JupyterBuilder {
        JupyterBuilder { url: url.into(), token: None, atomic: true, http: Settings::default() }
    }
}

impl JupyterBuilder {
    /// Sets the token to authenticate with.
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

    /// Returns the names of the options that [`JupyterBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["atomic", "endpoint", "token"], Settings::OPTIONS].concat()
    }

    /// Applies options that are given as text. `endpoint` is the base URL.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an option is unknown, or its value is invalid.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        if let Some(atomic) = options.flag("atomic")? {
            self.atomic = atomic;
        }
        options.update("token", &mut self.token);
        if let Some(endpoint) = options.get("endpoint") {
            self.url = Secret::from(endpoint);
        }
        self.http.apply(options)?;
        Ok(self)
    }

    fn into_op(self) -> Op<Jupyter> {
        Op::new(async move {
            let base_url = parse_endpoint(self.url.expose())?;
            let authorization = Authorization::bearer(self.token.as_ref())?;
            Ok(Jupyter(Server::new(base_url, authorization, self.atomic, &self.http).into()))
        })
    }
}

operation!(JupyterBuilder => Jupyter);
http_settings!(JupyterBuilder);

//! Configures and builds a `Dropbox` store.

use wharf_core::{Options, Result, Secret};
use wharf_net::http::{OAuth, Settings, join_url, parse_endpoint};
use wharf_net::{http_settings, oauth_settings};
use wharf_support::{Op, operation};

use crate::Dropbox;
use crate::root::Root;
use crate::server::Server;

const API_URL: &str = "https://api.dropboxapi.com";
const CONTENT_URL: &str = "https://content.dropboxapi.com";

/// A builder for a [`Dropbox`] store. Awaiting it makes no request.
///
/// # Errors
///
/// `InvalidInput` unless exactly one of a refresh token and an access token is set, or if the root is
/// malformed.
#[derive(Debug, Default)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct DropboxBuilder {
    endpoint: Option<Secret>,
    root: Option<String>,
    oauth: OAuth,
    http: Settings,
}

impl Dropbox {
    /// Returns a builder for the store.
    pub fn builder() -> DropboxBuilder {
        DropboxBuilder::default()
    }
}

impl DropboxBuilder {
    /// Sets what paths are relative to:
    ///
    /// - `home`, the default, is the user's own folder, or the app's folder.
    /// - `team` is the team space, which contains the team's folders and the user's own. The token
    ///   needs the scope `account_info.read`. For a user without a team it is the same as `home`.
    /// - Any other value is the id of a namespace, such as a shared folder.
    pub fn path_root(mut self, root: impl Into<String>) -> Self {
        self.root = Some(root.into());
        self
    }

    /// Sends every request to `url` instead of Dropbox's hosts.
    pub fn endpoint(mut self, url: impl Into<Secret>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Returns the names of the options that [`DropboxBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["endpoint", "path_root"], OAuth::OPTIONS, Settings::OPTIONS].concat()
    }

    /// Applies options that are given as text.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an option is unknown, or its value is invalid.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        options.update("endpoint", &mut self.endpoint);
        options.update("path_root", &mut self.root);
        self.oauth.apply(options);
        self.http.apply(options)?;
        Ok(self)
    }

    fn into_op(self) -> Op<Dropbox> {
        Op::new(async move {
            let endpoint = self.endpoint.as_ref().map(Secret::expose);
            let api_url = parse_endpoint(endpoint.unwrap_or(API_URL))?;
            let content_url = parse_endpoint(endpoint.unwrap_or(CONTENT_URL))?;
            let token_url = join_url(&api_url, "oauth2/token");
            let authorization = self.oauth.authorization(token_url, &self.http)?;
            let account = self.oauth.account();
            let root = Root::parse(self.root.as_deref())?;
            let server =
                Server::new(api_url, content_url, &authorization, account, root, &self.http);
            Ok(Dropbox(server.into()))
        })
    }
}

operation!(DropboxBuilder => Dropbox);
http_settings!(DropboxBuilder);
oauth_settings!(DropboxBuilder);

//! Configures and builds the `Http` and `WebDav` stores.

use std::sync::Arc;

use url::Url;
use wharf_core::{Error, Options, Path, Result, Secret};
use wharf_net::http::{Settings, parse_endpoint};
use wharf_net::http_settings;
use wharf_support::{Op, operation};

use crate::dav::{Server, WebDav};
use crate::login::Login;
use crate::web::Http;

/// Builds an [`Http`] store. Finish with [`HttpBuilder::locate`].
#[derive(Debug)]
#[must_use = "a builder does nothing until `locate` is called"]
pub struct HttpBuilder {
    url: Secret,
    login: Login,
    http: Settings,
}

/// Builds a [`WebDav`] store.
///
/// Await the builder, or call `.wait()`, to get the store. That sends no request.
///
/// # Errors
///
/// Building fails with `InvalidInput` if the URL is not a valid `http://` or `https://` endpoint,
/// if there is a password but no user, or if there are both a token and a login.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct WebDavBuilder {
    url: Secret,
    login: Login,
    atomic: bool,
    http: Settings,
}

impl Http {
    /// Returns a builder for the server of `url`. The URL may include a user, a password and a query.
    pub fn builder(url: impl Into<Secret>) -> HttpBuilder {
        HttpBuilder { url: url.into(), login: Login::default(), http: Settings::default() }
    }
}

impl WebDav {
    /// Returns a builder for a store whose root is the collection at `url`.
    pub fn builder(url: impl Into<Secret>) -> WebDavBuilder {
        WebDavBuilder {
            url: url.into(),
            login: Login::default(),
            atomic: true,
            http: Settings::default(),
        }
    }
}

/// Defines the setters that both builders have.
macro_rules! common_settings {
    ($builder:ty) => {
        impl $builder {
            /// Uses Basic authentication, or Digest once the server has asked for that. The
            /// credentials are not sent to any other server, even after a redirect.
            pub fn login(mut self, user: impl Into<String>, password: impl Into<Secret>) -> Self {
                self.login.user = Some(user.into());
                self.login.password = Some(password.into());
                self
            }

            /// Never tries Basic authentication, which reveals the password on a connection without
            /// TLS. This is the option `auth=digest`.
            pub fn digest_only(mut self) -> Self {
                self.login.digest_only = true;
                self
            }

            /// Uses a bearer token. It is not sent to any other server, even after a redirect.
            pub fn token(mut self, token: impl Into<Secret>) -> Self {
                self.login.token = Some(token.into());
                self
            }

            /// Returns the option names that [`Self::options`] accepts.
            pub fn option_names() -> Vec<&'static str> {
                [&["auth", "token", "password", "user"], Self::OWN_OPTIONS, Settings::OPTIONS]
                    .concat()
            }

            /// Applies settings from string options.
            ///
            /// # Errors
            ///
            /// Fails if an option is unknown or its value cannot be parsed.
            pub fn options(mut self, options: &Options) -> Result<Self> {
                options.check(&Self::option_names())?;
                self.http.apply(options)?;
                options.update("user", &mut self.login.user);
                options.update("password", &mut self.login.password);
                options.update("token", &mut self.login.token);
                if let Some(digest_only) = options.parse("auth", "`auto` or `digest`", is_digest)? {
                    self.login.digest_only = digest_only;
                }
                self.apply_own_options(options)
            }
        }

        http_settings!($builder);
    };
}

common_settings!(HttpBuilder);
common_settings!(WebDavBuilder);

/// Parses the value of the option `auth`.
fn is_digest(value: &str) -> Option<bool> {
    match value {
        "auto" => Some(false),
        "digest" => Some(true),
        _ => None,
    }
}

impl HttpBuilder {
    const OWN_OPTIONS: &[&str] = &[];

    fn apply_own_options(self, _: &Options) -> Result<Self> {
        Ok(self)
    }

    /// Returns the store, and the path in it that refers to exactly this URL. It sends no request.
    ///
    /// # Errors
    ///
    /// Fails with `InvalidInput` if the URL is not a valid `http://` or `https://` URL, if there is
    /// a password but no user, or if there are both a token and a login.
    pub fn locate(mut self) -> Result<(Http, Path)> {
        let mut url = match Url::parse(self.url.expose()) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            // The message omits the URL, which may contain a secret.
            _ => return Err(Error::invalid_input("the URL is malformed")),
        };
        self.login.take_from_url(&mut url)?;
        url.set_fragment(None);
        let session = self.login.into_session(&url, &self.http)?;
        Ok(Http::new(session, url))
    }
}

impl WebDavBuilder {
    const OWN_OPTIONS: &[&str] = &["atomic"];

    /// Sets whether a file is uploaded under a temporary name and then renamed. The default is `true`.
    ///
    /// `false` writes under the final name, for a server that forbids renames or temporary names.
    /// Readers can then see a partial file, and a failed write can leave one.
    pub fn atomic(mut self, atomic: bool) -> Self {
        self.atomic = atomic;
        self
    }

    fn apply_own_options(mut self, options: &Options) -> Result<Self> {
        if let Some(atomic) = options.flag("atomic")? {
            self.atomic = atomic;
        }
        Ok(self)
    }

    fn into_op(self) -> Op<WebDav> {
        Op::new(async move {
            let root_url = parse_endpoint(self.url.expose())?;
            let session = self.login.into_session(&root_url, &self.http)?;
            Ok(WebDav(Arc::new(Server::new(session, root_url, self.atomic))))
        })
    }
}

operation!(WebDavBuilder => WebDav);

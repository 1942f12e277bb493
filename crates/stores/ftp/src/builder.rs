//! Configures and builds an `Ftp` store.

use std::path::PathBuf;
use std::sync::Arc;

use wharf_core::{Error, Options, Result, Secret};
use wharf_net::{RetryPolicy, retry_settings};
use wharf_support::runtime::unblock;
use wharf_support::{Op, operation};

use crate::paths::has_line_break;
use crate::server::Server;
use crate::settings::{Security, Settings};
use crate::sharing;
use crate::store::Ftp;

/// Leaves room for several transfers at once, and for commands beside them.
const DEFAULT_CONNECTIONS: usize = 8;

/// Builds an [`Ftp`] store.
///
/// Await the builder, or call `.wait()`, to get the store. It connects on first use.
///
/// # Errors
///
/// Building fails with `InvalidInput` if the host is empty, the user or password contains a line
/// break, `connections` is 0, or `ca_bundle` is set without TLS. It also fails if the CA
/// bundle cannot be read.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct FtpBuilder {
    host: String,
    port: Option<u16>,
    user: Option<String>,
    password: Option<Secret>,
    security: Security,
    ca_bundle: Option<PathBuf>,
    connections: usize,
    atomic: bool,
    retry_policy: RetryPolicy,
}

impl Ftp {
    /// Returns a builder for the server at `host`.
    pub fn builder(host: impl Into<String>) -> FtpBuilder {
        FtpBuilder {
            host: host.into(),
            port: None,
            user: None,
            password: None,
            security: Security::None,
            ca_bundle: None,
            connections: DEFAULT_CONNECTIONS,
            atomic: true,
            retry_policy: RetryPolicy::default(),
        }
    }
}

impl FtpBuilder {
    /// Sets the port. The default is 21, or 990 with [`Security::Implicit`].
    pub fn port(mut self, port: u16) -> Self {
        self.port = Some(port);
        self
    }

    /// Logs in as `user`. The default is an anonymous login.
    pub fn login(mut self, user: impl Into<String>, password: impl Into<Secret>) -> Self {
        self.user = Some(user.into());
        self.password = Some(password.into());
        self
    }

    /// Sets how TLS is used. The default is no TLS.
    pub fn security(mut self, security: Security) -> Self {
        self.security = security;
        self
    }

    /// Trusts the certificate authorities and the self-signed certificates in a PEM file, in
    /// addition to the system's authorities.
    pub fn ca_bundle(mut self, file: impl Into<PathBuf>) -> Self {
        self.ca_bundle = Some(file.into());
        self
    }

    /// Sets the maximum number of open connections. The default is 8.
    ///
    /// If the server allows fewer, the store makes do with those. Stores with the same settings
    /// share their connections. A maximum of 1 or 2 holds for all of them together, and a higher
    /// one for each.
    pub fn connections(mut self, max: usize) -> Self {
        self.connections = max;
        self
    }

    /// Sets whether a write goes to a temporary file that is then renamed. The default is true.
    ///
    /// Turn it off for a server that forbids renames or names that start with a dot. Others can
    /// then see a file before it is complete, and a failed write damages the file that it replaces.
    pub fn atomic(mut self, atomic: bool) -> Self {
        self.atomic = atomic;
        self
    }

    /// Returns the option names that [`FtpBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        let own = ["atomic", "ca_bundle", "connections", "implicit_tls", "password", "user"];
        [&own, RetryPolicy::OPTIONS].concat()
    }

    /// Applies settings from string options.
    ///
    /// # Errors
    ///
    /// Fails if an option is unknown or its value cannot be parsed.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        options.update("user", &mut self.user);
        options.update("password", &mut self.password);
        options.update("ca_bundle", &mut self.ca_bundle);
        if let Some(max) =
            options.parse("connections", "a whole number", |text| text.parse().ok())?
        {
            self.connections = max;
        }
        if let Some(atomic) = options.flag("atomic")? {
            self.atomic = atomic;
        }
        self.security = match (options.flag("implicit_tls")?, self.security) {
            (Some(true), _) => Security::Implicit,
            // Turning implicit TLS off must not turn TLS off.
            (Some(false), Security::Implicit) => Security::Explicit,
            (_, security) => security,
        };
        self.retry_policy.apply(options)?;
        Ok(self)
    }

    fn into_settings(self) -> Result<Settings> {
        if self.host.is_empty() {
            return Err(Error::invalid_input("the host is missing"));
        }
        let user = self.user.unwrap_or_else(|| "anonymous".to_owned());
        let password = self.password.as_ref().map_or("", Secret::expose);
        if has_line_break(&user) || has_line_break(password) {
            return Err(Error::invalid_input("the user or password contains a line break"));
        }
        if self.connections == 0 {
            return Err(Error::invalid_input("`connections` must be at least 1"));
        }
        if self.ca_bundle.is_some() && self.security == Security::None {
            return Err(Error::invalid_input("`ca_bundle` can only be used with TLS (ftps://)"));
        }
        let port = self.port.unwrap_or(self.security.default_port());
        Ok(Settings {
            address: wharf_net::peer(&self.host, port),
            host: self.host,
            user,
            password: self.password,
            security: self.security,
            ca_bundle: self.ca_bundle,
            max_connections: self.connections,
            retry_policy: self.retry_policy,
        })
    }

    fn into_op(self) -> Op<Ftp> {
        Op::new(async move {
            let atomic = self.atomic;
            let settings = self.into_settings()?;
            let runtime = tokio::runtime::Handle::current().id();
            // Creating the pool reads certificates from disk.
            let pool = unblock(move || sharing::pool_for(settings, runtime)).await?;
            Ok(Ftp(Arc::new(Server::new(pool, atomic))))
        })
    }
}

operation!(FtpBuilder => Ftp);
retry_settings!(FtpBuilder, retry_policy);

//! Configures and builds an `Smb` store, for guest, NTLM or Kerberos login.

use std::sync::Arc;

use wharf_core::{Error, Options, Result, Secret};
use wharf_net::{RetryPolicy, retry_settings};
use wharf_support::{Op, operation};

use crate::server::Server;
use crate::settings::Settings;
use crate::store::Smb;

const DEFAULT_PORT: u16 = 445;

/// Builds an [`Smb`] store.
///
/// Await the builder, or call `.wait()`, to get the store. It connects on first use.
///
/// # Errors
///
/// Building fails with `InvalidInput` if the host or the share is empty, or if the share contains
/// a slash or a backslash.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct SmbBuilder {
    host: String,
    share: String,
    port: u16,
    user: Option<String>,
    password: Option<Secret>,
    domain: Option<String>,
    kdc: Option<String>,
    atomic: bool,
    retry_policy: RetryPolicy,
}

impl Smb {
    /// Returns a builder for `share` on `host`.
    pub fn builder(host: impl Into<String>, share: impl Into<String>) -> SmbBuilder {
        SmbBuilder {
            host: host.into(),
            share: share.into(),
            port: DEFAULT_PORT,
            user: None,
            password: None,
            domain: None,
            kdc: None,
            atomic: true,
            retry_policy: RetryPolicy::default(),
        }
    }
}

impl SmbBuilder {
    /// Sets the port. The default is 445.
    pub fn port(mut self, port: u16) -> Self {
        self.port = port;
        self
    }

    /// Logs in as `user`, which may be written `DOMAIN\user` or `DOMAIN;user`. The default is a
    /// guest login.
    pub fn login(mut self, user: impl Into<String>, password: impl Into<Secret>) -> Self {
        self.user = Some(user.into());
        self.password = Some(password.into());
        self
    }

    /// Sets the user's domain, or the realm for Kerberos. It overrides a domain in the user name.
    pub fn domain(mut self, domain: impl Into<String>) -> Self {
        self.domain = Some(domain.into());
        self
    }

    /// Logs in with Kerberos instead of NTLM, using the key distribution centre at `host[:port]`.
    ///
    /// Without a password, the tickets in the file named by `KRB5CCNAME` are used.
    pub fn kdc(mut self, address: impl Into<String>) -> Self {
        self.kdc = Some(address.into());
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

    /// Returns the option names that [`SmbBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["atomic", "domain", "kdc", "password", "user"], RetryPolicy::OPTIONS].concat()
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
        options.update("password", &mut self.password);
        options.update("domain", &mut self.domain);
        options.update("kdc", &mut self.kdc);
        self.retry_policy.apply(options)?;
        Ok(self)
    }

    fn into_settings(mut self) -> Result<Settings> {
        if self.host.is_empty() || self.share.is_empty() || self.share.contains(['/', '\\']) {
            return Err(Error::invalid_input("a host and a single share name are required")
                .with_hint("use a URL of the form smb://host/share/path"));
        }
        if let Some(qualified) = &self.user
            && let Some((domain, user)) = qualified.split_once(['\\', ';'])
        {
            if self.domain.is_none() {
                self.domain = Some(domain.to_owned());
            }
            self.user = Some(user.to_owned());
        }
        Ok(Settings {
            address: wharf_net::peer(&self.host, self.port),
            host: self.host,
            share: self.share,
            user: self.user,
            password: self.password,
            domain: self.domain,
            kdc: self.kdc,
            atomic: self.atomic,
            retry_policy: self.retry_policy,
        })
    }

    fn into_op(self) -> Op<Smb> {
        Op::new(async move {
            let server = Server::new(self.into_settings()?);
            Ok(Smb(Arc::new(server)))
        })
    }
}

operation!(SmbBuilder => Smb);
retry_settings!(SmbBuilder, retry_policy);

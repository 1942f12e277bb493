//! Configures and builds an `Sftp` store, including its login and host key settings.

mod resolve;

use std::path::PathBuf;
use std::sync::Arc;

use wharf_core::{Options, Result, Secret};
use wharf_net::{RetryPolicy, retry_settings};
use wharf_support::runtime::unblock;
use wharf_support::{Op, operation};

use crate::server::Server;
use crate::store::Sftp;

/// Builds an [`Sftp`] store.
///
/// Await the builder, or call `.wait()`, to get the store. That reads the SSH configuration and
/// `known_hosts` files. The store connects on first use.
///
/// A setting that is not given here comes from `~/.ssh/config`, then `/etc/ssh/ssh_config`, then
/// the defaults of `ssh`.
///
/// # Errors
///
/// Building fails if the host is empty, if an SSH file or the pinned host key is invalid, or if
/// both [`host_key`](Self::host_key) and [`accept_any_host_key`](Self::accept_any_host_key) are
/// set. It also fails if the SSH configuration routes the host in a way that Wharf does not
/// support, such as `ProxyCommand`.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct SftpBuilder {
    host: String,
    port: Option<u16>,
    user: Option<String>,
    password: Option<Secret>,
    identity_file: Option<PathBuf>,
    passphrase: Option<Secret>,
    agent: Option<PathBuf>,
    ssh_config: Option<PathBuf>,
    known_hosts: Option<PathBuf>,
    host_key: Option<String>,
    accepts_any_host_key: bool,
    in_home: bool,
    is_atomic: bool,
    sends_setstat: bool,
    max_open_files: Option<u64>,
    retry_policy: RetryPolicy,
}

impl Sftp {
    /// Returns a builder for `host`, which may be an alias in `~/.ssh/config`.
    pub fn builder(host: impl Into<String>) -> SftpBuilder {
        SftpBuilder {
            host: host.into(),
            port: None,
            user: None,
            password: None,
            identity_file: None,
            passphrase: None,
            agent: None,
            ssh_config: None,
            known_hosts: None,
            host_key: None,
            accepts_any_host_key: false,
            in_home: false,
            is_atomic: true,
            sends_setstat: true,
            max_open_files: None,
            retry_policy: RetryPolicy::default(),
        }
    }
}

impl SftpBuilder {
    /// Sets the port. The default is the configured `Port`, or 22.
    pub fn port(mut self, port: u16) -> Self {
        self.port = Some(port);
        self
    }

    /// Sets the user. The default is the configured `User`, or the local user.
    pub fn user(mut self, user: impl Into<String>) -> Self {
        self.user = Some(user.into());
        self
    }

    /// Sets the user and the password.
    pub fn login(self, user: impl Into<String>, password: impl Into<Secret>) -> Self {
        self.user(user).password(password)
    }

    /// Logs in with a password. The default keys and agent are then not tried.
    pub fn password(mut self, password: impl Into<Secret>) -> Self {
        self.password = Some(password.into());
        self
    }

    /// Logs in with this private key, or with its certificate in `<file>-cert.pub`. The default
    /// keys and agent are then not tried.
    pub fn identity_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.identity_file = Some(file.into());
        self
    }

    /// Sets the passphrase of an encrypted private key.
    pub fn passphrase(mut self, passphrase: impl Into<Secret>) -> Self {
        self.passphrase = Some(passphrase.into());
        self
    }

    /// Uses the agent at this socket instead of `SSH_AUTH_SOCK`.
    pub fn agent(mut self, socket: impl Into<PathBuf>) -> Self {
        self.agent = Some(socket.into());
        self
    }

    /// Reads this file instead of `~/.ssh/config` and `/etc/ssh/ssh_config`, like `ssh -F`.
    pub fn ssh_config(mut self, file: impl Into<PathBuf>) -> Self {
        self.ssh_config = Some(file.into());
        self
    }

    /// Looks up the host key in this file instead of the default `known_hosts` files.
    pub fn known_hosts(mut self, file: impl Into<PathBuf>) -> Self {
        self.known_hosts = Some(file.into());
        self
    }

    /// Accepts only this host key: an OpenSSH public key line, or a `SHA256:` fingerprint.
    pub fn host_key(mut self, key: impl Into<String>) -> Self {
        self.host_key = Some(key.into());
        self
    }

    /// Disables host key verification. Anyone on the network path can then impersonate the server.
    pub fn accept_any_host_key(mut self) -> Self {
        self.accepts_any_host_key = true;
        self
    }

    /// Makes the user's home directory the root of the store, instead of `/`.
    pub fn in_home(mut self) -> Self {
        self.in_home = true;
        self
    }

    /// Sets whether a file is written under a temporary name and then renamed. The default is `true`.
    ///
    /// Pass `false` for a server that forbids renames or names that start with a dot. Readers can
    /// then see a partial file, and a failed write can leave one.
    pub fn atomic(mut self, is_atomic: bool) -> Self {
        self.is_atomic = is_atomic;
        self
    }

    /// Sets whether Wharf asks the server to set times and modes. The default is `true`.
    ///
    /// With `false`, the store has neither `SetModified` nor `Permissions`, so a sync does not
    /// expect a copy to have its source's time.
    pub fn setstat(mut self, sends_setstat: bool) -> Self {
        self.sends_setstat = sends_setstat;
        self
    }

    /// Keeps at most this many files and directories open at once.
    ///
    /// Wharf finds the limit of most servers by itself. Set it for one that reports its limit as a
    /// plain "permission denied".
    pub fn max_open_files(mut self, count: u64) -> Self {
        self.max_open_files = Some(count);
        self
    }

    /// Returns the option names that [`SftpBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        let login =
            ["agent", "identity_file", "passphrase", "password", "port", "ssh_config", "user"];
        let host_key = ["accept_any_host_key", "host_key", "known_hosts"];
        let server = ["atomic", "max_open_files", "setstat"];
        [&login[..], &host_key[..], &server[..], RetryPolicy::OPTIONS].concat()
    }

    /// Applies settings from string options.
    ///
    /// # Errors
    ///
    /// Fails if an option is unknown or its value cannot be parsed.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        self.retry_policy.apply(options)?;
        if let Some(port) = options.parse("port", "a port number", |text| text.parse().ok())? {
            self.port = Some(port);
        }
        options.update("user", &mut self.user);
        options.update("password", &mut self.password);
        options.update("identity_file", &mut self.identity_file);
        options.update("passphrase", &mut self.passphrase);
        options.update("agent", &mut self.agent);
        options.update("ssh_config", &mut self.ssh_config);
        options.update("known_hosts", &mut self.known_hosts);
        options.update("host_key", &mut self.host_key);
        if let Some(accepts_any) = options.flag("accept_any_host_key")? {
            self.accepts_any_host_key = accepts_any;
        }
        if let Some(is_atomic) = options.flag("atomic")? {
            self.is_atomic = is_atomic;
        }
        if let Some(sends_setstat) = options.flag("setstat")? {
            self.sends_setstat = sends_setstat;
        }
        if let Some(count) =
            options.parse("max_open_files", "a number", |text| text.parse().ok())?
        {
            self.max_open_files = Some(count);
        }
        Ok(self)
    }

    fn into_op(self) -> Op<Sftp> {
        Op::new(unblock(move || {
            let target = self.resolve()?;
            Ok(Sftp(Arc::new(Server::new(target))))
        }))
    }
}

operation!(SftpBuilder => Sftp);
retry_settings!(SftpBuilder, retry_policy);

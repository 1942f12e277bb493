//! Merges the builder's settings with the SSH configuration. The builder's take precedence.

use std::path::{Path, PathBuf};

use wharf_core::{Error, Result};

use super::SftpBuilder;
use crate::host_keys::{HostKeyPolicy, KnownKeys};
use crate::login::Login;
use crate::ssh_config::{HostConfig, Request, ThisMachine, jump_route};
use crate::target::{Host, Target};

impl SftpBuilder {
    /// Blocks, to read the SSH configuration and the `known_hosts` files.
    pub(super) fn resolve(self) -> Result<Target> {
        if self.host.is_empty() {
            return Err(Error::invalid_input("the host is missing")
                .with_hint("use a URL of the form sftp://host/path"));
        }
        if self.max_open_files == Some(0) {
            return Err(Error::invalid_input("`max_open_files` must be at least 1"));
        }
        let machine = ThisMachine::new(home_dir(), "ssh".into());
        let request = Request {
            host: self.host.clone(),
            user: self.user.clone(),
            port: self.port,
            file: self.ssh_config.as_deref().map(expand_home),
            jump_host: None,
        };
        let config = HostConfig::read(&machine, &request)?;
        let host = resolve_host(&config, self.login_for(&config)?, self.host_key_policy(&config)?)?;

        // The password, the key and the pinned host key are meant for the SFTP server alone.
        let mut jump_hosts = Vec::new();
        for request in jump_route(&machine, &request, &config)? {
            let config = HostConfig::read(&machine, &request)?;
            let login = self.configured_login(&config)?;
            jump_hosts.push(resolve_host(&config, login, self.known_hosts_policy(&config)?)?);
        }

        let address_in_urls = if jump_hosts.is_empty() {
            host.address().trim_end_matches(":22").to_owned()
        } else {
            self.address_as_given()
        };
        Ok(Target {
            host,
            jump_hosts,
            address_in_urls,
            in_home: self.in_home,
            is_atomic: self.is_atomic,
            sends_setstat: self.sends_setstat,
            max_open_files: self.max_open_files,
            timeout: self.retry_policy.timeout,
            retries: self.retry_policy.retries,
        })
    }

    /// A URL with the real name of a host would not go through the jump hosts of its alias.
    fn address_as_given(&self) -> String {
        match self.port {
            Some(port) => wharf_net::peer(&self.host, port),
            None if self.host.contains(':') => format!("[{}]", self.host),
            None => self.host.clone(),
        }
    }

    /// An explicit key or password replaces the login methods of the SSH configuration.
    fn login_for(&self, config: &HostConfig) -> Result<Login> {
        if cfg!(not(unix)) && self.agent.is_some() {
            return Err(Error::unsupported("an SSH agent on this platform"));
        }
        if self.identity_file.is_none() && self.password.is_none() {
            return self.configured_login(config);
        }
        Ok(Login {
            user: config.user.clone(),
            password: self.password.clone(),
            passphrase: self.passphrase.clone(),
            agent: self.agent.clone(),
            explicit_key: self.identity_file.as_deref().map(expand_home),
            configured_keys: Vec::new(),
            certificate_files: Vec::new(),
            identities_only: false,
            unsupported_method: None,
        })
    }

    fn configured_login(&self, config: &HostConfig) -> Result<Login> {
        let agent = match &self.agent {
            Some(socket) => Some(socket.clone()),
            None => config.agent()?,
        };
        Ok(Login {
            user: config.user.clone(),
            password: None,
            passphrase: self.passphrase.clone(),
            agent,
            explicit_key: None,
            configured_keys: config.identity_files()?,
            certificate_files: config.certificate_files()?,
            identities_only: config.identities_only()?,
            unsupported_method: config.unsupported_login(),
        })
    }

    fn host_key_policy(&self, config: &HostConfig) -> Result<HostKeyPolicy> {
        match (&self.host_key, self.accepts_any_host_key) {
            (Some(_), true) => Err(Error::invalid_input(
                "`host_key` and `accept_any_host_key` cannot be used together",
            )),
            (Some(key), false) => HostKeyPolicy::pinned(key),
            (None, true) => Ok(HostKeyPolicy::AcceptAny),
            (None, false) => self.known_hosts_policy(config),
        }
    }

    fn known_hosts_policy(&self, config: &HostConfig) -> Result<HostKeyPolicy> {
        let files = match &self.known_hosts {
            Some(file) => vec![expand_home(file)],
            None => config.known_hosts_files()?,
        };
        let revoked_file = config.revoked_host_keys()?;
        let listed_name = config.known_hosts_name()?;
        let principal = config.host_key_name()?;
        let known = KnownKeys::read(&listed_name, &principal, &files, revoked_file.as_deref())?;
        Ok(HostKeyPolicy::Keys(known))
    }
}

fn resolve_host(config: &HostConfig, login: Login, host_key_policy: HostKeyPolicy) -> Result<Host> {
    Ok(Host {
        name: config.host.clone(),
        port: config.port,
        address_family: config.address_family()?,
        bind_address: config.bind_address()?,
        algorithms: config.algorithms()?,
        login,
        host_key_policy,
    })
}

fn home_dir() -> PathBuf {
    std::env::home_dir().unwrap_or_default()
}

fn expand_home(path: &Path) -> PathBuf {
    match path.strip_prefix("~") {
        Ok(rest) => home_dir().join(rest),
        Err(_) => path.to_owned(),
    }
}

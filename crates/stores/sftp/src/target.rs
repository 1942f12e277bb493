//! Everything needed to connect to one server and log in.

use std::time::Duration;

use wharf_core::{Error, ErrorKind, Result};

use crate::host_keys::HostKeyPolicy;
use crate::login::Login;
use crate::ssh_config::{AddressFamily, AlgorithmSettings};

/// The builder's settings, merged with the SSH configuration.
#[derive(Debug)]
pub(crate) struct Target {
    /// The SFTP server.
    pub host: Host,
    /// The hosts that the connection goes through, starting with the nearest.
    pub jump_hosts: Vec<Host>,
    /// The `host` or `host:port` that leads to this server when it is used in a URL.
    pub address_in_urls: String,
    /// Whether paths are relative to the user's home directory instead of `/`.
    pub in_home: bool,
    pub is_atomic: bool,
    pub sends_setstat: bool,
    pub max_open_files: Option<u64>,
    pub timeout: Duration,
    pub retries: u32,
}

/// One SSH server: the SFTP server or a jump host.
#[derive(Debug)]
pub(crate) struct Host {
    pub name: String,
    pub port: u16,
    pub address_family: AddressFamily,
    /// The local address to connect from.
    pub bind_address: Option<String>,
    pub algorithms: AlgorithmSettings,
    pub login: Login,
    pub host_key_policy: HostKeyPolicy,
}

impl Host {
    /// Returns `host:port`.
    pub fn address(&self) -> String {
        wharf_net::peer(&self.name, self.port)
    }

    /// Awaits `step`, and blames this host if that takes longer than `limit`.
    pub async fn within<T>(
        &self,
        limit: Duration,
        step: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        tokio::time::timeout(limit, step).await.map_err(|_| {
            let message = format!("{} did not respond within {limit:?}", self.address());
            Error::new(ErrorKind::TimedOut, message)
        })?
    }
}

//! The validated settings that every connection of a store uses.

use std::path::PathBuf;

use wharf_core::Secret;
use wharf_net::RetryPolicy;

/// Whether a connection uses TLS, and how it starts. With TLS, the server's certificate is always
/// verified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Security {
    /// No TLS. Anyone on the network path can read the password and the files.
    #[default]
    None,
    /// The connection is upgraded with `AUTH TLS` before the login. The default port is 21.
    Explicit,
    /// The connection uses TLS from the first byte. The default port is 990.
    Implicit,
}

impl Security {
    pub(crate) fn default_port(self) -> u16 {
        match self {
            Self::None | Self::Explicit => 21,
            Self::Implicit => 990,
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    /// The name that the server's certificate must match.
    pub host: String,
    /// `host:port`
    pub address: String,
    pub user: String,
    pub password: Option<Secret>,
    pub security: Security,
    pub ca_bundle: Option<PathBuf>,
    pub max_connections: usize,
    pub retry_policy: RetryPolicy,
}

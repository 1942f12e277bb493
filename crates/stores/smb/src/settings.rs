//! The validated settings that every connection of a store uses.

use wharf_core::Secret;
use wharf_net::RetryPolicy;

#[derive(Debug)]
pub(crate) struct Settings {
    pub host: String,
    /// `host:port`
    pub address: String,
    pub share: String,
    /// The user without any domain prefix, or `None` for a guest.
    pub user: Option<String>,
    pub password: Option<Secret>,
    /// The NTLM domain or the Kerberos realm.
    pub domain: Option<String>,
    /// The Kerberos key distribution centre, or `None` to use NTLM.
    pub kdc: Option<String>,
    /// Whether files are written under a temporary name and then renamed.
    pub atomic: bool,
    pub retry_policy: RetryPolicy,
}

//! The validated settings that every client of a store uses.

use wharf_net::RetryPolicy;

#[derive(Debug)]
pub(crate) struct Settings {
    /// A name node's `host:port`, a name service, or empty for `fs.defaultFS`.
    pub cluster: String,
    pub user: Option<String>,
    pub config_dir: Option<String>,
    /// Whether files are written under a temporary name and then renamed.
    pub atomic: bool,
    pub retry_policy: RetryPolicy,
}

impl Settings {
    /// Returns the name to use for the cluster in messages.
    pub fn cluster_label(&self) -> &str {
        if self.cluster.is_empty() { "the default file system" } else { &self.cluster }
    }
}

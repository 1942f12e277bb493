//! Implements the file tree operations for an HDFS cluster.

use hdfs_native::client::FileStatus;
use hdfs_native::{Client, ClientBuilder, HdfsError};
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Path, Result, Stat};
use wharf_hadoop::{self as hadoop, EntryKind};
use wharf_net::Reachability;
use wharf_support::PerRuntime;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::errors;
use crate::settings::Settings;

#[derive(Debug)]
pub(crate) struct Server {
    pub settings: Settings,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    clients: PerRuntime<Client>,
    reachability: Reachability,
}

/// Returns the absolute path to send for `path`.
pub(crate) fn remote_path(path: &Path) -> String {
    format!("/{path}")
}

fn to_stat(status: &FileStatus) -> Stat {
    let status = hadoop::Status {
        kind: if status.isdir { EntryKind::Dir } else { EntryKind::File },
        size: status.length as u64,
        modified_millis: status.modification_time,
        mode: status.permission.into(),
    };
    status.into_stat()
}

fn identity_of(settings: &Settings) -> Identity {
    // `host:port` identifies a cluster, but the meaning of any other name depends on the site files.
    let is_address = settings.cluster.contains(':');
    let service = match &settings.config_dir {
        Some(config_dir) if !is_address => format!("hdfs:{}{config_dir}", settings.cluster),
        _ => format!("hdfs:{}", settings.cluster),
    };
    Identity::new(service, "/")
}

impl Server {
    pub fn new(settings: Settings) -> Result<Self> {
        let server = Self {
            identity: identity_of(&settings),
            settings,
            cleaner: TempFileCleaner::default(),
            clients: PerRuntime::default(),
            reachability: Reachability::default(),
        };
        // Build a client now, so that a bad configuration fails here and not on first use.
        if let Err(error) = server.client() {
            let hint = "use a URL of the form hdfs://host:port/path, or set HADOOP_CONF_DIR";
            return Err(error.with_hint(hint));
        }
        Ok(server)
    }

    /// Returns the current runtime's client, and builds it on first use.
    fn client(&self) -> Result<Client> {
        self.clients.get(|| {
            let settings = &self.settings;
            let mut builder = ClientBuilder::new();
            if !settings.cluster.is_empty() {
                builder = builder.with_url(format!("hdfs://{}", settings.cluster));
            }
            if let Some(user) = &settings.user {
                builder = builder.with_user(user);
            }
            if let Some(config_dir) = &settings.config_dir {
                builder = builder.with_config_dir(config_dir);
            }
            builder.build().map_err(|error| errors::from_client(error, settings.cluster_label()))
        })
    }

    /// Awaits one client call under the timeout, without retries.
    pub async fn with_timeout<T>(
        &self,
        call: impl Future<Output = Result<T, HdfsError>>,
    ) -> Result<T> {
        let cluster = self.settings.cluster_label();
        let timeout = self.settings.retry_policy.timeout;
        let result = self.reachability.with_timeout(timeout, cluster, call).await?;
        // Any result but an I/O error counts as a response from the cluster.
        if !matches!(result, Err(HdfsError::IOError(_))) {
            self.reachability.mark_answered();
        }
        result.map_err(|error| errors::from_client(error, cluster))
    }

    /// Sends a request to the name node, with the timeout and retries.
    pub async fn with_client<T, F: Future<Output = Result<T, HdfsError>>>(
        &self,
        request: impl Fn(Client) -> F,
    ) -> Result<T> {
        let client = self.client()?;
        let attempt = || self.with_timeout(request(client.clone()));
        self.reachability.retrying(self.settings.retry_policy.retries, attempt).await
    }

    async fn remove(&self, path: &Path, kind: EntryKind) -> Result<()> {
        hadoop::check_kind(&self.lstat(path).await?, kind)?;
        let recursive = false;
        let delete =
            |client: Client| async move { client.delete(&remote_path(path), recursive).await };
        self.with_client(delete).await?;
        Ok(())
    }

    async fn rename(&self, from: &Path, to: &Path, overwrite: bool) -> Result<()> {
        let rename = |client: Client| async move {
            client.rename(&remote_path(from), &remote_path(to), overwrite).await
        };
        self.with_client(rename).await
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        format!("hdfs://{}/{path}", self.settings.cluster)
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let stat = |client: Client| async move { client.get_file_info(&remote_path(path)).await };
        Ok(to_stat(&self.with_client(stat).await?))
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let dir = &remote_path(dir);
        let recursive = false;
        let list = |client: Client| async move { client.list_status(dir, recursive).await };
        let mut entries = Vec::new();
        for status in self.with_client(list).await? {
            // Listing a file returns the file itself.
            if status.path.trim_end_matches('/') == dir {
                continue;
            }
            let name = status.path.rsplit('/').next().unwrap_or("");
            entries.push((name.to_owned(), Ok(to_stat(&status))));
        }
        Ok(entries)
    }
}

#[async_trait]
impl EditableTree for Server {
    fn has_atomic_option(&self) -> bool {
        true
    }

    fn writes_in_place(&self) -> bool {
        !self.settings.atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        let create_parents = false;
        let mkdir = |client: Client| async move {
            client.mkdirs(&remote_path(path), hadoop::DIR_MODE, create_parents).await
        };
        self.with_client(mkdir).await
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        self.remove(path, EntryKind::File).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        self.remove(path, EntryKind::Dir).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        self.rename(from, to, false).await
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        self.rename(from, to, true).await
    }
}

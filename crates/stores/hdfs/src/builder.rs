//! Configures and builds an `Hdfs` store.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use wharf_core::{Error, Options, Result};
use wharf_net::{RetryPolicy, retry_settings};
use wharf_support::{Op, operation};

use crate::server::Server;
use crate::settings::Settings;
use crate::store::Hdfs;

/// The same as the default socket timeout of Hadoop's own client.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Builds an [`Hdfs`] store.
///
/// Await the builder, or call `.wait()`, to get the store. That reads Hadoop's site files. The
/// store connects on first use.
///
/// # Errors
///
/// Building fails if `config_dir` does not exist, or if the site files are invalid or do not
/// identify the cluster.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct HdfsBuilder {
    cluster: String,
    user: Option<String>,
    config_dir: Option<String>,
    atomic: bool,
    retry_policy: RetryPolicy,
}

impl Hdfs {
    /// Returns a builder for `cluster`, which is one of:
    ///
    /// - the `host:port` of a name node
    /// - a name service that the site files define
    /// - an empty string, for the `fs.defaultFS` of the site files
    pub fn builder(cluster: impl Into<String>) -> HdfsBuilder {
        let retry_policy = RetryPolicy { timeout: DEFAULT_TIMEOUT, ..RetryPolicy::default() };
        HdfsBuilder {
            cluster: cluster.into(),
            user: None,
            config_dir: None,
            atomic: true,
            retry_policy,
        }
    }
}

impl HdfsBuilder {
    /// Sets the user to act as. The default is `HADOOP_USER_NAME`, or else the local user.
    pub fn user(mut self, user: impl Into<String>) -> Self {
        self.user = Some(user.into());
        self
    }

    /// Reads the site files from this directory instead of `HADOOP_CONF_DIR`.
    pub fn config_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.config_dir = Some(dir.into().display().to_string());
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

    /// Returns the option names that [`HdfsBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["atomic", "config_dir", "user"], RetryPolicy::OPTIONS].concat()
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
        options.update("config_dir", &mut self.config_dir);
        self.retry_policy.apply(options)?;
        Ok(self)
    }

    fn into_settings(self) -> Result<Settings> {
        let Self { cluster, user, config_dir, atomic, retry_policy } = self;
        if let Some(dir) = &config_dir
            && !Path::new(dir).is_dir()
        {
            let message = format!("the Hadoop configuration directory {dir} does not exist");
            return Err(Error::invalid_input(message));
        }
        Ok(Settings { cluster, user, config_dir, atomic, retry_policy })
    }

    fn into_op(self) -> Op<Hdfs> {
        Op::new(async move {
            let server = Server::new(self.into_settings()?)?;
            Ok(Hdfs(Arc::new(server)))
        })
    }
}

operation!(HdfsBuilder => Hdfs);
retry_settings!(HdfsBuilder, retry_policy);

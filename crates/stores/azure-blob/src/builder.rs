//! Configures and builds an `AzureBlob` store.

use wharf_azure_auth::{AzureAuth, Session};
use wharf_core::backend::Identity;
use wharf_core::{Options, Result};
use wharf_net::http::{Settings, parse_endpoint};
use wharf_net::http_settings;
use wharf_object_store::{Cloud, service_name};
use wharf_support::{Op, operation};

use crate::dialect::{AzureDialect, BlobOptions};
use crate::storage::Storage;
use crate::{AzureBlob, names, namespace};

/// Configures an [`AzureBlob`] store. Await it, or call `.wait()`, to build the store.
///
/// Building reads the environment, and sends no request.
///
/// ```no_run
/// use wharf_azure_blob::AzureBlob;
///
/// let photos = AzureBlob::builder("photos").delete_snapshots().wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
///
/// # Errors
///
/// Building fails if the container name or an option is invalid, or if no account or credentials are
/// configured. A missing container or rejected credentials are reported by the first operation.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct AzureBlobBuilder {
    container: String,
    auth: AzureAuth,
    endpoint: Option<String>,
    dfs_endpoint: Option<String>,
    access_tier: Option<String>,
    encryption_scope: Option<String>,
    blob_options: BlobOptions,
    http: Settings,
}

impl AzureBlob {
    /// Starts configuring the store for `container`.
    pub fn builder(container: impl Into<String>) -> AzureBlobBuilder {
        AzureBlobBuilder {
            container: container.into(),
            auth: AzureAuth::from_env(),
            endpoint: None,
            dfs_endpoint: None,
            access_tier: None,
            encryption_scope: None,
            blob_options: BlobOptions::default(),
            http: Settings::default(),
        }
    }
}

impl AzureBlobBuilder {
    /// Sets the account and credentials. The default is [`AzureAuth::from_env`].
    pub fn auth(mut self, auth: AzureAuth) -> Self {
        self.auth = auth;
        self
    }

    /// Sets the URL of the account's blob service. An `http://` URL allows unencrypted HTTP.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Sets the URL of the account's Data Lake API, which renames use.
    ///
    /// The default is the blob endpoint, with `dfs` in place of `blob` if it is one of Azure's hosts.
    pub fn dfs_endpoint(mut self, url: impl Into<String>) -> Self {
        self.dfs_endpoint = Some(url.into());
        self
    }

    /// Sets the access tier of new block blobs: `Hot`, `Cool`, `Cold` or `Archive`.
    ///
    /// By default a new blob follows the account's tier, and a moved one keeps its own.
    pub fn access_tier(mut self, tier: impl Into<String>) -> Self {
        self.access_tier = Some(tier.into());
        self
    }

    /// Sets the encryption scope of new blobs.
    ///
    /// By default a new blob gets the container's scope, and a moved one keeps its own.
    pub fn encryption_scope(mut self, scope: impl Into<String>) -> Self {
        self.encryption_scope = Some(scope.into());
        self
    }

    /// Declares whether the account has a hierarchical namespace, as Data Lake Storage Gen2 does.
    ///
    /// Renames find that out by themselves. With `true`, the store also has the capabilities
    /// `Hierarchy` and `Rename`. With `false`, it never uses the Data Lake API.
    pub fn hierarchical_namespace(mut self, is_hierarchical: bool) -> Self {
        self.blob_options.hierarchical_namespace = Some(is_hierarchical);
        self
    }

    /// Deletes a blob's snapshots with it. By default, deleting a blob that has snapshots fails.
    pub fn delete_snapshots(mut self) -> Self {
        self.blob_options.delete_snapshots = true;
        self
    }

    /// Reads a blob even if its content does not match its stored MD5.
    ///
    /// Any client can set that MD5 to a wrong value, and by default reading such a blob fails.
    pub fn ignore_checksums(mut self) -> Self {
        self.blob_options.ignore_checksums = true;
        self
    }

    /// Returns the option names that [`AzureBlobBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        let own = [
            "access_tier",
            "delete_snapshots",
            "dfs_endpoint",
            "encryption_scope",
            "endpoint",
            "hierarchical_namespace",
            "ignore_checksums",
        ];
        [&own, AzureAuth::OPTIONS, Settings::OPTIONS].concat()
    }

    /// Applies options given as text, such as those from a configuration file.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` for an unknown option or an invalid value.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        self.auth.apply(options);
        self.http.apply(options)?;
        if let Some(delete_snapshots) = options.flag("delete_snapshots")? {
            self.blob_options.delete_snapshots = delete_snapshots;
        }
        if let Some(ignore_checksums) = options.flag("ignore_checksums")? {
            self.blob_options.ignore_checksums = ignore_checksums;
        }
        if let Some(is_hierarchical) = options.flag("hierarchical_namespace")? {
            self.blob_options.hierarchical_namespace = Some(is_hierarchical);
        }
        options.update("endpoint", &mut self.endpoint);
        options.update("dfs_endpoint", &mut self.dfs_endpoint);
        options.update("access_tier", &mut self.access_tier);
        options.update("encryption_scope", &mut self.encryption_scope);
        Ok(self)
    }

    fn into_op(self) -> Op<AzureBlob> {
        Op::new(async move {
            let Self { container, auth, endpoint, blob_options, http, .. } = self;
            if auth.named_account() == Some(names::ONELAKE_ACCOUNT) {
                names::check_workspace(&container)?;
            } else {
                names::check_container(&container)?;
            }
            let storage = Storage::from_options(
                self.access_tier.as_deref(),
                self.encryption_scope.as_deref(),
            )?;
            let session = Session::new(&auth, "blob", endpoint.as_deref(), http.clone())?;
            let dfs_endpoint = match &self.dfs_endpoint {
                Some(url) => parse_endpoint(url)?,
                None => namespace::dfs_endpoint(session.endpoint())?,
            };
            let service = service_name("azure-blob", session.endpoint().as_str());
            let identity = Identity::new(service, &container);
            let dialect =
                AzureDialect::new(container, session, dfs_endpoint, http, blob_options, storage);
            Ok(AzureBlob { cloud: Cloud::new(dialect), identity })
        })
    }
}

http_settings!(AzureBlobBuilder);
operation!(AzureBlobBuilder => AzureBlob);

//! Learns whether the account has a hierarchical namespace, as Data Lake Storage Gen2 does.
//!
//! Asking the account needs a right that most data roles lack. But on such an account, and on no
//! other, the response to Get Blob Properties has the header `x-ms-resource-type`.
//!
//! See <https://learn.microsoft.com/rest/api/storageservices/get-blob-properties>.

use std::sync::OnceLock;

use wharf_core::{Error, ErrorKind, Result};
use wharf_net::http::{Response, Url};
use wharf_object_store::PageQuery;

use crate::dialect::AzureDialect;

/// Its value is `file` or `directory`.
pub(crate) const RESOURCE_TYPE_HEADER: &str = "x-ms-resource-type";

/// The domains in which an account's Data Lake host is its blob host, with `dfs` for `blob`.
const AZURE_DOMAINS: [&str; 5] = [
    "core.windows.net",
    "core.chinacloudapi.cn",
    "core.usgovcloudapi.net",
    "storage.azure.net",
    "fabric.microsoft.com",
];

#[derive(Debug)]
pub(crate) struct Namespace {
    /// The option `hierarchical_namespace`.
    declared: Option<bool>,
    learned: OnceLock<bool>,
}

impl Namespace {
    pub fn new(declared: Option<bool>) -> Self {
        Self { declared, learned: OnceLock::new() }
    }

    pub fn is_declared_hierarchical(&self) -> bool {
        self.declared == Some(true)
    }

    /// Returns `None` until it is declared, or a blob has been statted.
    pub fn is_hierarchical(&self) -> Option<bool> {
        self.declared.or(self.learned.get().copied())
    }

    /// Learns from a successful response to Get Blob Properties.
    pub fn learn(&self, response: &Response) {
        self.learned.get_or_init(|| response.header(RESOURCE_TYPE_HEADER).is_some());
    }
}

/// Returns the URL of the account's Data Lake API. An emulator or a gateway has only one URL.
pub(crate) fn dfs_endpoint(blob_endpoint: &Url) -> Result<Url> {
    let mut endpoint = blob_endpoint.clone();
    if let Some((account, domain)) = blob_endpoint.host_str().unwrap_or("").rsplit_once(".blob.")
        && AZURE_DOMAINS.contains(&domain)
    {
        endpoint.set_host(Some(&format!("{account}.dfs.{domain}"))).map_err(|error| {
            Error::invalid_input(format!("the Data Lake endpoint is invalid: {error}"))
        })?;
    }
    Ok(endpoint)
}

/// Returns whether a listing failed because its prefix passes through a file, as `a.txt/` does.
///
/// With a hierarchical namespace that is an error, for which Azure documents no code. So this looks
/// for the file: <https://learn.microsoft.com/rest/api/storageservices/list-blobs#uri-parameters>
pub(crate) async fn is_below_file(
    dialect: &AzureDialect,
    query: &PageQuery,
    error: &Error,
) -> bool {
    let has_other_cause = error.is_retryable()
        || matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Unauthenticated)
        || error.code() == Some("ContainerNotFound");
    if has_other_cause || dialect.namespace.is_hierarchical() == Some(false) {
        return false;
    }
    let mut rest = query.prefix.as_str();
    while let Some((parent, _)) = rest.rsplit_once('/')
        && !parent.is_empty()
    {
        if let Ok(response) = dialect.head_in(&dialect.container, parent).await {
            return response.header(RESOURCE_TYPE_HEADER) == Some("file");
        }
        rest = parent;
    }
    false
}

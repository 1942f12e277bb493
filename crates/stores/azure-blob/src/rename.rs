//! Renames a file or directory atomically, with the Data Lake API of a hierarchical namespace.
//!
//! See <https://learn.microsoft.com/rest/api/storageservices/datalakestoragegen2/path/create>.

use std::sync::atomic::{AtomicBool, Ordering};

use wharf_core::backend::Condition;
use wharf_core::{Error, ErrorKind, Path, Result, Version};
use wharf_net::http::{Client, Response, Settings, Url};
use wharf_object_store::{Cloud, Dialect, Request, parse_etag};
use wharf_store_util::none_if_missing;

use crate::dialect::AzureDialect;
use crate::{directories, names};

/// The account's Data Lake API. It has its own host, which a firewall may treat differently.
#[derive(Debug)]
pub(crate) struct DfsApi {
    pub endpoint: Url,
    client: Client,
    has_answered: AtomicBool,
    /// Set once it is clear that no rename will work, so that the remaining files do not try one.
    is_unavailable: AtomicBool,
}

impl DfsApi {
    pub fn new(endpoint: Url, http: Settings) -> Self {
        Self {
            client: Client::new(endpoint.clone(), http),
            endpoint,
            has_answered: AtomicBool::new(false),
            is_unavailable: AtomicBool::new(false),
        }
    }
}

/// What identifies a file or directory, whatever its name.
struct Source {
    is_dir: bool,
    version: Option<Version>,
    created: Option<String>,
}

impl Source {
    fn new(cloud: &Cloud<AzureDialect>, head: &Response) -> Result<Self> {
        Ok(Self {
            is_dir: cloud.parse_stat(head, None)?.is_dir(),
            version: head.header("etag").and_then(parse_etag),
            created: head.header("x-ms-creation-time").map(str::to_owned),
        })
    }

    /// A renamed file keeps its ETag. A directory may not, so its creation time also counts.
    fn is_same_as(&self, other: &Self) -> bool {
        let has_same_version = self.version.is_some() && self.version == other.version;
        let is_as_old = self.created.is_some() && self.created == other.created;
        self.is_dir == other.is_dir && (has_same_version || (self.is_dir && is_as_old))
    }
}

/// See [`Backend::rename`](wharf_core::backend::Backend::rename).
pub(crate) async fn rename(
    cloud: &Cloud<AzureDialect>,
    from: &Path,
    to: &Path,
    condition: &Condition,
) -> Result<()> {
    let is_flat = || cloud.namespace.is_hierarchical() == Some(false);
    let unsupported = || Error::unsupported("atomic renames on this account");
    if is_flat() || cloud.dfs.is_unavailable.load(Ordering::Relaxed) {
        return Err(unsupported());
    }
    if from.is_root() || to.is_root() {
        return Err(Error::invalid_input("a container cannot be renamed or replaced"));
    }
    cloud.check_name(to)?;

    let head = match cloud.head(from).await {
        Ok(head) => head,
        // On a flat account, a directory need not have a blob.
        Err(error) if !error.is_retryable() && cloud.namespace.is_hierarchical() != Some(true) => {
            return Err(unsupported());
        }
        Err(error) => return Err(error),
    };
    if is_flat() {
        return Err(unsupported());
    }
    let source = Source::new(cloud, &head)?;
    // Only a copy can give a file the tier or the scope in the store's options.
    if !source.is_dir && !cloud.storage.is_met_by(&cloud.parse_stat(&head, None)?) {
        return Err(Error::unsupported("renames that change the tier or the encryption scope"));
    }

    // Without the condition, a directory could be moved into an existing one.
    let condition = if source.is_dir { &Condition::IfAbsent } else { condition };
    let mut request = cloud.with_condition(Request::put(to), condition)?.long_running();
    request = request.header("x-ms-rename-source", source_header(cloud, from).await?)?;
    if !source.is_dir {
        // A retry must not move a newer file that has taken the source's name.
        request = request.etag_header("x-ms-source-if-match", source.version.as_ref())?;
    }

    let response_lost = AtomicBool::new(false);
    let Err(error) = send_with_parents(cloud, &request, to, &response_lost).await else {
        return Ok(());
    };
    if response_lost.into_inner() {
        match find(cloud, &source, from, to).await {
            Ok(Location::Destination) => return Ok(()),
            Ok(Location::Source) => {}
            Ok(Location::Unknown) | Err(_) => {
                let message = format!("the rename may or may not have happened: {error}");
                let hint = "an earlier attempt got no response; check both names";
                return Err(Error::new(ErrorKind::Other, message).with_hint(hint));
            }
        }
    }
    Err(explain_failure(&cloud.dfs, error, condition))
}

/// Azure authorises the source separately if the request has a SAS.
async fn source_header(cloud: &Cloud<AzureDialect>, from: &Path) -> Result<String> {
    let container = format!("/{}", names::encode_container(&cloud.container));
    let credential = cloud.session.credential().await?;
    Ok(credential.with_sas(Request::get(from).url(&container)))
}

/// Sends the rename. Unlike a write, it does not create the destination's parent by itself.
async fn send_with_parents(
    cloud: &Cloud<AzureDialect>,
    request: &Request,
    to: &Path,
    response_lost: &AtomicBool,
) -> Result<()> {
    match send(cloud, request, response_lost).await {
        Err(error) if error.code() == Some("RenameDestinationParentPathNotFound") => {
            directories::create(cloud, &to.parent().unwrap_or_default()).await?;
            send(cloud, request, response_lost).await
        }
        result => result,
    }
}

/// Sends the rename with retries, and sets `response_lost` if a failed attempt may have worked.
async fn send(
    cloud: &Cloud<AzureDialect>,
    request: &Request,
    response_lost: &AtomicBool,
) -> Result<()> {
    let dfs = &cloud.dfs;
    let account_url = dfs.endpoint.as_str().trim_end_matches('/');
    let container_url = format!("{account_url}/{}", names::encode_container(&cloud.container));
    let attempt = || async {
        let result = cloud.send_with(&dfs.client, &container_url, request).await;
        match &result {
            // Only an error that the service sent has a code.
            Err(error) if error.code().is_none() => {}
            _ => dfs.has_answered.store(true, Ordering::Relaxed),
        }
        if let Err(error) = &result
            && error.is_retryable()
            && error.kind() != ErrorKind::Throttled
        {
            response_lost.store(true, Ordering::Relaxed);
        }
        result
    };
    let response = dfs.client.retrying(attempt).await?;
    // A flat account emulates the operation, a limited number of blobs at a time.
    if response.header("x-ms-continuation").is_some_and(|token| !token.is_empty()) {
        let error = Error::new(ErrorKind::Other, "only a part of the directory was renamed");
        return Err(error.with_hint("unset `hierarchical_namespace`, and move the remaining files"));
    }
    Ok(())
}

enum Location {
    Source,
    Destination,
    Unknown,
}

/// Finds out which name `source` has now.
async fn find(
    cloud: &Cloud<AzureDialect>,
    source: &Source,
    from: &Path,
    to: &Path,
) -> Result<Location> {
    for (path, location) in [(from, Location::Source), (to, Location::Destination)] {
        if let Some(head) = none_if_missing(cloud.head(path).await)?
            && Source::new(cloud, &head)?.is_same_as(source)
        {
            return Ok(location);
        }
    }
    Ok(Location::Unknown)
}

/// Converts the error of a rename that changed nothing. `Unsupported` makes the caller copy instead.
fn explain_failure(dfs: &DfsApi, error: Error, condition: &Condition) -> Error {
    if matches!(error.code(), Some("ConditionNotMet" | "PathAlreadyExists")) {
        return if *condition == Condition::Always { error } else { condition.failure() };
    }
    // A private network often has an endpoint for the blob service only. The Data Lake host then
    // does not answer, or the account's firewall answers `AuthorizationFailure`.
    let affects_every_rename = !dfs.has_answered.load(Ordering::Relaxed)
        || error.kind() == ErrorKind::Unsupported
        || error.code() == Some("AuthorizationFailure");
    if affects_every_rename {
        dfs.is_unavailable.store(true, Ordering::Relaxed);
    }
    let is_refused = matches!(
        error.kind(),
        ErrorKind::PermissionDenied | ErrorKind::Unauthenticated | ErrorKind::InvalidInput
    );
    if affects_every_rename || is_refused {
        tracing::warn!(%error, "cannot rename atomically, so copying and deleting instead");
        return error.with_kind(ErrorKind::Unsupported).with_retryable(false);
    }
    error
}

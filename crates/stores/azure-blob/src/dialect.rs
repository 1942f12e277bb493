//! Implements `Dialect` for Azure Blob Storage: URLs, request signing and response headers.

use chrono::{DateTime, Utc};
use http::{Method, StatusCode};
use wharf_azure_auth::{Credential, Session};
use wharf_core::backend::async_trait;
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Client, Response, Settings, Url};
use wharf_object_store::{
    Dialect, ErrorResponse, Page, PageQuery, Request, VersionPage, parse_checksum,
};

use crate::clock::ServiceClock;
use crate::namespace::Namespace;
use crate::rename::DfsApi;
use crate::storage::Storage;
use crate::{errors, folder_blob, list, metadata_names, names, namespace, shared_key, storage};

/// The REST API version of every request and signed URL. It determines the format of a SAS, so check
/// `SasBuilder::string_to_sign` when you change it.
pub(crate) const API_VERSION: &str = "2023-11-03";

/// The builder's options of the same names.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlobOptions {
    pub delete_snapshots: bool,
    pub ignore_checksums: bool,
    pub hierarchical_namespace: Option<bool>,
}

#[derive(Debug)]
pub(crate) struct AzureDialect {
    pub container: String,
    pub session: Session,
    /// The store's options for new blobs.
    pub storage: Storage,
    pub namespace: Namespace,
    pub dfs: DfsApi,
    pub clock: ServiceClock,
    blob_options: BlobOptions,
    client: Client,
}

impl AzureDialect {
    pub fn new(
        container: String,
        session: Session,
        dfs_endpoint: Url,
        http: Settings,
        blob_options: BlobOptions,
        storage: Storage,
    ) -> Self {
        Self {
            container,
            storage,
            namespace: Namespace::new(blob_options.hierarchical_namespace),
            dfs: DfsApi::new(dfs_endpoint, http.clone()),
            clock: ServiceClock::default(),
            blob_options,
            client: Client::new(session.endpoint().clone(), http),
            session,
        }
    }

    pub fn account_url(&self) -> &str {
        self.session.endpoint().as_str().trim_end_matches('/')
    }

    pub fn container_url(&self, container: &str) -> String {
        format!("{}/{}", self.account_url(), names::encode_container(container))
    }

    /// Sends a `HEAD` request, with retries, for a blob in any of the account's containers.
    pub async fn head_in(&self, container: &str, key: &str) -> Result<Response> {
        let container_url = self.container_url(container);
        let request = Request::new(Method::HEAD, key);
        self.client.retrying(|| self.send_to(&container_url, &request)).await
    }

    /// Sends `request` to a container's or the account's URL in the blob service.
    pub async fn send_to(&self, base_url: &str, request: &Request) -> Result<Response> {
        let response = self.send_with(&self.client, base_url, request).await?;
        if request.method == Method::HEAD && !request.key.is_empty() {
            self.namespace.learn(&response);
        }
        Ok(response)
    }

    /// Sends `request` to `base_url`, which is on the host of `client`.
    ///
    /// If it is rejected, and renewing the token or correcting the clock may help, it is sent once
    /// more.
    pub async fn send_with(
        &self,
        client: &Client,
        base_url: &str,
        request: &Request,
    ) -> Result<Response> {
        let mut may_repeat = true;
        loop {
            let credential = self.session.credential().await?;
            let url = credential.with_sas(request.url(base_url));
            let signed_at = self.clock.now();
            let signed = self.sign(request, &url, &credential, signed_at)?;
            let response = signed.sign_and_send(client, url, |_| Ok(())).await?;
            if response.status().is_success() {
                return Ok(response);
            }

            let had_wrong_date = response.status() == StatusCode::FORBIDDEN
                && self.session.signs_with_key()
                && self.clock.correct(signed_at, &response);
            let error = ErrorResponse::read(response).await;
            let is_unauthenticated =
                error.status == StatusCode::UNAUTHORIZED || error.code == "AuthenticationFailed";
            if is_unauthenticated
                && may_repeat
                && (had_wrong_date || self.session.renew(&credential).await?)
            {
                may_repeat = false;
                continue;
            }
            // Azure reports a request beyond such a SAS as a wrong signature.
            if is_unauthenticated && request.key.is_empty() && is_sas_for_one_path(&credential) {
                let hint = "the SAS is for one blob or directory, and not for the container";
                return Err(error.into_error(ErrorKind::PermissionDenied, Some(hint)));
            }
            return Err(self.map_error(error));
        }
    }

    /// Returns `request` with the headers that authorise sending it to `url`.
    fn sign(
        &self,
        request: &Request,
        url: &str,
        credential: &Credential,
        now: DateTime<Utc>,
    ) -> Result<Request> {
        let mut request = request
            .clone()
            .header("x-ms-version", API_VERSION)?
            .header("x-ms-date", now.format("%a, %d %b %Y %H:%M:%S GMT").to_string())?;
        let authorization = match credential {
            Credential::Key(key) => {
                if matches!(request.method, Method::PUT | Method::POST) {
                    let length = request.body.len().to_string();
                    request = request.header("content-length", length)?;
                }
                let url = Url::parse(url).map_err(|error| {
                    Error::invalid_input(format!("the URL is invalid: {error}"))
                })?;
                let account = self.session.account();
                shared_key::authorization(account, key, &request.method, &url, &request.headers)?
            }
            Credential::Bearer(token) => format!("Bearer {}", token.expose()),
            // A SAS is already in the URL, and anonymous access needs no signature.
            _ => return Ok(request),
        };
        request.header("authorization", authorization)
    }
}

/// Whether `credential` is a SAS for one blob, one of its versions or snapshots, or one directory.
fn is_sas_for_one_path(credential: &Credential) -> bool {
    let Credential::Sas(token) = credential else { return false };
    token.expose().split('&').any(|pair| matches!(pair, "sr=b" | "sr=bv" | "sr=bs" | "sr=d"))
}

#[async_trait]
impl Dialect for AzureDialect {
    const METADATA_PREFIX: &str = "x-ms-meta-";
    const HAS_START_AFTER: bool = false;
    const HAS_FOLDER_OBJECTS: bool = true;
    const HAS_DOT_SEGMENTS: bool = false;
    const VERSION_ID_PARAMETER: &str = "versionid";
    const LISTS_OLDEST_VERSION_FIRST: bool = true;

    fn client(&self) -> &Client {
        &self.client
    }

    fn url(&self, key: &str) -> String {
        format!("az://{}/{key}", self.container)
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        names::check_blob(path)
    }

    async fn send(&self, request: &Request) -> Result<Response> {
        self.send_to(&self.container_url(&self.container), request).await
    }

    fn map_error(&self, response: ErrorResponse) -> Error {
        errors::map_error(response, &self.container, self.session.account())
    }

    fn tags_request(&self, path: &Path) -> Option<Request> {
        Some(Request::get(path).query("comp", "tags").expect_xml("Tags"))
    }

    fn page_request(&self, query: &PageQuery) -> Request {
        list::page_request(query)
    }

    fn parse_page(&self, body: &[u8]) -> Result<Page> {
        list::parse_page(body)
    }

    async fn is_impossible_prefix(&self, query: &PageQuery, error: &Error) -> bool {
        namespace::is_below_file(self, query, error).await
    }

    fn versions_request(&self, query: &PageQuery) -> Result<Request> {
        Ok(list::versions_request(query))
    }

    fn parse_versions(&self, body: &[u8]) -> Result<VersionPage> {
        list::parse_versions(body)
    }

    /// Blobs are sorted by name, with `/` lowest if the account has a hierarchical namespace.
    /// Neither is byte order, but both keep a folder's blobs together.
    /// <https://learn.microsoft.com/rest/api/storageservices/list-blobs>
    fn lists_folders_contiguously(&self) -> bool {
        true
    }

    fn object_checksum(&self, response: &Response) -> Option<Checksum> {
        // Append and page blobs change in place, but keep the MD5 that they were created with.
        let is_block_blob = response.header("x-ms-blob-type") == Some("BlockBlob");
        if self.blob_options.ignore_checksums || !is_block_blob {
            return None;
        }
        // The response to a range request has the whole blob's MD5 in a header of its own.
        let header = if response.is_partial() { "x-ms-blob-content-md5" } else { "content-md5" };
        parse_checksum(Algorithm::Md5, response.header(header)?)
    }

    fn with_storage_details(&self, stat: Stat, response: &Response) -> Stat {
        storage::with_details(stat, response)
    }

    fn with_delete_headers(&self, request: Request) -> Result<Request> {
        if self.blob_options.delete_snapshots {
            request.header("x-ms-delete-snapshots", "include")
        } else {
            Ok(request)
        }
    }

    fn decode_metadata_name(&self, stored: &str) -> String {
        metadata_names::decode(stored)
    }

    fn is_folder_object(&self, response: &Response, size: u64) -> bool {
        response.header(namespace::RESOURCE_TYPE_HEADER) == Some("directory")
            || folder_blob::is_folder(response.header(folder_blob::HEADER), size)
    }
}

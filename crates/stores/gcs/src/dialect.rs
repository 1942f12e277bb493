//! Implements `Dialect` for Google's XML API: URLs, authorization, generations and checksums.
//!
//! Its headers are described at <https://cloud.google.com/storage/docs/xml-api/reference-headers>.

use http::header::{ACCEPT_ENCODING, AUTHORIZATION};
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use object_store::client::HttpRequest;
use url::Url;
use wharf_core::backend::{Condition, async_trait};
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Path, Result, Secret, Stat, Version};
use wharf_net::http::{Client, Response};
use wharf_object_store::{
    BufferedResponse, Dialect, ErrorResponse, Page, PageQuery, Request, VersionPage,
    parse_checksum, s3_api,
};

use crate::auth::Credentials;
use crate::storage::{self, Storage};
use crate::{errors, versions};

/// <https://cloud.google.com/storage/docs/objects#naming>
const MAX_NAME_BYTES: usize = 1024;
const IF_GENERATION_MATCH: &str = "x-goog-if-generation-match";
/// Generation 0 matches only if the object does not exist.
const NO_GENERATION: &str = "0";
/// If the server encoded keys without saying so in `EncodingType`, nothing would tell `a%20b` from
/// `a b`. So no listing asks for encoded keys. A name cannot have the line breaks that XML alters.
const URL_ENCODED_KEYS: bool = false;

pub(crate) struct GcsDialect {
    pub bucket: String,
    pub endpoint: Url,
    /// `None` for anonymous access.
    pub credentials: Option<Credentials>,
    /// The project that pays for the requests.
    pub user_project: Option<String>,
    /// The store's options for new objects.
    pub storage: Storage,
    pub client: Client,
}

impl GcsDialect {
    fn bucket_url(&self) -> String {
        format!("{}/{}", self.endpoint.as_str().trim_end_matches('/'), self.bucket)
    }

    /// Like [`Dialect::send`], to any URL of the endpoint.
    pub async fn send_to(&self, url: &str, request: &Request) -> Result<Response> {
        let response = self.send_authorized(url, request).await?;
        if !response.status().is_success() {
            return Err(self.map_error(errors::read_response(response).await));
        }
        Ok(response)
    }

    /// Sends `request`, and sends it once more with a new token if the first is rejected.
    async fn send_authorized(&self, url: &str, request: &Request) -> Result<Response> {
        let Some(credentials) = &self.credentials else {
            return self.send_with_token(url, request, None).await;
        };
        let token = credentials.token().await?;
        let response = self.send_with_token(url, request, Some(&token)).await?;
        if response.status() != StatusCode::UNAUTHORIZED || !credentials.reject(&token).await {
            return Ok(response);
        }
        let token = credentials.token().await?;
        self.send_with_token(url, request, Some(&token)).await
    }

    async fn send_with_token(
        &self,
        url: &str,
        request: &Request,
        token: Option<&Secret>,
    ) -> Result<Response> {
        let mut request = request.clone();
        if let Some(project) = &self.user_project {
            request = request.header("x-goog-user-project", project)?;
        }
        // The query already pins the request to one generation, which need not be the live one.
        if request.has_query(Self::VERSION_ID_PARAMETER) {
            request.headers.remove(IF_GENERATION_MATCH);
        }
        let authorization = token.map(authorization_header).transpose()?;
        let sign = |http_request: &mut HttpRequest| {
            let headers = http_request.headers_mut();
            if let Some(authorization) = authorization {
                headers.insert(AUTHORIZATION, authorization);
            }
            // Without this, GCS decompresses an object that is stored with gzip, and ignores `Range`.
            // https://cloud.google.com/storage/docs/transcoding
            headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
            Ok(())
        };
        request.sign_and_send(&self.client, url.to_owned(), sign).await
    }
}

fn authorization_header(token: &Secret) -> Result<HeaderValue> {
    let mut header = HeaderValue::try_from(format!("Bearer {}", token.expose())).map_err(|_| {
        Error::new(ErrorKind::Unauthenticated, "the Google token contains a control character")
    })?;
    header.set_sensitive(true);
    Ok(header)
}

/// Returns the generation that an object must have for `condition` to hold.
///
/// <https://cloud.google.com/storage/docs/request-preconditions>
pub(crate) fn generation_to_match(condition: &Condition) -> Result<Option<&str>> {
    match condition {
        Condition::Always => Ok(None),
        Condition::IfAbsent => Ok(Some(NO_GENERATION)),
        Condition::IfVersion(version) => Ok(Some(version.as_str())),
        other => Err(Error::unsupported(format_args!("the condition {other:?}"))),
    }
}

fn creates_if_absent(request: &Request) -> bool {
    request.method == Method::PUT
        && request.headers.get(IF_GENERATION_MATCH).is_some_and(|value| value == NO_GENERATION)
}

#[async_trait]
impl Dialect for GcsDialect {
    const METADATA_PREFIX: &str = "x-goog-meta-";
    const VERSION_ID_PARAMETER: &str = "generation";
    const LISTS_OLDEST_VERSION_FIRST: bool = true;
    const ENCODES_UPLOAD_KEYS: bool = URL_ENCODED_KEYS;

    fn client(&self) -> &Client {
        &self.client
    }

    fn url(&self, key: &str) -> String {
        format!("gs://{}/{key}", self.bucket)
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        let name = path.as_str();
        if name.len() > MAX_NAME_BYTES || name.contains(['\r', '\n']) {
            let message = "a GCS object name can have at most 1,024 bytes, and no line break";
            return Err(Error::new(ErrorKind::InvalidName, message));
        }
        Ok(())
    }

    async fn send(&self, request: &Request) -> Result<Response> {
        let result = self.send_to(&request.url(&self.bucket_url()), request).await;
        if creates_if_absent(request) {
            // GCS may check the permission to replace the object before it checks the condition.
            return result.map_err(errors::denied_overwrite_as_exists);
        }
        result
    }

    fn map_error(&self, response: ErrorResponse) -> Error {
        errors::map_error(response, &self.bucket)
    }

    fn page_request(&self, query: &PageQuery) -> Request {
        let style = s3_api::ListingStyle { url_encoded: URL_ENCODED_KEYS, version_1: false };
        s3_api::page_request(query, style)
    }

    fn parse_page(&self, body: &[u8]) -> Result<Page> {
        s3_api::parse_page(body)
    }

    fn versions_request(&self, query: &PageQuery) -> Result<Request> {
        Ok(versions::page_request(query))
    }

    fn parse_versions(&self, body: &[u8]) -> Result<VersionPage> {
        versions::parse_page(body)
    }

    /// Objects are listed in lexicographic order.
    /// <https://cloud.google.com/storage/docs/listing-objects>
    fn lists_folders_contiguously(&self) -> bool {
        true
    }

    /// The version is the generation and not the ETag, because only that can be a write's condition.
    fn version_from_headers(&self, headers: &HeaderMap) -> Option<Version> {
        let generation = headers.get("x-goog-generation")?.to_str().ok()?;
        Some(Version::new(generation))
    }

    fn written_version(&self, response: &BufferedResponse) -> Option<Version> {
        self.version_from_headers(&response.headers)
    }

    /// Returns the CRC-32C, which every object has.
    fn object_checksum(&self, response: &Response) -> Option<Checksum> {
        // The hashes come either in separate headers, or in one: `crc32c=..., md5=...`.
        for header in response.headers().get_all("x-goog-hash") {
            let Ok(hashes) = header.to_str() else { continue };
            for hash in hashes.split(',') {
                if let Some(digest) = hash.trim().strip_prefix("crc32c=") {
                    return parse_checksum(Algorithm::Crc32c, digest);
                }
            }
        }
        None
    }

    fn with_condition(&self, request: Request, condition: &Condition) -> Result<Request> {
        match generation_to_match(condition)? {
            Some(generation) => request.header(IF_GENERATION_MATCH, generation),
            None => Ok(request),
        }
    }

    fn with_storage_details(&self, stat: Stat, response: &Response) -> Stat {
        storage::with_storage_details(stat, response)
    }
}

/// Omits the credentials.
impl std::fmt::Debug for GcsDialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GcsDialect").field(&self.bucket_url()).finish()
    }
}

//! Implements `Dialect` for Google's XML API: URLs, authorization, generations and checksums.
//!
//! Its headers are described at <https://cloud.google.com/storage/docs/xml-api/reference-headers>.

use http::header::{ACCEPT_ENCODING, AUTHORIZATION};
use http::{HeaderMap, HeaderValue};
use object_store::client::HttpRequest;
use object_store::gcp::GcpCredentialProvider;
use url::Url;
use wharf_core::backend::{Condition, async_trait};
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Path, Result, Version};
use wharf_net::http::{Client, Response, Settings};
use wharf_object_store::{
    BufferedResponse, Dialect, ErrorResponse, Page, PageQuery, Request, parse_checksum, s3_api,
};

use crate::errors;

/// <https://cloud.google.com/storage/docs/objects#naming>
const MAX_NAME_BYTES: usize = 1024;
const IF_GENERATION_MATCH: &str = "x-goog-if-generation-match";

pub(crate) struct GcsDialect {
    bucket: String,
    bucket_url: String,
    /// `None` for anonymous access.
    token_provider: Option<GcpCredentialProvider>,
    client: Client,
}

impl GcsDialect {
    pub fn new(
        bucket: String,
        endpoint: Url,
        token_provider: Option<GcpCredentialProvider>,
        http: Settings,
    ) -> Self {
        let bucket_url = format!("{}/{bucket}", endpoint.as_str().trim_end_matches('/'));
        Self { bucket, bucket_url, token_provider, client: Client::new(endpoint, http) }
    }

    /// Returns the `Authorization` header, or `None` for anonymous access.
    async fn authorization(&self) -> Result<Option<HeaderValue>> {
        let Some(provider) = &self.token_provider else { return Ok(None) };
        let token = provider.get_credential().await.map_err(|error| errors::token_error(&error))?;
        let header = HeaderValue::try_from(format!("Bearer {}", token.bearer))
            .map_err(|error| errors::token_error(&error))?;
        Ok(Some(header))
    }
}

#[async_trait]
impl Dialect for GcsDialect {
    const METADATA_PREFIX: &str = "x-goog-meta-";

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
        let authorization = self.authorization().await?;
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
        let url = request.url(&self.bucket_url);
        let response = request.sign_and_send(&self.client, url, sign).await?;
        if !response.status().is_success() {
            return Err(self.map_error(ErrorResponse::read(response).await));
        }
        Ok(response)
    }

    fn map_error(&self, response: ErrorResponse) -> Error {
        errors::map_error(response, &self.bucket)
    }

    fn page_request(&self, query: &PageQuery) -> Request {
        s3_api::page_request(query, s3_api::ListingStyle { url_encoded: true, version_1: false })
    }

    fn parse_page(&self, body: &[u8]) -> Result<Page> {
        s3_api::parse_page(body)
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

    /// <https://cloud.google.com/storage/docs/request-preconditions>
    fn with_condition(&self, request: Request, condition: &Condition) -> Result<Request> {
        match condition {
            Condition::Always => Ok(request),
            // Generation 0 matches only if the object does not exist.
            Condition::IfAbsent => request.header(IF_GENERATION_MATCH, "0"),
            Condition::IfVersion(version) => request.header(IF_GENERATION_MATCH, version.as_str()),
            other => Err(Error::unsupported(format_args!("the condition {other:?}"))),
        }
    }
}

/// Omits the token provider, because its own `Debug` output includes tokens.
impl std::fmt::Debug for GcsDialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GcsDialect").field(&self.bucket_url).finish()
    }
}

//! Implements `Dialect` for S3: URLs, request signing, region discovery and checksums.

use std::sync::Mutex;

use http::{Method, StatusCode};
use object_store::aws::{AwsAuthorizer, AwsCredential};
use object_store::client::HttpRequest;
use wharf_aws_auth::{Keys, Session};
use wharf_core::backend::async_trait;
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Path, Result};
use wharf_net::http::{Client, Response, Settings, parse_endpoint};
use wharf_object_store::{
    Dialect, ErrorResponse, Page, PageQuery, Request, parse_checksum, s3_api,
};
use wharf_support::lock;

use crate::address::Address;

/// <https://docs.aws.amazon.com/AmazonS3/latest/userguide/object-keys.html>
const MAX_KEY_BYTES: usize = 1024;
/// A larger body is not hashed for the signature. Its signed `Content-MD5` already protects it.
const MAX_SIGNED_BODY_BYTES: usize = 64 << 10;
/// The headers in which S3 may return an object's checksum, in order of preference.
const CHECKSUM_HEADERS: &[(&str, Algorithm)] = &[
    ("x-amz-checksum-crc64nvme", Algorithm::Crc64Nvme),
    ("x-amz-checksum-crc32c", Algorithm::Crc32c),
    ("x-amz-checksum-crc32", Algorithm::Crc32),
    ("x-amz-checksum-sha256", Algorithm::Sha256),
    ("x-amz-checksum-sha1", Algorithm::Sha1),
];

#[derive(Debug)]
pub(crate) struct S3Dialect {
    pub address: Address,
    pub session: Session,
    client: Client,
    /// Starts as the configured region, and changes if S3 reports that the bucket is in another.
    region: Mutex<String>,
}

/// Converts keys to the type that `object_store`'s signers take.
pub(crate) fn to_aws_credential(keys: &Keys) -> AwsCredential {
    AwsCredential {
        key_id: keys.id.clone(),
        secret_key: keys.secret.expose().to_owned(),
        token: keys.token.as_ref().map(|token| token.expose().to_owned()),
    }
}

impl S3Dialect {
    pub fn new(address: Address, session: Session, http: Settings) -> Result<Self> {
        let region = session.region().to_owned();
        let client = Client::new(parse_endpoint(&address.url(&region))?, http);
        Ok(Self { address, session, client, region: Mutex::new(region) })
    }

    pub fn region(&self) -> String {
        lock(&self.region).clone()
    }

    /// Sends `request` to `region`. It is signed unless `keys` is `None`, for anonymous access.
    async fn send_to_region(
        &self,
        request: &Request,
        keys: Option<&Keys>,
        region: &str,
    ) -> Result<Response> {
        let url = request.url(&self.address.url(region));
        let sign = |http_request: &mut HttpRequest| match keys {
            Some(keys) => AwsAuthorizer::new(&to_aws_credential(keys), "s3", region)
                .with_sign_payload(request.body.len() <= MAX_SIGNED_BODY_BYTES)
                .try_authorize(http_request, None),
            None => Ok(()),
        };
        request.sign_and_send(&self.client, url, sign).await
    }
}

/// Returns the bucket's real region, if `error` says that it is not `current_region`.
fn corrected_region<'a>(error: &'a ErrorResponse, current_region: &str) -> Option<&'a str> {
    let region = error.region.as_deref()?;
    let is_misdirected = error.status.is_redirection() || error.status == StatusCode::BAD_REQUEST;
    // The region becomes part of a host name, so it must be validated.
    if is_misdirected && region != current_region && Session::is_region(region) {
        Some(region)
    } else {
        None
    }
}

fn token_may_have_expired(error: &ErrorResponse, request: &Request) -> bool {
    // The response to HEAD has no error code. An expired token is the likeliest cause of a 400.
    s3_api::is_expired_token(&error.code)
        || (request.method == Method::HEAD && error.status == StatusCode::BAD_REQUEST)
}

#[async_trait]
impl Dialect for S3Dialect {
    const METADATA_PREFIX: &str = "x-amz-meta-";

    fn client(&self) -> &Client {
        &self.client
    }

    fn url(&self, key: &str) -> String {
        format!("s3://{}/{key}", self.address.bucket)
    }

    fn check_name(&self, path: &Path) -> Result<()> {
        if path.as_str().len() > MAX_KEY_BYTES {
            let message = format!("an S3 key can have at most {MAX_KEY_BYTES} bytes");
            return Err(Error::new(ErrorKind::InvalidName, message));
        }
        Ok(())
    }

    /// Sends the request again after at most one change of region and one renewal of the keys.
    /// Neither counts as a retry.
    async fn send(&self, request: &Request) -> Result<Response> {
        let mut may_change_region = true;
        let mut may_renew_keys = true;
        loop {
            let keys = self.session.keys().await?;
            let region = self.region();
            let response = self.send_to_region(request, keys.as_deref(), &region).await?;
            if response.status().is_success() {
                return Ok(response);
            }

            let error = ErrorResponse::read(response).await;
            if may_change_region && let Some(corrected) = corrected_region(&error, &region) {
                *lock(&self.region) = corrected.to_owned();
                may_change_region = false;
                continue;
            }
            // Only temporary keys, which have a session token, can expire.
            if may_renew_keys
                && let Some(keys) = &keys
                && keys.token.is_some()
                && token_may_have_expired(&error, request)
                && self.session.renew(keys).await?
            {
                may_renew_keys = false;
                continue;
            }
            return Err(self.map_error(error));
        }
    }

    fn map_error(&self, response: ErrorResponse) -> Error {
        s3_api::map_error(response, &self.address.bucket)
    }

    fn page_request(&self, query: &PageQuery) -> Request {
        s3_api::page_request(query, s3_api::ListingStyle { url_encoded: true, version_1: false })
    }

    fn parse_page(&self, body: &[u8]) -> Result<Page> {
        s3_api::parse_page(body)
    }

    /// AWS lists a general purpose bucket in byte order. Other servers have orders of their own.
    /// <https://docs.aws.amazon.com/AmazonS3/latest/API/API_ListObjectsV2.html>
    fn lists_folders_contiguously(&self) -> bool {
        self.address.custom_endpoint.is_none()
    }

    fn object_checksum(&self, response: &Response) -> Option<Checksum> {
        // The checksum in a partial response covers only the range, and a composite checksum is
        // computed from the checksums of the parts. Neither can verify the whole object.
        let is_partial = response.status() != StatusCode::OK;
        let is_composite = response.header("x-amz-checksum-type") == Some("COMPOSITE");
        if is_partial || is_composite {
            return None;
        }
        CHECKSUM_HEADERS
            .iter()
            .find_map(|(header, algorithm)| parse_checksum(*algorithm, response.header(header)?))
    }

    fn checksum_request_header(&self) -> Option<(&str, &str)> {
        Some(("x-amz-checksum-mode", "ENABLED"))
    }
}

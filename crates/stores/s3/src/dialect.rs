//! Implements `Dialect` for S3, and holds what is known about one bucket's server.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use http::Method;
use wharf_aws_auth::Session;
use wharf_core::backend::async_trait;
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Client, Response, Settings, parse_endpoint};
use wharf_object_store::s3_api::{self, ListingStyle};
use wharf_object_store::{
    Dialect, ErrorResponse, Page, PageQuery, Request, TimeFormat, VersionPage, parse_checksum,
};
use wharf_support::lock;

use crate::address::Address;
use crate::clock::Clock;
use crate::provider::Provider;
use crate::storage::{self, StorageOptions, creates_object, reads_object};
use crate::workarounds::{Quirks, is_bad_request};

/// <https://docs.aws.amazon.com/AmazonS3/latest/userguide/object-keys.html>
const MAX_KEY_BYTES: usize = 1024;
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
    pub provider: &'static Provider,
    pub storage: StorageOptions,
    pub quirks: Quirks,
    pub clock: Clock,
    client: Client,
    /// Starts as the configured region, and changes if S3 reports that the bucket is in another.
    pub region: Mutex<String>,
    /// Set once a request has succeeded.
    pub is_region_confirmed: AtomicBool,
}

impl S3Dialect {
    pub fn new(
        address: Address,
        session: Session,
        provider: &'static Provider,
        storage: StorageOptions,
        http: Settings,
    ) -> Result<Self> {
        let mut region = address.region();
        // `AWS_REGION` and the profile are usually meant for AWS, so the provider's region wins.
        if region.is_none() && !session.has_explicit_region() {
            region = provider.region(address.custom_endpoint.as_ref());
        }
        let region = region.unwrap_or(session.region()).to_owned();
        let client = Client::new(parse_endpoint(&address.url(&region))?, http);
        Ok(Self {
            address,
            session,
            provider,
            storage,
            quirks: Quirks::of(provider),
            clock: Clock::default(),
            client,
            region: Mutex::new(region),
            is_region_confirmed: AtomicBool::new(false),
        })
    }

    pub fn region(&self) -> String {
        lock(&self.region).clone()
    }

    fn listing_style(&self) -> ListingStyle {
        ListingStyle {
            url_encoded: self.provider.reports_url_encoding,
            version_1: self.quirks.lacks_listing_v2.load(Relaxed),
        }
    }

    /// Names the option that may cure `error`, which depends on what `request` asked for.
    fn add_hint(&self, error: Error, request: &Request) -> Error {
        let is_denied = error.code() == Some("AccessDenied");
        let keeps_moved_key =
            request.headers.contains_key(storage::KMS_KEY_ID) && !self.storage.sets_encryption();
        let hint = if keeps_moved_key && error.kind() == ErrorKind::PermissionDenied {
            "the file keeps its KMS key; to use another, set `sse_kms_key_id` or `sse=default`"
        } else if is_denied && creates_object(request) {
            "check the policies of the bucket and of the credentials; \
             they may require the option `sse`, `sse_kms_key_id` or `acl`"
        } else if is_denied && !self.storage.requester_pays && request.method == Method::GET {
            "check the policies of the bucket and of the credentials; \
             a requester-pays bucket needs `request_payer=requester`"
        } else if is_bad_request(&error) && reads_object(request) && !request.has_query("versionId")
        {
            "if the object is encrypted with a key of your own, set `sse_customer_key` to that key"
        } else if error.code() == Some("InvalidPart") && !self.provider.needs_equal_parts {
            "if the service needs parts of equal size, set `provider=r2`"
        } else {
            return error;
        };
        error.with_hint(hint)
    }
}

#[async_trait]
impl Dialect for S3Dialect {
    const METADATA_PREFIX: &str = "x-amz-meta-";
    const TIME_FORMAT: TimeFormat = TimeFormat::Seconds;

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

    async fn send(&self, request: &Request) -> Result<Response> {
        let result = self.send_with_workarounds(self.storage.add_headers(request)?).await;
        result.map_err(|error| self.add_hint(error, request))
    }

    fn map_error(&self, response: ErrorResponse) -> Error {
        s3_api::map_error(response, &self.address.bucket)
    }

    fn page_request(&self, query: &PageQuery) -> Request {
        s3_api::page_request(query, self.listing_style())
    }

    /// Every server has version 1, so it is safe to switch on a mere suspicion.
    fn fall_back_from_listing_error(&self, query: &PageQuery, error: &Error) -> bool {
        let is_first_page = query.token.is_none() && query.start_after.is_none();
        let is_refusal =
            error.kind() == ErrorKind::Unsupported || error.code() == Some("InvalidArgument");
        if is_first_page && is_refusal && self.address.custom_endpoint.is_some() {
            self.quirks.lacks_listing_v2.store(true, Relaxed);
            return true;
        }
        false
    }

    fn may_need_exact_upload_key(&self) -> bool {
        !self.provider.lists_uploads_by_prefix
    }

    fn versions_request(&self, query: &PageQuery) -> Result<Request> {
        Ok(s3_api::versions_request(query, self.listing_style()))
    }

    fn parse_versions(&self, body: &[u8]) -> Result<VersionPage> {
        s3_api::parse_versions(body)
    }

    fn tags_request(&self, path: &Path) -> Option<Request> {
        if self.quirks.lacks_tags.load(Relaxed) {
            return None;
        }
        Some(Request::get(path).query("tagging", "").expect_xml("Tagging"))
    }

    fn has_conditional_writes(&self) -> bool {
        !self.quirks.lacks_conditional_writes.load(Relaxed)
    }

    fn disable_conditional_writes(&self) {
        self.quirks.lacks_conditional_writes.store(true, Relaxed);
    }

    fn with_storage_details(&self, stat: Stat, response: &Response) -> Stat {
        storage::with_storage_details(stat, response)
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
        let is_composite = response.header("x-amz-checksum-type") == Some("COMPOSITE");
        if response.is_partial() || is_composite {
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

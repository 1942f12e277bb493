//! The `Dialect` trait, which holds the protocol details that differ from one cloud to another.

use http::HeaderMap;
use wharf_core::backend::{Condition, async_trait};
use wharf_core::{Checksum, Error, Path, Result, Stat, Version};
use wharf_net::http::{Client, Response};

use crate::response::etag_header;
use crate::{BufferedResponse, ErrorResponse, Page, PageQuery, Request, TimeFormat, VersionPage};

/// One cloud's protocol: how to address, sign and send a request, and how to parse the response.
///
/// A dialect sends each request once. [`Cloud`](crate::Cloud) adds retries and throttling, and builds
/// the store's operations on top. The provided methods assume standard HTTP, in which a version is
/// an ETag and a condition is `If-Match` or `If-None-Match`.
#[async_trait]
pub trait Dialect: std::fmt::Debug + Send + Sync + 'static {
    /// The prefix of the headers that carry user metadata, such as `x-amz-meta-`.
    const METADATA_PREFIX: &str;
    /// Whether a listing can start after any key, as [`PageQuery::start_after`] requests.
    const HAS_START_AFTER: bool = true;
    /// Whether the service has folder objects: objects that stand for a directory although their key
    /// does not end in `/`. See [`Dialect::is_folder_object`].
    const HAS_FOLDER_OBJECTS: bool = false;

    /// Whether a key can have a `.` or `..` segment. Otherwise the service resolves them.
    const HAS_DOT_SEGMENTS: bool = true;

    /// How rclone formats a file's time in this service's metadata.
    const TIME_FORMAT: TimeFormat = TimeFormat::Rfc3339;

    /// The query parameter that selects an old version of an object.
    const VERSION_ID_PARAMETER: &str = "versionId";

    /// Whether a listing of versions has each key's oldest version first.
    const LISTS_OLDEST_VERSION_FIRST: bool = false;

    /// Whether a listing of unfinished uploads asks for URL-encoded keys.
    const ENCODES_UPLOAD_KEYS: bool = true;

    /// Returns the HTTP client, which holds the connection pool and the retry policy.
    fn client(&self) -> &Client;

    /// Returns the URL that identifies `key` in messages, such as `s3://bucket/key`.
    fn url(&self, key: &str) -> String;

    /// Rejects a name that the service cannot store, or would treat as a different name.
    fn check_name(&self, path: &Path) -> Result<()>;

    /// Signs and sends `request`, without retries. Any status other than 2xx is an error.
    async fn send(&self, request: &Request) -> Result<Response>;

    /// Converts the service's error response into a Wharf error.
    fn map_error(&self, response: ErrorResponse) -> Error;

    /// Builds the request for one page of a listing.
    fn page_request(&self, query: &PageQuery) -> Request;

    /// Parses the body of the response to [`Dialect::page_request`].
    fn parse_page(&self, body: &[u8]) -> Result<Page>;

    /// Switches to an older way of listing if `error` shows that the server needs one. Returns
    /// whether it did, in which case the page is requested again.
    fn fall_back_from_listing_error(&self, _query: &PageQuery, _error: &Error) -> bool {
        false
    }

    /// Returns whether a listing failed with `error` only because no key can have its prefix. The
    /// listing is then empty, so this needs direct evidence.
    async fn is_impossible_prefix(&self, _query: &PageQuery, _error: &Error) -> bool {
        false
    }

    /// Whether the server may find unfinished uploads only by their exact key, and not by a prefix.
    /// If a prefix finds none, the whole bucket's are then listed.
    fn may_need_exact_upload_key(&self) -> bool {
        false
    }

    /// Builds the request for one page of a listing of versions.
    fn versions_request(&self, _query: &PageQuery) -> Result<Request> {
        Err(Error::unsupported("old versions"))
    }

    /// Parses the body of the response to [`Dialect::versions_request`].
    fn parse_versions(&self, _body: &[u8]) -> Result<VersionPage> {
        Err(Error::unsupported("old versions"))
    }

    /// Whether the service documents an order in which a recursive listing returns all the keys
    /// below a folder with no other key among them. That saves a request when a listing is split.
    fn lists_folders_contiguously(&self) -> bool {
        false
    }

    /// Returns the object's version from the headers of a `GET` or `HEAD` response.
    fn version_from_headers(&self, headers: &HeaderMap) -> Option<Version> {
        etag_header(headers)
    }

    /// Returns the version that a successful write created.
    fn written_version(&self, response: &BufferedResponse) -> Option<Version> {
        response.etag()
    }

    /// Returns the checksum of the whole object from a `GET` or `HEAD` response.
    fn object_checksum(&self, response: &Response) -> Option<Checksum>;

    /// Returns the name and value of the header that requests a checksum, if the service needs one.
    fn checksum_request_header(&self) -> Option<(&str, &str)> {
        None
    }

    /// Adds the headers that make `request` fail unless `condition` holds.
    fn with_condition(&self, request: Request, condition: &Condition) -> Result<Request> {
        match condition {
            Condition::Always => Ok(request),
            Condition::IfAbsent => request.header("if-none-match", "*"),
            Condition::IfVersion(version) => request.etag_header("if-match", Some(version)),
            other => Err(Error::unsupported(format_args!("the condition {other:?}"))),
        }
    }

    /// Builds the request for an object's tags. Returns `None` if the service has no tags.
    fn tags_request(&self, _path: &Path) -> Option<Request> {
        None
    }

    /// Whether the server may have conditional writes. This is false once it is known not to.
    fn has_conditional_writes(&self) -> bool {
        true
    }

    /// Records that the server refused a write with a condition, and accepted it without one.
    fn disable_conditional_writes(&self) {}

    /// Adds an object's storage class and encryption to `stat`, from a `GET` or `HEAD` response.
    fn with_storage_details(&self, stat: Stat, _response: &Response) -> Stat {
        stat
    }

    /// Adds any headers that this cloud needs on a request that deletes an object.
    fn with_delete_headers(&self, request: Request) -> Result<Request> {
        Ok(request)
    }

    /// Converts a metadata name from its stored form back to the name that the user chose.
    fn decode_metadata_name(&self, stored: &str) -> String {
        stored.to_owned()
    }

    /// Returns whether the object in a `GET` or `HEAD` response stands for a directory.
    fn is_folder_object(&self, _response: &Response, _size: u64) -> bool {
        false
    }
}

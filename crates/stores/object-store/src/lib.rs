//! The code that Wharf's S3, Azure and GCS stores share. It is internal, and not a stable API.
//!
//! Each cloud implements [`Dialect`], which says how to sign a request and how to parse that cloud's
//! errors and listings. [`Cloud`] wraps a dialect, and provides everything that works the same way
//! on all of them:
//!
//! | Module | Provides |
//! | --- | --- |
//! | `cloud` | Sending requests, with retries and throttling |
//! | `stat` | Stat for objects, and for directories, which are only key prefixes |
//! | `list` | Listings, fetched with parallel requests |
//! | `read` | Reads that are pinned to one version, and resume after a failure |
//! | `publish` | Conditional writes that stay correct when a response is lost |
//! | `delete`, `directories` | Deleting objects, and managing directory markers and buckets |
//! | `versions` | Listings of old versions |
//! | `exact_key` | Keys that are not valid paths, such as `a//b` |
//! | `placeholders` | The empty objects that other tools write in place of directories |
//! | [`s3_api`] | The parts of the S3 protocol that GCS also uses |
//!
//! The [`object_store`] crate signs requests and fetches tokens, but its `ObjectStore` trait is not
//! used. That trait hides the service's error code and redirect headers, cannot address some keys,
//! and fails a whole listing because of one unusual name. So requests are built here:
//!
//! ```
//! use wharf_object_store::Request;
//!
//! let request = Request::get("bill #7.pdf").query("tagging", "");
//! let url = request.url("http://127.0.0.1:9000/b");
//! assert_eq!(url, "http://127.0.0.1:9000/b/bill%20%237.pdf?tagging=");
//! ```

mod cloud;
mod connector;
mod copy;
mod delete;
mod dialect;
mod directories;
mod encoded_words;
mod error_response;
mod exact_key;
mod foreign_time;
mod identity;
mod list;
mod page;
mod placeholders;
pub mod properties;
mod publish;
mod read;
mod request;
mod response;
pub mod s3_api;
mod stat;
pub mod tags;
mod throttle;
mod versions;
mod write_id;
pub mod xml;

pub use cloud::{Cloud, common_capabilities};
pub use connector::Connector;
pub use copy::{copy_in_parts, copy_range_header};
pub use dialect::Dialect;
pub use error_response::ErrorResponse;
pub use foreign_time::TimeFormat;
pub use identity::service_name;
pub use page::{Object, Page, PageQuery};
pub use request::Request;
pub use response::{BufferedResponse, parse_checksum, parse_etag};
pub use versions::{ObjectVersion, VersionPage};
pub use write_id::WriteId;

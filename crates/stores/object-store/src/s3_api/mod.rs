//! The errors, listings and multipart uploads of the S3 API, which the GCS XML API shares.

mod errors;
mod list;
mod list_parts;
mod list_uploads;
mod list_versions;
mod token;
mod upload;

pub use self::errors::{is_expired_token, map_error};
pub use self::list::{ListingStyle, is_archive_class, page_request, parse_page};
pub use self::list_uploads::list_uploads;
pub use self::list_versions::{parse_versions, versions_request};
pub use self::upload::{MultipartUpload, PART_LIMITS, abort_upload};

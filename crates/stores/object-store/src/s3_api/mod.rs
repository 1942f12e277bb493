//! The errors, listing and multipart calls of S3's protocol, which Google's XML API shares.

mod errors;
mod list;
mod unfinished;
mod upload;

pub use self::errors::{explain, is_expired};
pub use self::list::{page_request, parse_page};
pub use self::unfinished::list_uploads;
pub use self::upload::{LIMITS, Multipart, abort_upload};

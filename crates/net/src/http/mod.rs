//! An HTTP client whose timeouts measure idle time, and whose errors never show a query string.
//!
//! There are two levels. A [`Client`] sends one attempt to one endpoint, and suits backends that
//! sign their own requests. A [`Session`] adds an `Authorization` header, redirects and error
//! responses.

mod authorization;
mod client;
#[cfg(feature = "digest")]
mod digest;
mod error_response;
mod failure;
mod oauth;
mod range;
mod redirect;
mod request;
mod response;
mod session;
mod settings;
mod text;
mod transport;

/// The URL type that this module uses.
pub use url::Url;

pub use self::authorization::Authorization;
pub use self::client::Client;
pub use self::error_response::ErrorResponse;
pub use self::failure::{error_chain, status_kind};
pub use self::oauth::OAuth;
pub use self::range::{is_unsatisfiable, range_header};
pub use self::request::{Request, join_url};
pub use self::response::Response;
pub use self::session::{Session, parse_json};
pub use self::settings::{Settings, parse_endpoint};
pub use self::text::{encode, encode_path, parse_time};

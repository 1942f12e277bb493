//! The HTTP status codes that this crate acts on.

use wharf_core::Error;

pub(crate) const OK: u16 = 200;
pub(crate) const MULTI_STATUS: u16 = 207;
pub(crate) const BAD_REQUEST: u16 = 400;
pub(crate) const UNAUTHORIZED: u16 = 401;
pub(crate) const NOT_FOUND: u16 = 404;
pub(crate) const CONFLICT: u16 = 409;
pub(crate) const GONE: u16 = 410;
pub(crate) const PRECONDITION_FAILED: u16 = 412;
pub(crate) const RANGE_NOT_SATISFIABLE: u16 = 416;
pub(crate) const INTERNAL_SERVER_ERROR: u16 = 500;
pub(crate) const BAD_GATEWAY: u16 = 502;
pub(crate) const VERSION_NOT_SUPPORTED: u16 = 505;
pub(crate) const VARIANT_ALSO_NEGOTIATES: u16 = 506;
pub(crate) const LOOP_DETECTED: u16 = 508;
pub(crate) const NOT_EXTENDED: u16 = 510;
pub(crate) const NETWORK_AUTHENTICATION_REQUIRED: u16 = 511;

/// Returns the status of the response that caused `error`, if there was one.
pub(crate) fn of_error(error: &Error) -> Option<u16> {
    error.code()?.parse().ok()
}

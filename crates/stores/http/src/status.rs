//! The HTTP status codes that this crate acts on.

use wharf_core::Error;

pub(crate) const OK: u16 = 200;
pub(crate) const MULTI_STATUS: u16 = 207;
pub(crate) const UNAUTHORIZED: u16 = 401;
pub(crate) const NOT_FOUND: u16 = 404;
pub(crate) const CONFLICT: u16 = 409;
pub(crate) const GONE: u16 = 410;
pub(crate) const PRECONDITION_FAILED: u16 = 412;
pub(crate) const RANGE_NOT_SATISFIABLE: u16 = 416;

/// Returns the status of the response that caused `error`, if there was one.
pub(crate) fn of_error(error: &Error) -> Option<u16> {
    error.code()?.parse().ok()
}

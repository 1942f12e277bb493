//! Converts SFTP status responses into Wharf errors.

use wharf_core::{Error, ErrorKind, Result};

use super::packet::Response;

const EOF_CODE: &str = "Eof";

/// Succeeds if the status in `response` is "OK".
pub(super) fn check(response: &mut Response) -> Result<()> {
    let (kind, code) = match response.u32()? {
        0 => return Ok(()),
        1 => (ErrorKind::Other, EOF_CODE),
        2 => return Err(ErrorKind::NotFound.into()),
        3 => (ErrorKind::PermissionDenied, "PermissionDenied"),
        // OpenSSH uses this status for a name that is too long, among other things.
        5 => (ErrorKind::InvalidInput, "BadMessage"),
        6 => (ErrorKind::Unavailable, "NoConnection"),
        7 => (ErrorKind::Unavailable, "ConnectionLost"),
        8 => (ErrorKind::Unsupported, "OpUnsupported"),
        // These belong to later versions of the protocol, but some servers send them anyway.
        10 => return Err(ErrorKind::NotFound.into()),
        12 => (ErrorKind::PermissionDenied, "WriteProtect"),
        _ => (ErrorKind::Other, "Failure"),
    };
    // Old servers send no text.
    let text = response.string().unwrap_or_default();
    let text = if text.is_empty() { code.into() } else { String::from_utf8_lossy(&text) };
    Err(Error::new(kind, format!("the server returned an error: {text}")).with_code(code))
}

/// Whether `error` is the status that marks the end of a file or directory.
pub(crate) fn is_eof(error: &Error) -> bool {
    error.code() == Some(EOF_CODE)
}

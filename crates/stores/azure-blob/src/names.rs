//! Checks container and blob names against Azure's rules. It does no I/O.
//!
//! <https://learn.microsoft.com/rest/api/storageservices/naming-and-referencing-containers--blobs--and-metadata>

use std::ops::RangeInclusive;

use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_net::http::encode;

/// The account of Microsoft Fabric's OneLake, whose containers are workspaces.
pub(crate) const ONELAKE_ACCOUNT: &str = "onelake";

const CONTAINER_NAME_LENGTH: RangeInclusive<usize> = 3..=63;
/// Counted in UTF-16 code units.
const MAX_BLOB_NAME_LENGTH: usize = 1024;
const MAX_SEGMENTS: usize = 254;

pub(crate) fn check_container(name: &str) -> Result<()> {
    // System containers, such as `$web` and `$logs`, start with a `$`.
    let unprefixed = name.strip_prefix('$').unwrap_or(name);
    let is_allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
    if CONTAINER_NAME_LENGTH.contains(&name.len()) && unprefixed.bytes().all(is_allowed) {
        return Ok(());
    }
    let message = "a container name must be 3 to 63 lower-case letters, digits and hyphens";
    Err(Error::invalid_input(message))
}

/// Checks a OneLake workspace's name or GUID. A name can have capitals, spaces and any letter.
pub(crate) fn check_workspace(name: &str) -> Result<()> {
    let is_forbidden = |c: char| c.is_control() || c == '/' || c == '\\';
    if matches!(name, "" | "." | "..") || name.contains(is_forbidden) {
        return Err(Error::invalid_input("a OneLake URL must have a workspace's name or GUID"));
    }
    Ok(())
}

/// Returns a container's or a workspace's name as a segment of a URL.
pub(crate) fn encode_container(name: &str) -> String {
    match name.strip_prefix('$') {
        Some(system_name) => format!("${}", encode(system_name)),
        None => encode(name).to_string(),
    }
}

/// Rejects a name that Azure cannot store, or would change.
///
/// Azure drops a trailing dot and reads `\` as `/`, so two different names would refer to one blob.
pub(crate) fn check_blob(path: &Path) -> Result<()> {
    let name = path.as_str();
    let problem = if path.segments().any(|segment| segment.ends_with('.')) {
        "a segment that ends in a dot"
    } else if name.contains('\\') {
        "a backslash"
    } else if name.contains(char::is_control) {
        "a control character"
    } else if name.encode_utf16().count() > MAX_BLOB_NAME_LENGTH
        || path.segments().count() > MAX_SEGMENTS
    {
        "more than 1,024 characters or 254 segments"
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::InvalidName, format!("Azure cannot store a name with {problem}")))
}

//! Converts between SFTP file attributes and Wharf's types.

use std::time::{Duration, SystemTime};

use wharf_core::Stat;

use crate::protocol::Attributes;

// The mode is a POSIX `st_mode`, so it includes the file type.
const FILE_TYPE_MASK: u32 = 0o170_000;
const DIRECTORY: u32 = 0o040_000;
const REGULAR_FILE: u32 = 0o100_000;
const NO_FILE_TYPE: u32 = 0;

/// Every attribute is optional. An entry without a type is treated as a regular file.
pub(crate) fn to_stat(attributes: &Attributes) -> Stat {
    let stat = match attributes.mode.map(|mode| mode & FILE_TYPE_MASK) {
        Some(DIRECTORY) => Stat::dir(),
        Some(REGULAR_FILE | NO_FILE_TYPE) | None => Stat::file(attributes.size.unwrap_or(0)),
        Some(_) => Stat::special(),
    };
    let modified = attributes
        .modified
        .map(|seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into()));
    stat.with_modified(modified).with_mode(attributes.mode)
}

/// Returns attributes that set the mode and the modification time, where those are given.
pub(crate) fn to_attributes(mode: Option<u32>, modified: Option<SystemTime>) -> Attributes {
    Attributes { size: None, mode, modified: modified.map(unix_seconds) }
}

/// The protocol has whole seconds from 1970 to 2106. A time outside that range is clamped.
fn unix_seconds(time: SystemTime) -> u32 {
    let since_epoch = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    since_epoch.as_secs().try_into().unwrap_or(u32::MAX)
}

//! The JSON bodies of WebHDFS responses.

use serde::Deserialize;
use wharf_core::Stat;
use wharf_hadoop::{self as hadoop, EntryKind};

/// WebHDFS wraps each value in an object whose only key is the name of the value's type.
#[derive(Deserialize)]
pub(crate) struct Envelope<T> {
    #[serde(rename = "FileStatus", alias = "FileStatuses", alias = "DirectoryListing")]
    pub content: T,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct FileStatus {
    /// The entry's name within the listed directory. It is empty for the requested path itself.
    pub path_suffix: String,
    #[serde(rename = "type")]
    kind: String,
    length: u64,
    modification_time: u64,
    /// The mode, in octal.
    permission: String,
}

impl FileStatus {
    pub fn to_stat(&self) -> Stat {
        let status = hadoop::Status {
            kind: if self.kind == "DIRECTORY" { EntryKind::Dir } else { EntryKind::File },
            size: self.length,
            modified_millis: self.modification_time,
            mode: u32::from_str_radix(&self.permission, 8).unwrap_or(0),
        };
        status.into_stat()
    }
}

/// `{"FileStatuses": {"FileStatus": [...]}}`
pub(crate) type FileStatuses = Envelope<Envelope<Vec<FileStatus>>>;

impl FileStatuses {
    pub fn into_vec(self) -> Vec<FileStatus> {
        self.content.content
    }
}

/// One page of `LISTSTATUS_BATCH`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ListingPage {
    pub partial_listing: FileStatuses,
    pub remaining_entries: u64,
}

/// The result of an operation such as `MKDIRS` or `DELETE`.
#[derive(Deserialize)]
pub(crate) struct BooleanResult {
    pub boolean: bool,
}

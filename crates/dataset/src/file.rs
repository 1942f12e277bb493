//! A file of a dataset, after it has been listed and after it has been parsed.

use bytes::Bytes;
use wharf_core::{Path, Stat};
use wharf_fs::File;

use crate::value::{Row, Value};

/// A file that matches a dataset's template. [`Select::files`](crate::Select::files) returns these.
#[derive(Clone, Debug)]
pub struct Located {
    pub(crate) file: File,
    pub(crate) values: Row,
    pub(crate) stat: Stat,
}

impl Located {
    /// Returns the file.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Returns the values of the placeholders in its path.
    pub fn values(&self) -> &Row {
        &self.values
    }

    /// Returns its metadata from the listing.
    pub fn stat(&self) -> &Stat {
        &self.stat
    }
}

/// A file that matches the template, and has not been read.
#[derive(Clone, Debug)]
pub(crate) struct FoundFile {
    /// Relative to the dataset's directory.
    pub path: Path,
    /// The values of the template's placeholders, in order.
    pub keys: Vec<Value>,
    pub stat: Stat,
}

/// A file that has been parsed.
pub(crate) struct LoadedFile {
    /// If the file was fetched, its `stat` describes the version that was read.
    pub found: FoundFile,
    /// The rows as the file holds them, without the placeholders.
    pub rows: Vec<Row>,
    /// The original bytes, which are kept only for a write.
    pub content: Option<Bytes>,
    /// What the format had to guess.
    pub warnings: Vec<String>,
}

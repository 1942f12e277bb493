//! The `Format` trait, and the options that a dataset passes to it.

use std::fmt::Debug;

use bytes::Bytes;
use wharf_core::{Error, ErrorKind, Result};

use crate::value::Row;

/// The dataset's settings that concern its format. Start from `FormatOptions::default()`.
// The `Debug` output is hashed into the row cache's keys, so renaming a field invalidates caches.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FormatOptions {
    /// Whether each file holds a list of objects, in a format that could also hold a single one.
    pub list: bool,
    /// The text encoding. With `None` it is detected, and new files are UTF-8.
    pub encoding: Option<String>,
}

impl FormatOptions {
    /// Fails if an encoding is set. Binary formats call this.
    pub(super) fn require_no_encoding(&self) -> Result<()> {
        if self.encoding.is_some() {
            return Err(Error::invalid_input("an encoding cannot be set for a binary format"));
        }
        Ok(())
    }
}

/// A file format: converts between a file's bytes and its rows.
///
/// Only [`read`](Format::read) is required. The `Debug` output is part of the row cache's key, so it
/// should show every setting that affects the rows.
///
/// ```
/// use bytes::Bytes;
/// use wharf_dataset::Row;
/// use wharf_dataset::formats::{Format, FormatOptions};
///
/// /// One row for each line of text.
/// #[derive(Debug)]
/// struct Lines;
///
/// impl Format for Lines {
///     fn read(&self, content: &Bytes, _: &FormatOptions) -> Result<Vec<Row>, wharf_fs::Error> {
///         let text = String::from_utf8_lossy(content);
///         Ok(text.lines().map(|line| Row::new().with("line", line)).collect())
///     }
/// }
///
/// let rows = Lines.read(&Bytes::from("a\nb\n"), &FormatOptions::default())?;
/// assert_eq!(rows.len(), 2);
/// # Ok::<(), wharf_fs::Error>(())
/// ```
pub trait Format: Debug + Send + Sync + 'static {
    /// Parses a file into rows.
    ///
    /// # Errors
    ///
    /// Return `InvalidData` if the content is not in this format. A read can skip such a file, and
    /// a write replaces it.
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>>;

    /// Like [`read`](Format::read), but adds a message to `warnings` for each guess that may be
    /// wrong, such as a line that was skipped as a title. The default adds none.
    ///
    /// A dataset calls this, and reports each message together with the file's URL.
    ///
    /// # Errors
    ///
    /// As for [`read`](Format::read).
    fn read_with_warnings(
        &self,
        content: &Bytes,
        options: &FormatOptions,
        _warnings: &mut Vec<String>,
    ) -> Result<Vec<Row>> {
        self.read(content, options)
    }

    /// Encodes rows as a file.
    ///
    /// `previous` is the content of the file that is being replaced, if there is one. Keep its
    /// formatting where possible.
    ///
    /// # Errors
    ///
    /// The default implementation returns `Unsupported`.
    fn write(
        &self,
        _rows: &[Row],
        _previous: Option<&Bytes>,
        _options: &FormatOptions,
    ) -> Result<Bytes> {
        Err(Error::new(ErrorKind::Unsupported, format!("the format {self:?} cannot be written")))
    }

    /// Returns whether a file holds only one row. The default is `false`.
    fn holds_one(&self, _options: &FormatOptions) -> bool {
        false
    }

    /// Returns whether every cell is text. If so, an empty cell deserializes as `None` in an
    /// `Option` field. The default is `false`.
    fn is_all_text(&self) -> bool {
        false
    }

    /// Returns whether files have to be fetched. If not, [`read`](Format::read) receives empty
    /// content. The default is `true`.
    fn needs_content(&self) -> bool {
        true
    }
}

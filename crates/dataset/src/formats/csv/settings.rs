//! `Csv`, the settings of the CSV format.

use wharf_core::{Error, Result};

use super::body::BlankRows;
use super::dialect::Dialect;

/// The CSV format: separated values under a header.
///
/// The separator, the encoding and any title above the header are detected. Every cell is text
/// unless [`typed`](Csv::typed) is set.
///
/// ```
/// use bytes::Bytes;
/// use wharf_dataset::formats::{Csv, Format, FormatOptions};
///
/// let content = Bytes::from("Price list\n\nitem;price\ntea;3\n");
/// let rows = Csv::new().typed().read(&content, &FormatOptions::default())?;
/// assert_eq!(rows[0].to_string(), r#"{"item":"tea","price":3}"#);
/// # Ok::<(), wharf_fs::Error>(())
/// ```
// The `Debug` output is hashed into the row cache's keys, so renaming a field invalidates caches.
#[derive(Clone, Debug)]
pub struct Csv {
    pub(super) separator: Option<char>,
    /// The separator of a new file, and of one in which none is detected.
    pub(super) usual_separator: u8,
    pub(super) header_line: Option<usize>,
    pub(super) has_header: bool,
    pub(super) quote: Option<char>,
    pub(super) escape: Option<char>,
    pub(super) comment: Option<char>,
    /// With `None`, the layout of each file decides.
    pub(super) blank_rows: Option<BlankRows>,
    pub(super) is_typed: bool,
    pub(super) guards_formulas: bool,
}

impl Default for Csv {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Csv {
    pub(crate) const DEFAULT: Self = Self {
        separator: None,
        usual_separator: b',',
        header_line: None,
        has_header: true,
        quote: Some('"'),
        escape: None,
        comment: None,
        blank_rows: None,
        is_typed: false,
        guards_formulas: false,
    };

    /// The settings for `.tsv` and `.tab` files.
    pub(crate) const TSV: Self = Self { usual_separator: b'\t', ..Self::DEFAULT };

    /// Creates the format with its default settings.
    pub fn new() -> Self {
        Self::DEFAULT
    }

    /// Sets the separator, instead of detecting it.
    ///
    /// It must be an ASCII character other than a line ending, and differ from the quote, escape and
    /// comment characters. Otherwise reading and writing fail with `InvalidInput`.
    #[must_use]
    pub fn separator(mut self, separator: char) -> Self {
        self.separator = Some(separator);
        self
    }

    /// Sets the line of the header, counted from 1, instead of detecting it. If that line is blank,
    /// the header is the next line that is not.
    #[must_use]
    pub fn header_line(mut self, line: usize) -> Self {
        self.header_line = Some(line);
        self
    }

    /// Reads and writes files that have no header. Their columns are named `column_1`, `column_2`
    /// and so on.
    ///
    /// No title is detected. To skip one, give the line of the first row to
    /// [`header_line`](Csv::header_line).
    #[must_use]
    pub fn no_header(mut self) -> Self {
        self.has_header = false;
        self
    }

    /// Sets the character that encloses a cell. The default is `"`.
    #[must_use]
    pub fn quote(mut self, quote: char) -> Self {
        self.quote = Some(quote);
        self
    }

    /// Treats quotes as ordinary text, as many tab-separated files need.
    ///
    /// Writing a cell that contains the separator or a line ending then fails with `InvalidInput`.
    #[must_use]
    pub fn no_quotes(mut self) -> Self {
        self.quote = None;
        self
    }

    /// Sets the character that comes before a quote inside a quoted cell. Spark writes a backslash.
    /// By default the quote is doubled.
    #[must_use]
    pub fn escape(mut self, escape: char) -> Self {
        self.escape = Some(escape);
        self
    }

    /// Skips each line that starts with `comment`. An edit keeps those lines.
    #[must_use]
    pub fn comment(mut self, comment: char) -> Self {
        self.comment = Some(comment);
        self
    }

    /// Reads every blank row, such as `,,`, as a row of empty cells. In a file of one column, an
    /// empty line is such a row.
    ///
    /// By default, blank rows are kept only between other rows, and only if the file has no title
    /// and no unnamed column.
    #[must_use]
    pub fn keep_blank_rows(mut self) -> Self {
        self.blank_rows = Some(BlankRows::Keep);
        self
    }

    /// Skips every blank row, such as `,,`.
    #[must_use]
    pub fn skip_blank_rows(mut self) -> Self {
        self.blank_rows = Some(BlankRows::Skip);
        self
    }

    /// Infers the type of each cell.
    ///
    /// An empty cell becomes null, a JSON number becomes a number, and `true` and `false` become
    /// booleans. `0042` is not a JSON number, so it stays text.
    #[must_use]
    pub fn typed(mut self) -> Self {
        self.is_typed = true;
        self
    }

    /// Writes a `'` before any text that a spreadsheet would evaluate as a formula.
    ///
    /// Use this only for exports, because the `'` is read back as part of the text.
    #[must_use]
    pub fn guard_formulas(mut self) -> Self {
        self.guards_formulas = true;
        self
    }

    /// Returns these settings for files with `extension`, which decides the usual separator.
    pub(crate) fn for_extension(mut self, extension: &str) -> Self {
        if extension.eq_ignore_ascii_case("tsv") || extension.eq_ignore_ascii_case("tab") {
            self.usual_separator = Self::TSV.usual_separator;
        }
        self
    }

    /// Returns whether the caller has set a header line that has other lines above it.
    pub(super) fn skips_first_lines(&self) -> bool {
        self.header_line.is_some_and(|line| line > 1)
    }

    /// Validates the settings, and returns the dialect of a new file.
    pub(super) fn dialect(&self) -> Result<Dialect> {
        let mut taken = Vec::new();
        let mut validate = |character: Option<char>, role: &str| {
            let Some(character) = character else { return Ok(None) };
            let is_usable = character.is_ascii() && !matches!(character, '\r' | '\n');
            if !is_usable || taken.contains(&character) {
                return Err(Error::invalid_input(format!("{character:?} cannot be {role}")));
            }
            taken.push(character);
            Ok(Some(character as u8))
        };
        // A quote that escapes itself is the default.
        let escape = self.escape.filter(|escape| Some(*escape) != self.quote);
        let quote = validate(self.quote, "the quote character")?;
        let escape = validate(escape, "the escape character")?;
        let comment = validate(self.comment, "the comment character")?;
        let separator = self.separator.unwrap_or(self.usual_separator.into());
        let separator = validate(Some(separator), "a separator")?.unwrap_or(self.usual_separator);
        Ok(Dialect { separator, quote, escape, comment, is_padded: false })
    }
}

//! `Dataset`: the public handle for the files that match a path template.

use std::sync::Arc;

use serde::Serialize;
use wharf_core::Result;
use wharf_fs::builders::TakeLock;
use wharf_fs::{Dir, File};

use crate::formats::Format;
use crate::frame::Frame;
use crate::query::Query;
use crate::select::Select;
use crate::settings::{CacheLocation, Settings};
use crate::table::Table;
use crate::template::Template;
use crate::value::to_row;
use crate::write::Write;

/// The files below a directory that match a [`Template`], as one table.
///
/// It is cheap to clone, and read-only until you call [`writable`](Dataset::writable).
///
/// ```
/// use wharf_dataset::{Dataset, Row};
///
/// let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
/// dir.file("sales/2026.csv")?.write("item,sold\ntea,7\n").wait()?;
///
/// let sales = Dataset::new(&dir, "sales/{year:d}.csv")?;
/// let rows: Vec<Row> = sales.select().rows().wait()?;
/// assert_eq!(rows[0].to_string(), r#"{"year":2026,"item":"tea","sold":"7"}"#);
/// # Ok::<(), wharf_fs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dataset {
    pub(crate) settings: Arc<Settings>,
}

impl Dataset {
    /// Creates a dataset of the files below `dir` that match `template`. This sends no request.
    ///
    /// # Errors
    ///
    /// Fails if the template is not valid. See [`Template::new`].
    pub fn new(dir: &Dir, template: &str) -> Result<Self> {
        Ok(Self { settings: Arc::new(Settings::new(dir, template)?) })
    }

    /// Copies the settings first if they are shared, so that other clones are not affected.
    fn settings_mut(&mut self) -> &mut Settings {
        Arc::make_mut(&mut self.settings)
    }

    fn table(&self) -> Table {
        Table::single(self.settings.clone())
    }

    /// Allows writing, updating and deleting.
    #[must_use]
    pub fn writable(mut self) -> Self {
        self.settings_mut().is_writable = true;
        self
    }

    /// Sets the format of all files. By default, each file's extension decides.
    #[must_use]
    pub fn format(mut self, format: impl Format) -> Self {
        self.settings_mut().set_format(format);
        self
    }

    /// Expects each JSON, YAML or pickle file to hold a list of rows, instead of a single row.
    #[must_use]
    pub fn lists(mut self) -> Self {
        self.settings_mut().options.list = true;
        self
    }

    /// Sets the text encoding of new files, and of existing files that have no byte-order mark.
    #[must_use]
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.settings_mut().options.encoding = Some(name.into());
        self
    }

    /// Adds a column with the size of each row's file. The column is never written.
    #[must_use]
    pub fn size_column(mut self, name: impl Into<String>) -> Self {
        self.settings_mut().size_column = Some(name.into());
        self
    }

    /// Adds a column with the modification time of each row's file. The column is never written.
    #[must_use]
    pub fn modified_column(mut self, name: impl Into<String>) -> Self {
        self.settings_mut().modified_column = Some(name.into());
        self
    }

    /// Sets the size of the largest file that may be read or written. The default is 256 MiB.
    #[must_use]
    pub fn max_file_size(mut self, bytes: u64) -> Self {
        self.settings_mut().max_file_size = bytes;
        self
    }

    /// Sets how many files are fetched or written at once. The default depends on the store.
    #[must_use]
    pub fn concurrency(mut self, files: usize) -> Self {
        self.settings_mut().concurrency = Some(files.max(1));
        self
    }

    /// Caches parsed rows, so that a read fetches only the files whose version has changed.
    ///
    /// The cache is stored below `dir`, in the files that `template` names. That template may use any
    /// of the dataset's placeholders, to split the cache into several files.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` if the template is not valid, or has a placeholder that the dataset lacks.
    pub fn cache(mut self, dir: &Dir, template: &str) -> Result<Self> {
        let location = CacheLocation::new(dir, template, self.template())?;
        self.settings_mut().cache = Some(location);
        Ok(self)
    }

    /// Returns the last directory before the first placeholder.
    pub fn dir(&self) -> &Dir {
        &self.settings.dir
    }

    /// Returns the template, relative to [`dir`](Dataset::dir).
    pub fn template(&self) -> &Template {
        &self.settings.template
    }

    /// Returns the file for the given placeholder values. The file need not exist.
    ///
    /// # Errors
    ///
    /// Fails if `values` is not a struct or a map, or if [`Template::render`] fails.
    pub fn file(&self, values: impl Serialize) -> Result<File> {
        let path = self.template().render(&to_row(&values)?)?;
        self.dir().file(path)
    }

    /// Takes the lock on [`dir`](Dataset::dir).
    pub fn lock(&self) -> TakeLock {
        self.dir().lock()
    }

    /// Starts a selection of rows, to read, update or delete them.
    pub fn select(&self) -> Select {
        Select::new(self.table())
    }

    /// Replaces each file that any of `rows` belongs to. Other files are not touched.
    ///
    /// A replaced file holds only the given rows. To edit some rows and keep the rest, use
    /// [`Select::update`]. See [`Write`] for the errors.
    pub fn write(&self, rows: impl IntoIterator<Item: Serialize>) -> Write {
        Write::replace(self.table(), rows)
    }

    /// Replaces the file that `row` belongs to.
    pub fn write_one(&self, row: impl Serialize) -> Write {
        self.write([row])
    }

    /// Like [`write`](Dataset::write), with the rows of a frame.
    pub fn write_frame(&self, frame: &impl Frame) -> Write {
        Write::replace_with_frame(self.table(), frame)
    }

    /// Deletes every file that matches the template.
    pub fn delete_all(&self) -> Write {
        Write::delete(Query::new(self.table()))
    }
}

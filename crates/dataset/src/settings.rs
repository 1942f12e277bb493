//! `Settings`, the configuration of one dataset that every step of a read or a write shares.

use std::any::Any;
use std::sync::Arc;

use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_fs::Dir;

use crate::formats::{self, Csv, Format, FormatOptions, not_corrupt};
use crate::template::Template;
use crate::value::{Row, Time, Value};

/// A file is parsed whole in memory, where its rows take several times its size.
const DEFAULT_MAX_FILE_SIZE: u64 = 256 << 20;

/// The default concurrency for cloud object stores, where latency dominates each small request.
const OBJECT_STORE_CONCURRENCY: usize = 256;

/// The default concurrency for stores that take parts without buffering them, such as a local disk.
const DISK_CONCURRENCY: usize = 8;

/// The default concurrency for all other stores, such as file servers.
const SERVER_CONCURRENCY: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// The last directory before the first placeholder.
    pub dir: Dir,
    /// Relative to `dir`.
    pub template: Template,
    /// With `None`, each file's extension decides.
    pub format: Option<Arc<dyn Format>>,
    pub options: FormatOptions,
    pub is_writable: bool,
    pub size_column: Option<String>,
    pub modified_column: Option<String>,
    pub max_file_size: u64,
    /// With `None`, the kind of store decides.
    pub concurrency: Option<usize>,
    pub cache: Option<CacheLocation>,
}

/// Where the row cache keeps its files.
#[derive(Clone, Debug)]
pub(crate) struct CacheLocation {
    pub dir: Dir,
    /// Its placeholders are a subset of the dataset's.
    pub template: Template,
}

impl CacheLocation {
    pub fn new(dir: &Dir, template: &str, dataset_template: &Template) -> Result<Self> {
        let (dir, template) = split_template(dir, template)?;
        if let Some(name) = template.names().find(|name| dataset_template.index_of(name).is_none())
        {
            return Err(Error::invalid_input(format!(
                "the cache's template has the placeholder `{name}`, but the dataset's does not"
            )));
        }
        Ok(Self { dir, template })
    }
}

/// Parses `template`, and moves the directories before its first placeholder onto `dir`.
fn split_template(dir: &Dir, template: &str) -> Result<(Dir, Template)> {
    let (leading_dirs, template) = Template::split(template)?;
    Ok((dir.dir(leading_dirs)?, template))
}

impl Settings {
    pub fn new(dir: &Dir, template: &str) -> Result<Self> {
        let (dir, template) = split_template(dir, template)?;
        Ok(Self {
            dir,
            template,
            format: None,
            options: FormatOptions::default(),
            is_writable: false,
            size_column: None,
            modified_column: None,
            max_file_size: DEFAULT_MAX_FILE_SIZE,
            concurrency: None,
            cache: None,
        })
    }

    /// Returns the URL of the dataset, including its placeholders.
    pub fn url(&self) -> String {
        format!("{}/{}", self.dir.url().trim_end_matches('/'), self.template)
    }

    /// Converts a path below the dataset's directory to a path from the root of the store.
    pub fn store_path(&self, path: &Path) -> Path {
        self.dir.path().concat(path)
    }

    pub fn file_url(&self, path: &Path) -> String {
        match self.dir.file(path) {
            Ok(file) => file.url(),
            Err(_) => self.url(),
        }
    }

    /// Adds the operation, and the URL of the file at `path`, to an error.
    pub fn file_error(&self, error: Error, operation: &'static str, path: &Path) -> Error {
        error.at(operation, self.file_url(path))
    }

    /// Sets the format of all files.
    pub fn set_format(&mut self, format: impl Format) {
        // Changing another setting of CSV must not put commas in a new `.tsv` file.
        if let Some(csv) = (&format as &dyn Any).downcast_ref::<Csv>() {
            self.format = Some(Arc::new(csv.clone().for_extension(&self.template_extension())));
        } else {
            self.format = Some(Arc::new(format));
        }
    }

    fn template_extension(&self) -> String {
        self.template.to_string().rsplit('.').next().unwrap_or("").to_owned()
    }

    pub fn format_for(&self, path: &Path) -> Result<&dyn Format> {
        match &self.format {
            Some(format) => Ok(format.as_ref()),
            None => formats::by_extension(path.extension().unwrap_or("")),
        }
    }

    /// Returns whether the format has only text cells. If no format is set, the extension of the
    /// template decides.
    pub fn is_all_text(&self) -> bool {
        if let Some(format) = &self.format {
            return format.is_all_text();
        }
        formats::by_extension(&self.template_extension()).is_ok_and(Format::is_all_text)
    }

    /// Returns how many requests may be in flight at once.
    pub fn effective_concurrency(&self) -> Result<usize> {
        let default = match self.dir.store().backend()?.part_limits() {
            Some(limits) if limits.buffered => OBJECT_STORE_CONCURRENCY,
            Some(_) => DISK_CONCURRENCY,
            None => SERVER_CONCURRENCY,
        };
        Ok(self.concurrency.unwrap_or(default))
    }

    pub fn check_size(&self, size: u64) -> Result<()> {
        let limit = self.max_file_size;
        if size <= limit {
            return Ok(());
        }
        let message = format!("the file has {size} bytes, but the limit is {limit}");
        let error = Error::new(ErrorKind::InvalidData, message)
            .with_hint("raise it with `max_file_size()` or --max-file-size");
        Err(not_corrupt(error))
    }

    /// Returns whether a column comes from the path or the listing, and not from the file's content.
    pub fn is_derived(&self, name: &str) -> bool {
        self.template.index_of(name).is_some()
            || self.size_column.as_deref() == Some(name)
            || self.modified_column.as_deref() == Some(name)
    }

    /// Returns the columns of a row other than its placeholders: those of `content`, followed by the
    /// size and the modification time. A derived column hides a stored one of the same name.
    pub fn cells(&self, content: Row, stat: &Stat) -> impl Iterator<Item = (String, Value)> {
        let size = self.size_column.clone().map(|name| (name, stat.size().into()));
        let modified = self
            .modified_column
            .clone()
            .map(|name| (name, stat.modified().and_then(Time::from_system_time).into()));
        content.into_iter().filter(|(name, _)| !self.is_derived(name)).chain(size).chain(modified)
    }
}

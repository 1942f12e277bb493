//! The functions that open a URL or local path as a file, a directory or a copy's destination.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::marker::PhantomData;
use std::time::SystemTime;

use futures::StreamExt;
use wharf_core::backend::ListOptions;
use wharf_core::{Capability, Error, ErrorKind, Options, Result};
use wharf_fs::{Buffering, Dir, File, Node, Store};
use wharf_support::{Op, operation};

use crate::remotes::Defaults;
use crate::route::{Location, Route};
use crate::url::Url;

/// Opens the directory at a URL or local path. It does not have to exist.
///
/// This sends no request, except to check whether a `name.zip` in the URL is an archive.
///
/// ```
/// let reports = wharf::dir("memory://office/reports").wait()?;
/// reports.file("march.txt")?.write("all is well").wait()?;
/// assert_eq!(reports.count().wait()?, 1);
/// # Ok::<(), wharf::Error>(())
/// ```
///
/// # Errors
///
/// See [`Open`].
pub fn dir(url: impl AsRef<OsStr>) -> Open<Dir> {
    Open::new(url.as_ref(), Mode::Dir)
}

/// Opens the file at a URL or local path. It does not have to exist.
///
/// This sends no request, except to check whether a parent called `name.zip` is an archive.
///
/// ```
/// let note = wharf::file("memory://office/note.txt").wait()?;
/// note.write("back at noon").wait()?;
/// assert_eq!(note.read().wait()?, "back at noon");
/// # Ok::<(), wharf::Error>(())
/// ```
///
/// # Errors
///
/// Returns `IsADirectory` if the URL ends in `/` or is the root of a store. See also [`Open`].
pub fn file(url: impl AsRef<OsStr>) -> Open<File> {
    Open::new(url.as_ref(), Mode::File)
}

/// Opens the existing file or directory at a URL or local path.
///
/// If both exist, as they can on an object store, this returns the file. With a trailing `/` it
/// only looks for a directory.
///
/// ```
/// wharf::file("memory://library/books/a.txt").wait()?.write("a").wait()?;
/// assert!(wharf::open("memory://library/books").wait()?.is_dir());
/// # Ok::<(), wharf::Error>(())
/// ```
///
/// # Errors
///
/// Returns `NotFound` if there is neither. See also [`Open`].
pub fn open(url: impl AsRef<OsStr>) -> Open<Node> {
    Open::new(url.as_ref(), Mode::Existing)
}

/// Opens the destination for a copy of one file, following the rules of `cp`.
///
/// The result is a directory if the URL ends in `/` or names an existing directory, and otherwise a
/// file. On an object store one name can be both; without a trailing `/` it then means the file.
///
/// ```
/// assert!(wharf::destination("memory://outbox/new/").wait()?.is_dir());
/// assert!(wharf::destination("memory://outbox/new").wait()?.is_file());
/// # Ok::<(), wharf::Error>(())
/// ```
///
/// # Errors
///
/// See [`Open`].
pub fn destination(url: impl AsRef<OsStr>) -> Open<Node> {
    Open::new(url.as_ref(), Mode::Destination)
}

/// Returns the names of the options that the URL of a file or directory accepts.
///
/// # Errors
///
/// Fails if the URL is malformed or its scheme is unknown.
pub fn option_names(url: &str) -> Result<Vec<&'static str>> {
    let url = Url::parse(url, None)?;
    Ok(Route::new(&url, false)?.option_names())
}

/// How to decide whether a URL is a file or a directory.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Dir,
    File,
    /// Whichever exists, preferring the file.
    Existing,
    /// Whichever exists, preferring the directory.
    ExistingDirFirst,
    /// See [`destination`].
    Destination,
}

/// A builder that opens a URL. Await it, or call `.wait()` in blocking code.
///
/// # Errors
///
/// - `InvalidInput` if the URL is malformed, an option is unknown or has a bad value, or the
///   configuration of a named remote is invalid.
/// - `InvalidName` if the URL is not UTF-8, or its path is not a valid [`Path`](crate::Path).
/// - `Unsupported` if the scheme is unknown, or its Cargo feature is disabled.
/// - Any error from the store, if opening needs a request.
#[must_use = "nothing is opened until this is awaited or ended with `.wait()`"]
pub struct Open<T> {
    request: Request,
    output: PhantomData<fn() -> T>,
}

/// The settings of an [`Open`], without its type parameter.
struct Request {
    url: OsString,
    mode: Mode,
    options: Options,
    create: bool,
    buffering: Option<Buffering>,
    forced_scheme: Option<String>,
    as_of: Option<SystemTime>,
    /// Whether a named remote's `create_bucket` applies.
    may_create_bucket: bool,
}

impl<T> Open<T> {
    fn new(url: &OsStr, mode: Mode) -> Self {
        let request = Request {
            url: url.to_owned(),
            mode,
            options: Options::new(),
            create: false,
            buffering: None,
            forced_scheme: None,
            as_of: None,
            may_create_bucket: true,
        };
        Self { request, output: PhantomData }
    }

    /// Sets a backend option, such as `endpoint`. An unknown option is an error.
    pub fn option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.request.options.set(name, value);
        self
    }

    /// Sets several backend options.
    pub fn options(mut self, options: &Options) -> Self {
        self.request.options.extend(options.iter());
        self
    }

    /// Creates the bucket or container and the directory, if they are missing. For a file, this
    /// creates its parent directory.
    pub fn create(mut self) -> Self {
        self.request.create = true;
        self
    }

    /// Sets how readers buffer, for this handle and every handle derived from it.
    pub fn buffering(mut self, buffering: Buffering) -> Self {
        self.request.buffering = Some(buffering);
        self
    }

    /// Opens the file or directory as it was at `time`, read-only. `None` means as it is now.
    ///
    /// See [`Store::as_of`].
    pub fn as_of(mut self, time: impl Into<Option<SystemTime>>) -> Self {
        self.request.as_of = time.into();
        self
    }

    /// Ignores a named remote's `create_bucket`.
    pub(crate) fn without_creating_bucket(mut self) -> Self {
        self.request.may_create_bucket = false;
        self
    }

    /// Forces a scheme. A URL without a scheme gets this one, and any other scheme is an error.
    ///
    /// With `zip`, the URL is opened as an archive whatever its name. With any other scheme,
    /// archives are not detected.
    pub fn force_type(mut self, scheme: impl Into<String>) -> Self {
        self.request.forced_scheme = Some(scheme.into());
        self
    }
}

impl Request {
    async fn open(self) -> Result<Node> {
        let Some(text) = self.url.to_str() else {
            let message = format!("the name {:?} is not UTF-8", self.url);
            return Err(Error::new(ErrorKind::InvalidName, message));
        };
        let url = Url::parse(text, self.forced_scheme.as_deref())?;
        self.resolve(&url).await.map_err(|error| error.at("open", url.to_string()))
    }

    async fn resolve(&self, url: &Url) -> Result<Node> {
        let mut route = Route::new(url, self.forced_scheme.is_some())?;
        route.as_of = self.as_of;
        let wants_dir = self.mode == Mode::Dir;
        let Location { store, path, names_dir } = route.resolve(&self.options, wants_dir).await?;
        let store = self.configure(store, &route.defaults).await?;

        let must_be_dir = wants_dir || names_dir || path.is_root();
        if must_be_dir && self.mode == Mode::File {
            let message = "the URL names a directory, not a file";
            return Err(Error::new(ErrorKind::IsADirectory, message));
        }
        let dir = store.dir(&path)?;
        if self.create {
            create_missing(&dir, must_be_dir).await?;
        }

        match self.mode {
            Mode::Dir => Ok(dir.into()),
            Mode::File => Ok(store.file(&path)?.into()),
            Mode::Existing | Mode::ExistingDirFirst if must_be_dir => {
                store.root().get(path.as_prefix()).await
            }
            Mode::ExistingDirFirst if is_known_to_exist(&dir).await? => Ok(dir.into()),
            Mode::Existing | Mode::ExistingDirFirst => store.root().get(path.as_str()).await,
            Mode::Destination => {
                if must_be_dir || (is_known_to_exist(&dir).await? && !is_also_file(&dir).await?) {
                    Ok(dir.into())
                } else {
                    Ok(store.file(&path)?.into())
                }
            }
        }
    }

    /// Applies the caller's buffering, and the `defaults` of a named remote.
    async fn configure(&self, mut store: Store, defaults: &Defaults) -> Result<Store> {
        if let Some(buffering) = self.buffering.or(defaults.buffering) {
            store = store.with_buffering(buffering);
        }
        if let Some(chunk_size) = defaults.chunk_size {
            store = store.with_chunk_size(chunk_size);
        }
        if defaults.create_bucket
            && self.may_create_bucket
            && is_known_to_be_missing(&store.root()).await?
        {
            store.root().create().await?;
        }
        Ok(store)
    }
}

/// Creates the store's root, and then `dir` itself if `is_dir` is set, or else its parent.
async fn create_missing(dir: &Dir, is_dir: bool) -> Result<()> {
    let store = dir.store();
    if let Err(error) = store.root().create().await {
        // Credentials for one prefix may not list the bucket, which is how its existence is checked.
        let is_denied = error.kind() == ErrorKind::PermissionDenied;
        if !is_denied || is_known_to_be_missing(&store.root()).await? {
            return Err(error);
        }
    }
    let required = if is_dir {
        Some(dir.clone())
    } else if store.capabilities().has(Capability::Hierarchy) {
        dir.parent()
    } else {
        // On an object store a file implies its parents, so it needs no directory marker.
        None
    };
    if let Some(required) = required
        && !required.path().is_root()
        && !is_known_to_exist(&required).await?
    {
        required.create().await?;
    }
    Ok(())
}

async fn is_known_to_exist(dir: &Dir) -> Result<bool> {
    match dir.exists().await {
        // Credentials without permission to list can still address a file by its exact name.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
        result => result,
    }
}

async fn is_known_to_be_missing(dir: &Dir) -> Result<bool> {
    match dir.exists().await {
        Ok(exists) => Ok(!exists),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
        Err(error) => Err(error),
    }
}

/// Whether a file has the same name as the existing directory `dir`.
async fn is_also_file(dir: &Dir) -> Result<bool> {
    let store = dir.store();
    if store.capabilities().has(Capability::Hierarchy) {
        return Ok(false);
    }
    match store.file(dir.path())?.exists().await {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
        result => return result,
    }
    // Credentials without permission to read may still list. If the file exists it is the first
    // entry, since it sorts before every longer name.
    let mut options = ListOptions::default();
    options.name_prefix = dir.path().name().to_owned();
    let parent = dir.path().parent().unwrap_or_default();
    let mut listing = store.backend()?.list(&parent, options);
    match listing.next().await {
        Some(Ok(first)) => Ok(first.stat.is_file() && first.path.as_str() == dir.path().name()),
        // Credentials that are limited to the inside of the directory cannot have meant the file.
        Some(Err(error)) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
        // The first key is not a valid path, so it is not this one.
        Some(Err(error)) if error.kind() == ErrorKind::InvalidName => Ok(false),
        Some(Err(error)) => Err(error),
        None => Ok(false),
    }
}

impl Open<Dir> {
    fn into_op(self) -> Op<Dir> {
        Op::new(async { self.request.open().await?.into_dir() })
    }
}

impl Open<File> {
    fn into_op(self) -> Op<File> {
        Op::new(async { self.request.open().await?.into_file() })
    }
}

impl Open<Node> {
    /// Makes [`open`] return the directory if a name is both a file and a directory, as it can be
    /// on an object store.
    pub fn prefer_dir(mut self) -> Self {
        if self.request.mode == Mode::Existing {
            self.request.mode = Mode::ExistingDirFirst;
        }
        self
    }

    fn into_op(self) -> Op<Node> {
        Op::new(self.request.open())
    }
}

operation!(Open<Dir> => Dir);
operation!(Open<File> => File);
operation!(Open<Node> => Node);

/// Omits the URL, which may contain a password.
impl<T> fmt::Debug for Open<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Open").field("options", &self.request.options).finish_non_exhaustive()
    }
}

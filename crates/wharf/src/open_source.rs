//! Opens the source of a transfer that may be a file or a directory, without an extra request.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::time::SystemTime;

use wharf_core::{Error, ErrorKind, Options, Report, Result};
use wharf_fs::Node;
use wharf_support::Op;

use crate::archives;
use crate::open::{dir, open};

/// Opens the source of a recursive copy, move or sync, following the rules of `cp -r`.
///
/// The URL can name a directory or a single file. If it names both, as it can on an object store,
/// the directory is used. The result is the same as with `open(url).prefer_dir()`, but a remote
/// directory usually costs no request beyond those of the transfer itself.
///
/// ```
/// use wharf::prelude::*;
///
/// wharf::file("memory://camera/roll/a.jpg").wait()?.write("a picture").wait()?;
/// let backup = wharf::dir("memory://vault/roll").wait()?;
///
/// let copy = wharf::source("memory://camera/roll").run(move |source| source.copy_to(&backup));
/// assert_eq!(copy.wait()?.completed(), 1);
/// # Ok::<(), wharf::Error>(())
/// ```
pub fn source(url: impl AsRef<OsStr>) -> OpenSource {
    OpenSource { url: url.as_ref().to_owned(), options: Options::new(), as_of: None }
}

/// A builder that opens the source of a transfer. See [`source`].
#[must_use = "nothing is opened until `run` is called and awaited"]
pub struct OpenSource {
    url: OsString,
    options: Options,
    as_of: Option<SystemTime>,
}

impl OpenSource {
    /// Sets a backend option, such as `endpoint`. An unknown option is an error.
    pub fn option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.options.set(name, value);
        self
    }

    /// Sets several backend options.
    pub fn options(mut self, options: &Options) -> Self {
        self.options.extend(options.iter());
        self
    }

    /// Opens the source as it was at `time`. See [`Open::as_of`](crate::Open::as_of).
    pub fn as_of(mut self, time: impl Into<Option<SystemTime>>) -> Self {
        self.as_of = time.into();
        self
    }

    /// Opens the source, passes it to `transfer`, and runs the transfer that this returns.
    ///
    /// **`transfer` can be called twice.** Wharf may first assume that the source is a directory. If
    /// that attempt fails in a way that a file would explain, and has not yet copied, skipped,
    /// deleted or failed on any file, Wharf checks what the source is and calls `transfer` again.
    /// So `transfer` should return the transfer's error as it is, and should do nothing else that
    /// is unsafe to repeat.
    ///
    /// # Errors
    ///
    /// Returns the error of the last attempt, which comes either from [opening](crate::Open) the
    /// source or from the transfer.
    pub fn run<F, T>(self, mut transfer: F) -> Op<Report>
    where
        F: FnMut(Node) -> T + Send + 'static,
        T: IntoFuture<Output = Result<Report>, IntoFuture: Send> + 'static,
    {
        Op::new(async move {
            if is_probably_dir(&self.url) {
                let result = match dir(&self.url).options(&self.options).as_of(self.as_of).await {
                    Ok(source) => transfer(source.into()).await,
                    Err(error) => Err(error),
                };
                if !result.as_ref().is_err_and(should_retry_after_stat) {
                    return result;
                }
            }
            let source =
                open(&self.url).options(&self.options).as_of(self.as_of).prefer_dir().await?;
            transfer(source).await
        })
    }
}

/// Whether to try `url` as a directory without checking, which it nearly always is.
///
/// For a local path the check is too cheap to be worth skipping. A `name.zip` must be checked,
/// because opening it as a directory succeeds: the archive would be extracted instead of copied.
fn is_probably_dir(url: &OsStr) -> bool {
    url.to_str().is_some_and(|url| url.contains("://") && !archives::is_mentioned(url))
}

/// Whether `error` could come from treating a file as a directory, and no work would be repeated.
fn should_retry_after_stat(error: &Error) -> bool {
    let could_be_file = matches!(
        error.kind(),
        ErrorKind::NotADirectory
            | ErrorKind::InvalidName
            // The store cannot list, like a plain web server.
            | ErrorKind::Unsupported
            // The credentials can read one file, but not list.
            | ErrorKind::PermissionDenied
    );
    let has_started = error.report().is_some_and(|report| {
        report.completed() + report.skipped() + report.failed() + report.deleted() > 0
    });
    could_be_file && !has_started
}

/// Omits the URL, which may contain a password.
impl fmt::Debug for OpenSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenSource").field("options", &self.options).finish_non_exhaustive()
    }
}

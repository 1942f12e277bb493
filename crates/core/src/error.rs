//! The error type of every Wharf call, its kinds, and conversions to and from `io::Error`.

use std::error::Error as StdError;
use std::sync::Arc;
use std::{fmt, io};

use crate::{Path, Report};

/// The result of any Wharf call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The category of an [`Error`]. Each kind means the same on every backend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file, directory, bucket or queue definitely does not exist.
    NotFound,
    /// The destination exists, and the call was told not to replace it.
    AlreadyExists,
    /// The caller is not allowed to perform the operation.
    PermissionDenied,
    /// Credentials are missing, wrong or expired.
    Unauthenticated,
    /// The file is no longer the version that the call was pinned to.
    Changed,
    /// A message's lease expired, so another consumer may have received it.
    LeaseLost,
    /// The backend does not support this operation or option.
    Unsupported,
    /// An argument or setting is invalid.
    InvalidInput,
    /// A name is not a valid [`Path`], or this backend cannot store it.
    InvalidName,
    /// Stored data or a service's response is malformed or corrupt.
    InvalidData,
    /// A file was expected, but the path is a directory.
    IsADirectory,
    /// A directory was expected, but the path is a file.
    NotADirectory,
    /// The directory still has entries.
    DirectoryNotEmpty,
    /// The disk or quota is full.
    StorageFull,
    /// The service cannot be reached, or failed on its side.
    Unavailable,
    /// The service is limiting the request rate.
    Throttled,
    /// No data was transferred for longer than the idle timeout.
    TimedOut,
    /// The caller cancelled the operation.
    Cancelled,
    /// The handle was opened in a parent process, and cannot be used after a fork.
    Forked,
    /// Some items of a bulk operation failed. See [`Error::report`].
    Incomplete,
    /// No other kind applies. A later release may give such an error a more specific kind.
    Other,
    /// The file is in an archive storage class, and must be restored before it can be read.
    Archived,
}

/// The kinds that have a counterpart in `std`. If a kind appears twice, its first row is used.
const IO_KINDS: &[(ErrorKind, io::ErrorKind)] = &[
    (ErrorKind::NotFound, io::ErrorKind::NotFound),
    (ErrorKind::AlreadyExists, io::ErrorKind::AlreadyExists),
    (ErrorKind::PermissionDenied, io::ErrorKind::PermissionDenied),
    (ErrorKind::PermissionDenied, io::ErrorKind::ReadOnlyFilesystem),
    (ErrorKind::Unauthenticated, io::ErrorKind::PermissionDenied),
    (ErrorKind::Unsupported, io::ErrorKind::Unsupported),
    (ErrorKind::InvalidInput, io::ErrorKind::InvalidInput),
    (ErrorKind::InvalidName, io::ErrorKind::InvalidFilename),
    (ErrorKind::InvalidData, io::ErrorKind::InvalidData),
    (ErrorKind::IsADirectory, io::ErrorKind::IsADirectory),
    (ErrorKind::NotADirectory, io::ErrorKind::NotADirectory),
    (ErrorKind::DirectoryNotEmpty, io::ErrorKind::DirectoryNotEmpty),
    (ErrorKind::StorageFull, io::ErrorKind::StorageFull),
    (ErrorKind::StorageFull, io::ErrorKind::QuotaExceeded),
    (ErrorKind::TimedOut, io::ErrorKind::TimedOut),
];

/// The error type of every Wharf call.
///
/// Match on [`kind`](Error::kind) to handle an error. The message is for people, and has the form
/// `cannot <operation> <url>: <what happened>; <what to try>`.
///
/// A backend says what happened and what to try. Its caller adds the operation and the URL:
///
/// ```
/// use wharf_core::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::NotFound, "the bucket does not exist")
///     .with_code("NoSuchBucket")
///     .with_hint("check its name");
///
/// let error = error.at("read", "s3://logs/a.txt");
/// assert_eq!(error.kind(), ErrorKind::NotFound);
/// assert!(!error.is_retryable());
/// assert_eq!(
///     error.to_string(),
///     "cannot read s3://logs/a.txt: the bucket does not exist; check its name"
/// );
/// ```
///
/// `ErrorKind::NotFound.into()` creates an error with a standard message. An `Error` also converts
/// to a [`std::io::Error`] and back without losing anything.
#[derive(Clone)]
pub struct Error(Box<Inner>);

#[derive(Clone)]
struct Inner {
    kind: ErrorKind,
    message: String,
    retryable: bool,
    operation: Option<&'static str>,
    url: Option<String>,
    code: Option<String>,
    entry: Option<Path>,
    key: Option<String>,
    hint: Option<String>,
    source: Option<Arc<dyn StdError + Send + Sync>>,
    report: Option<Report>,
}

impl Error {
    /// Creates an error whose `message` says what happened.
    ///
    /// `Unavailable`, `Throttled` and `TimedOut` errors are retryable by default.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        use ErrorKind::{Throttled, TimedOut, Unavailable};
        Self(Box::new(Inner {
            kind,
            message: message.into(),
            retryable: matches!(kind, Unavailable | Throttled | TimedOut),
            operation: None,
            url: None,
            code: None,
            entry: None,
            key: None,
            hint: None,
            source: None,
            report: None,
        }))
    }

    /// Creates an `Unsupported` error. `what` completes the phrase "this backend does not support
    /// ...".
    pub fn unsupported(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, format!("this backend does not support {what}"))
    }

    /// Creates an `InvalidInput` error.
    pub fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// Creates a `Changed` error, for a file that does not have the expected version.
    pub fn changed() -> Self {
        Self::new(ErrorKind::Changed, "the file has changed")
    }

    /// Creates an error with the standard message for `kind`.
    fn with_standard_message(kind: ErrorKind) -> Self {
        let message = match kind {
            ErrorKind::NotFound => "no such file or directory".to_owned(),
            ErrorKind::AlreadyExists => "it already exists".to_owned(),
            ErrorKind::IsADirectory => "it is a directory".to_owned(),
            ErrorKind::NotADirectory => "it is a file, not a directory".to_owned(),
            ErrorKind::DirectoryNotEmpty => "the directory is not empty".to_owned(),
            ErrorKind::Cancelled => "it was cancelled".to_owned(),
            ErrorKind::LeaseLost => {
                "the lease expired, so the message may be delivered again".to_owned()
            }
            other => format!("{other:?}"),
        };
        Self::new(kind, message)
    }

    /// Adds the operation, which is a verb such as `read`, and the URL.
    ///
    /// Values that are already set are kept, so the innermost caller's context wins.
    #[must_use]
    pub fn at(mut self, operation: &'static str, url: impl Into<String>) -> Self {
        self.0.operation.get_or_insert(operation);
        self.0.url.get_or_insert_with(|| url.into());
        self
    }

    /// Changes the kind. This does not change whether the error is retryable.
    #[must_use]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Sets a suggestion of what to try, which is shown after the message.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Sets the service's own error code.
    #[must_use]
    pub fn with_code(mut self, code: impl Into<String>) -> Self {
        self.0.code = Some(code.into());
        self
    }

    /// Sets the path of the listing entry that failed, relative to the listed directory.
    ///
    /// If the entry's name is not a valid path, pass an approximation of it, or `None`.
    #[must_use]
    pub fn with_entry(mut self, path: Option<Path>) -> Self {
        self.0.entry = path;
        self
    }

    /// Sets the complete key of a listed object whose name is not a valid path.
    #[must_use]
    pub fn with_key(mut self, key: impl Into<String>) -> Self {
        self.0.key = Some(key.into());
        self
    }

    /// Sets whether a retry may succeed.
    #[must_use]
    pub fn with_retryable(mut self, retryable: bool) -> Self {
        self.0.retryable = retryable;
        self
    }

    /// Attaches the underlying error, which must not contain a secret.
    #[must_use]
    pub fn with_source(mut self, source: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        self.0.source = Some(source.into().into());
        self
    }

    /// Attaches the report of a bulk operation that failed.
    #[must_use]
    pub fn with_report(mut self, report: Report) -> Self {
        self.0.report = Some(report);
        self
    }

    /// Returns the category of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns whether the same call may succeed later.
    ///
    /// By the time a program sees the error, Wharf has already used up its own retries.
    pub fn is_retryable(&self) -> bool {
        self.0.retryable
    }

    /// Returns what happened, without the operation, the URL and the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Returns the suggestion of what to try, if there is one.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Returns the operation that failed, such as `read`.
    pub fn operation(&self) -> Option<&str> {
        self.0.operation
    }

    /// Returns the URL on which the operation failed. It never contains a secret.
    pub fn url(&self) -> Option<&str> {
        self.0.url.as_deref()
    }

    /// Returns the service's own error code, such as `NoSuchBucket`.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// Returns the path of the listing entry that failed, relative to the listed directory, if
    /// known.
    pub fn entry(&self) -> Option<&Path> {
        self.0.entry.as_ref()
    }

    /// Returns the complete key of a listed object whose name is not a valid path, such as `a//b`.
    ///
    /// Treat it as untrusted: joined to a local directory, it could lead outside that directory.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }

    /// Returns the counts and failures of the bulk operation that this error ended, if any.
    pub fn report(&self) -> Option<&Report> {
        self.0.report.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(operation), Some(url)) = (self.operation(), self.url()) {
            write!(f, "cannot {operation} {url}: ")?;
        }
        f.write_str(&self.0.message)?;
        match &self.0.hint {
            Some(hint) => write!(f, "; {hint}"),
            None => Ok(()),
        }
    }
}

/// Shows the kind and the message, because `main` and `unwrap` print errors with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self::with_standard_message(kind)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let io_kind = match IO_KINDS.iter().find(|(kind, _)| *kind == error.kind()) {
            Some((_, io_kind)) => *io_kind,
            None => io::ErrorKind::Other,
        };
        Self::new(io_kind, error)
    }
}

/// Returns the original error if the `io::Error` wraps a Wharf error.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(original) => return original,
            Err(error) => error,
        };
        let kind = match IO_KINDS.iter().find(|(_, io_kind)| *io_kind == error.kind()) {
            Some((kind, _)) => *kind,
            None => ErrorKind::Other,
        };
        Self::new(kind, error.to_string()).with_source(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_message_says_what_where_and_what_to_try() {
        let error = Error::changed().with_hint("read it again").at("read", "s3://b/k");
        assert_eq!(
            error.at("copy", "s3://b").to_string(),
            "cannot read s3://b/k: the file has changed; read it again"
        );
    }

    #[test]
    fn survives_a_trip_through_io_error() {
        let through_io = |error: Error| Error::from(io::Error::from(error)).kind();
        assert_eq!(through_io(Error::changed()), ErrorKind::Changed);
        assert_eq!(
            io::Error::from(Error::from(ErrorKind::NotFound)).kind(),
            io::ErrorKind::NotFound
        );
        assert_eq!(
            Error::from(io::Error::from(io::ErrorKind::QuotaExceeded)).kind(),
            ErrorKind::StorageFull
        );
    }
}

//! Classifies the errors of servers that allow uploads, but little else.

use std::fmt;

use wharf_core::{Error, ErrorKind};

/// Whether `error` means that the server will not carry out such a request, however often it is sent.
///
/// `Other` counts, because FTP and SFTP servers often give no reason.
pub fn is_refusal(error: &Error) -> bool {
    use ErrorKind::*;
    !error.is_retryable()
        && matches!(error.kind(), PermissionDenied | Unsupported | InvalidName | Other)
}

/// Marks `error` as that of a write whose temporary file the server would neither rename nor delete.
pub fn mark_temp_file_left(error: Error) -> Error {
    let cause = error.clone();
    error.with_source(TempFileLeft(cause))
}

/// Whether `error` has been through [`mark_temp_file_left`].
pub fn has_left_temp_file(error: &Error) -> bool {
    std::error::Error::source(error).is_some_and(|source| source.is::<TempFileLeft>())
}

#[derive(Debug)]
struct TempFileLeft(Error);

impl fmt::Display for TempFileLeft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the temporary file could not be removed")
    }
}

impl std::error::Error for TempFileLeft {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}

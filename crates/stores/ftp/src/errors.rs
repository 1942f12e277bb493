//! Converts FTP error replies and connection failures into Wharf errors.
//!
//! The reply codes are listed in <https://www.rfc-editor.org/rfc/rfc959#section-4.2>. One code can
//! cover several causes, so the text of the reply is also searched for common phrases.

use suppaftp::FtpError;
use wharf_core::{Error, ErrorKind};
use wharf_net::tls;

const NOT_FOUND_PHRASES: &[&str] =
    &["no such", "not found", "not exist", "n't exist", "cannot find", "not a directory"];
const DENIED_PHRASES: &[&str] = &["denied", "not permitted", "privileges", "not allowed"];
const BAD_NAME_PHRASES: &[&str] = &["prohibited file name", "invalid file name", "illegal"];
const STORAGE_FULL_PHRASES: &[&str] = &["no space", "quota"];
const CONNECTION_LIMIT_PHRASES: &[&str] =
    &["too many", "maximum", "more than", "number of connections", "connection limit"];
/// These mark a lockout, as in `530 Too many failed login attempts`, which a retry only prolongs.
const LOCKOUT_PHRASES: &[&str] = &["login attempts", "failed login", "failures", "banned"];
const TLS_REQUIRED_PHRASES: &[&str] =
    &["cleartext", "using tls", "tls required", "tls is required"];
const TLS_PHRASES: &[&str] = &["tls", "ssl", "encryption"];

const NEED_ACCOUNT: u16 = 332;
const CLOSING: u16 = 421;
const BAD_LOGIN: u16 = 430;
const TLS_UNAVAILABLE: u16 = 431;
const FILE_BUSY: u16 = 450;
const LOCAL_ERROR: u16 = 451;
const INSUFFICIENT_STORAGE: u16 = 452;
const UNKNOWN_COMMAND: u16 = 500;
const BAD_ARGUMENT: u16 = 501;
const NOT_IMPLEMENTED: u16 = 502;
const PARAMETER_NOT_IMPLEMENTED: u16 = 504;
const NOT_LOGGED_IN: u16 = 530;
const NEED_ACCOUNT_TO_STORE: u16 = 532;
const FILE_UNAVAILABLE: u16 = 550;
const ALLOCATION_EXCEEDED: u16 = 552;
const NAME_NOT_ALLOWED: u16 = 553;

/// The codes of errors that have no reply, and that the pool must recognise.
const FAILED_HANDSHAKE: &str = "TlsHandshake";
const OUT_OF_TICKETS: &str = "TlsTickets";

/// A server's reply to one command. It may have several lines.
pub(crate) struct Reply {
    /// The three digits that start the last line, or 0 if they are missing.
    pub code: u16,
    /// The whole reply, including the code.
    pub text: String,
}

impl Reply {
    pub fn parse(body: &[u8]) -> Self {
        let text = String::from_utf8_lossy(body).into_owned();
        let digits = text.lines().last().and_then(|line| line.get(..3));
        let code = digits.and_then(|digits| digits.parse().ok()).unwrap_or(0);
        Self { code, text }
    }

    /// Whether the command succeeded (2xx), or the server is waiting for the next command of a
    /// sequence: `PASS` after `USER` (331), or `RNTO` after `RNFR` (350).
    pub fn is_positive(&self) -> bool {
        matches!(self.code, 200..=331 | 350)
    }

    /// Converts a negative reply into an error. `argument` is the argument of the failed command.
    pub fn to_error(&self, argument: &str) -> Error {
        let last_line = self.text.trim_end().lines().last().unwrap_or("");
        let text = searchable_text(last_line, argument);
        let mentions = |phrases| contains_any(&text, phrases);

        let kind = match self.code {
            INSUFFICIENT_STORAGE | ALLOCATION_EXCEEDED => ErrorKind::StorageFull,
            _ if mentions(STORAGE_FULL_PHRASES) => ErrorKind::StorageFull,
            CLOSING | NOT_LOGGED_IN if mentions(LOCKOUT_PHRASES) => ErrorKind::Unauthenticated,
            CLOSING | NOT_LOGGED_IN if mentions(CONNECTION_LIMIT_PHRASES) => ErrorKind::Throttled,
            CLOSING if mentions(TLS_REQUIRED_PHRASES) => ErrorKind::Unauthenticated,
            NEED_ACCOUNT | BAD_LOGIN | NOT_LOGGED_IN | NEED_ACCOUNT_TO_STORE => {
                ErrorKind::Unauthenticated
            }
            CLOSING | FILE_BUSY | LOCAL_ERROR | BAD_ARGUMENT | FILE_UNAVAILABLE
            | NAME_NOT_ALLOWED
                if mentions(DENIED_PHRASES) =>
            {
                ErrorKind::PermissionDenied
            }
            FILE_BUSY | BAD_ARGUMENT | FILE_UNAVAILABLE if mentions(NOT_FOUND_PHRASES) => {
                return ErrorKind::NotFound.into();
            }
            NAME_NOT_ALLOWED if mentions(BAD_NAME_PHRASES) => ErrorKind::InvalidName,
            TLS_UNAVAILABLE => ErrorKind::Other,
            // The RFC defines every 4xx reply as transient, though those above are not.
            400..500 => ErrorKind::Unavailable,
            UNKNOWN_COMMAND | NOT_IMPLEMENTED | PARAMETER_NOT_IMPLEMENTED => ErrorKind::Unsupported,
            _ => ErrorKind::Other,
        };

        let error = Error::new(kind, format!("the server replied {last_line}"))
            .with_code(self.code.to_string());
        if mentions(TLS_PHRASES) {
            error.with_hint("check whether the server expects ftp:// or ftps://")
        } else if kind == ErrorKind::Unauthenticated {
            error.with_hint("check `user` and `password`")
        } else {
            error
        }
    }
}

/// Returns a reply line in lower case and without `path`.
///
/// Servers often repeat the path in their reply, and a file called `denied` must not look like a
/// permission error. The root path `/` is left in, since it cannot match a phrase.
pub(crate) fn searchable_text(line: &str, path: &str) -> String {
    if path.len() > 1 { line.replace(path, "").to_lowercase() } else { line.to_lowercase() }
}

pub(crate) fn contains_any(text: &str, phrases: &[&str]) -> bool {
    phrases.iter().any(|phrase| text.contains(phrase))
}

/// Whether `error` is a 550 reply that gives no known reason. Servers send that both for a missing
/// path and for a forbidden one.
pub(crate) fn is_ambiguous(error: &Error) -> bool {
    error.kind() == ErrorKind::Other && error.code() == Some("550")
}

pub(crate) fn is_failed_handshake(error: &Error) -> bool {
    error.code() == Some(FAILED_HANDSHAKE)
}

/// Tells the pool to repeat an operation on another connection.
pub(crate) fn out_of_tickets() -> Error {
    Error::new(ErrorKind::Unavailable, "the TLS session cannot be resumed again")
        .with_code(OUT_OF_TICKETS)
}

pub(crate) fn is_out_of_tickets(error: &Error) -> bool {
    error.code() == Some(OUT_OF_TICKETS)
}

/// Combines the `failures` of the passive modes that were tried.
///
/// Their kinds and codes are dropped, because they say nothing about the file or the command.
pub(crate) fn no_data_connection(failures: &[Error]) -> Error {
    let is_transient = failures.iter().any(Error::is_retryable);
    let kind = if is_transient { ErrorKind::Unavailable } else { ErrorKind::Other };
    let causes: Vec<_> = failures.iter().map(Error::message).collect();
    Error::new(kind, format!("cannot open a data connection: {}", causes.join(", and then ")))
        .with_hint("check that the server and the firewalls allow passive mode")
}

/// Like [`from_client`], for a transfer of the file at `path`.
pub(crate) fn from_transfer(error: FtpError, address: &str, path: &str) -> Error {
    match error {
        FtpError::UnexpectedResponse(response) => Reply::parse(&response.body).to_error(path),
        other => from_client(other, address),
    }
}

/// Converts an error of the FTP client, which is connected to `address`.
pub(crate) fn from_client(error: FtpError, address: &str) -> Error {
    match error {
        FtpError::UnexpectedResponse(response) => Reply::parse(&response.body).to_error(""),
        FtpError::SecureError(cause) if cause.contains("certificate") => {
            let message = format!("cannot verify the certificate of {address}: {cause}");
            Error::new(ErrorKind::Unavailable, message)
                .with_hint(tls::certificate_hint(&cause))
                .with_retryable(false)
        }
        FtpError::SecureError(cause) => {
            let message = format!("the TLS handshake with {address} failed: {cause}");
            Error::new(ErrorKind::Unavailable, message)
                .with_code(FAILED_HANDSHAKE)
                .with_retryable(!tls::is_incompatible(&cause))
        }
        FtpError::BadResponse => {
            Error::new(ErrorKind::InvalidData, format!("{address} did not send a valid FTP reply"))
        }
        other => {
            Error::new(ErrorKind::Unavailable, format!("lost the connection to {address}: {other}"))
        }
    }
}

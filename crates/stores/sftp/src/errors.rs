//! Converts SSH failures into Wharf errors, and decides which of them are worth a retry.

use russh::client::RemoteDisconnectInfo;
use russh::{AlgorithmKind, Disconnect};
use wharf_core::{Error, ErrorKind};

/// Returns a retryable error, which makes the store reconnect.
pub(crate) fn connection_failed(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the SSH connection failed: {cause}"))
}

pub(crate) fn from_ssh(error: russh::Error) -> Error {
    let russh::Error::NoCommonAlgo { kind, theirs, .. } = error else {
        return connection_failed(error);
    };
    let (what, keyword) = match kind {
        AlgorithmKind::Kex => ("key exchange method", Some("KexAlgorithms")),
        AlgorithmKind::Cipher => ("cipher", Some("Ciphers")),
        AlgorithmKind::Mac => ("MAC", Some("MACs")),
        AlgorithmKind::Key => ("host key type", None),
        AlgorithmKind::Compression => ("compression method", None),
    };
    let offered = theirs.join(", ");
    let message = format!("Wharf and the server have no {what} in common; it offers {offered}");
    let error = Error::new(ErrorKind::Unsupported, message).with_retryable(false);
    match keyword {
        Some(keyword) => error.with_hint(format!("check `{keyword}` in the SSH configuration")),
        None => error,
    }
}

/// Describes a disconnection that the server announced before the user was logged in.
pub(crate) fn from_disconnect(info: &RemoteDisconnectInfo) -> Error {
    let cause = format!("the server disconnected: {}", info.message.escape_debug());
    match info.reason_code {
        // OpenSSH reports too many failed logins as a protocol error.
        Disconnect::ProtocolError
        | Disconnect::NoMoreAuthMethodsAvailable
        | Disconnect::IllegalUserName
        | Disconnect::HostNotAllowedToConnect => Error::new(ErrorKind::Unauthenticated, cause),
        _ => connection_failed(cause),
    }
}

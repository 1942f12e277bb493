//! Converts timeouts and connection failures into Wharf errors.

use std::time::Duration;

use wharf_core::{Error, ErrorKind};

use super::error_chain;
use crate::tls;

pub(super) fn timeout_error(peer: &str, timeout: Duration) -> Error {
    Error::new(ErrorKind::TimedOut, format!("{peer} did not respond within {timeout:?}"))
        .with_hint("check the endpoint and the network")
}

pub(super) fn transport_error(peer: &str, error: reqwest::Error) -> Error {
    // The URL's query may contain a signature.
    let error = error.without_url();
    let cause = error_chain(&error).last().map(ToString::to_string).unwrap_or_default();
    let unavailable = |message: String| Error::new(ErrorKind::Unavailable, message);
    // reqwest does not classify TLS failures, so they are recognised by their text.
    let converted = if tls::is_incompatible(&cause) {
        unavailable(format!("cannot agree on TLS with {peer}: {cause}"))
            .with_hint("the server must offer TLS 1.2 or 1.3, and not require a client certificate")
            .with_retryable(false)
    } else if !error.is_connect() {
        unavailable(format!("lost the connection to {peer}: {cause}"))
    } else if cause.contains("certificate") {
        unavailable(format!("cannot trust {peer}: {cause}"))
            .with_hint(tls::certificate_hint(&cause))
            .with_retryable(false)
    } else if cause.contains("InvalidContentType") {
        // This is how rustls reports a response that is not a TLS record.
        unavailable(format!("{peer} does not speak TLS"))
            .with_hint("check the port, or use the scheme for plain HTTP")
            .with_retryable(false)
    } else {
        unavailable(format!("cannot connect to {peer}: {cause}"))
            .with_hint("check the endpoint, and that the service is running")
    };
    converted.with_source(error)
}

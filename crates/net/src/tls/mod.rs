//! Decides which servers' certificates to trust, for HTTPS and FTPS alike.

mod certificate;
mod verifier;

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, SupportedProtocolVersion};
use wharf_core::{Error, ErrorKind, Result};

use self::verifier::BundleVerifier;

/// How rustls describes a handshake that fails in the same way on every attempt.
const INCOMPATIBLE_PHRASES: &[&str] = &[
    "peer is incompatible",
    "alert: CertificateRequired",
    "alert: HandshakeFailure",
    "alert: InsufficientSecurity",
    "alert: ProtocolVersion",
];

/// The system's certificate authorities, and the certificates of a CA bundle.
#[derive(Debug)]
pub struct Trust(Arc<BundleVerifier>);

impl Trust {
    /// Reads the system's certificates and those in `ca_bundle`. Blocks on file I/O.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` if the bundle cannot be read or contains no certificate.
    pub fn load(ca_bundle: Option<&Path>) -> Result<Self> {
        let parse =
            |pem: &[u8]| CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
        let bundle = match ca_bundle {
            Some(file) => crate::read_ca_bundle(file, parse)?,
            None => Vec::new(),
        };
        let verifier = BundleVerifier::new(bundle, provider()).map_err(setup_error)?;
        Ok(Self(Arc::new(verifier)))
    }

    /// Returns the configuration of a client that offers these `versions` of TLS.
    pub fn client_config(
        &self,
        versions: &[&'static SupportedProtocolVersion],
    ) -> Result<ClientConfig> {
        let config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(versions)
            .map_err(setup_error)?
            // rustls calls every verifier dangerous but its own.
            .dangerous()
            .with_custom_certificate_verifier(self.0.clone())
            .with_no_client_auth();
        Ok(config)
    }
}

/// Whether `cause`, the text of a TLS error, says that the two sides cannot agree on a handshake.
pub fn is_incompatible(cause: &str) -> bool {
    INCOMPATIBLE_PHRASES.iter().any(|phrase| cause.contains(phrase))
}

/// Returns advice for a rejected certificate. `cause` is the text of the TLS error.
pub fn certificate_hint(cause: &str) -> &'static str {
    if cause.contains("expired") || cause.contains("not valid yet") {
        "check the certificate's dates, and this machine's clock"
    } else if cause.contains("not valid for name") {
        "use a host name that the certificate lists"
    } else {
        "set `ca_bundle` to the PEM file of its authority, or of the certificate itself if it is \
         self-signed"
    }
}

fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

fn setup_error(error: rustls::Error) -> Error {
    Error::new(ErrorKind::Other, "cannot set up TLS")
        .with_hint("check that the system's CA certificates are installed")
        .with_source(error)
}

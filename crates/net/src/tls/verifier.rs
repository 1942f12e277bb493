//! Verifies a server's certificate, and accepts a self-signed one that is in the CA bundle.
//!
//! `openssl req -x509` marks its certificates as authorities, and rustls never accepts an
//! authority's certificate as a server's own. So a self-signed certificate that equals one in the
//! bundle, byte for byte, skips the search for an issuer. Its names and dates are still checked,
//! and the server must still prove that it has the private key.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};
use rustls_platform_verifier::Verifier;

use super::certificate::Certificate;

#[derive(Debug)]
pub(super) struct BundleVerifier {
    /// The operating system's verifier, with the bundle as further authorities.
    platform: Verifier,
    bundle: Vec<CertificateDer<'static>>,
}

impl BundleVerifier {
    pub fn new(
        bundle: Vec<CertificateDer<'static>>,
        provider: Arc<CryptoProvider>,
    ) -> Result<Self, Error> {
        let platform = Verifier::new_with_extra_roots(bundle.clone(), provider)?;
        Ok(Self { platform, bundle })
    }
}

impl ServerCertVerifier for BundleVerifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        // The comparison comes first, so that only the user's own certificates are parsed here.
        if self.bundle.iter().any(|trusted| trusted == end_entity)
            && let Some(certificate) = Certificate::parse(end_entity)
            && certificate.is_self_issued
        {
            check_dates(&certificate, now)?;
            check_name(&certificate, end_entity, server_name)?;
            return Ok(ServerCertVerified::assertion());
        }
        self.platform.verify_server_cert(end_entity, intermediates, server_name, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.platform.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.platform.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.platform.supported_verify_schemes()
    }
}

fn check_dates(certificate: &Certificate, time: UnixTime) -> Result<(), CertificateError> {
    let Certificate { not_before, not_after, .. } = *certificate;
    if time < not_before {
        return Err(CertificateError::NotValidYetContext { time, not_before });
    }
    if time > not_after {
        return Err(CertificateError::ExpiredContext { time, not_after });
    }
    Ok(())
}

/// `openssl req -x509` adds no alternative names unless it is asked to. The common name counts
/// only then, as in <https://www.rfc-editor.org/rfc/rfc6125#section-6.4.4>.
fn check_name(
    certificate: &Certificate,
    der: &CertificateDer<'_>,
    server_name: &ServerName<'_>,
) -> Result<(), Error> {
    if !certificate.has_alternative_names
        && let Some(common_name) = certificate.common_name
    {
        if common_name.eq_ignore_ascii_case(&server_name.to_str()) {
            return Ok(());
        }
        let expected = server_name.to_owned();
        let presented = vec![common_name.to_owned()];
        return Err(CertificateError::NotValidForNameContext { expected, presented }.into());
    }
    rustls::client::verify_server_name(&ParsedCertificate::try_from(der)?, server_name)
}

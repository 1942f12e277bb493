//! Checks a host certificate by the rules of OpenSSH's client.

use std::time::SystemTime;

use russh::keys::{Algorithm, Certificate, HashAlg, PublicKey};
use wildmatch::WildMatch;

use super::{KnownKeys, contains_key};

/// Returns why `certificate` does not prove the host's identity, as the end of a sentence about it.
pub(super) fn find_problem(certificate: &Certificate, known: &KnownKeys) -> Option<String> {
    let authority = PublicKey::from(certificate.signature_key().clone());
    let fingerprint = authority.fingerprint(HashAlg::Sha256);
    if !contains_key(&known.authorities, &authority) {
        return Some(format!("is signed by {fingerprint}, which is not a known authority"));
    }
    if !certificate.cert_type().is_host() {
        return Some("is not a host certificate".to_owned());
    }
    if certificate.signature().algorithm() == (Algorithm::Rsa { hash: None }) {
        return Some("is signed with SHA-1, which is not safe".to_owned());
    }

    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    if now < certificate.valid_after() {
        return Some("is not valid yet".to_owned());
    }
    if now >= certificate.valid_before() {
        return Some("has expired".to_owned());
    }
    if certificate.validate_at(now, [&fingerprint]).is_err() {
        return Some("has an invalid signature".to_owned());
    }

    // As in current versions of OpenSSH, a certificate without principals is valid for no host.
    let principals = certificate.valid_principals();
    if !principals.iter().any(|pattern| WildMatch::new(pattern).matches(&known.principal)) {
        return Some(format!("is issued for {principals:?}, and not for {:?}", known.principal));
    }
    // No critical option is defined for hosts, and an unknown one must not be ignored.
    if let Some(option) = certificate.critical_options().keys().next() {
        return Some(format!("has the unknown critical option {option:?}"));
    }
    None
}

//! Verifies a server's host key or certificate against pinned, known and revoked keys.

mod certificate;
mod known_hosts;

use russh::keys::{Algorithm, Certificate, HashAlg, PublicKey};
use wharf_core::{Error, ErrorKind, Result};

pub(crate) use self::known_hosts::KnownKeys;

/// Which host keys are accepted for one server.
#[derive(Clone, Debug)]
pub(crate) enum HostKeyPolicy {
    AcceptAny,
    /// Accepts the key with this `SHA256:` fingerprint.
    Fingerprint(String),
    /// Accepts a key that is trusted or certified, and not revoked.
    Keys(KnownKeys),
}

impl HostKeyPolicy {
    /// Accepts only the key in `text`, which is a fingerprint or an OpenSSH public key line.
    pub fn pinned(text: &str) -> Result<Self> {
        let text = text.trim();
        if text.starts_with("SHA256:") {
            return Ok(Self::Fingerprint(text.to_owned()));
        }
        let key = PublicKey::from_openssh(text).map_err(|_| {
            Error::invalid_input("`host_key` must be a public key line or a SHA256: fingerprint")
        })?;
        Ok(Self::Keys(KnownKeys { trusted: vec![key], ..KnownKeys::default() }))
    }

    /// Whether a certificate could be trusted, so that it is worth asking for one.
    pub fn has_authorities(&self) -> bool {
        matches!(self, Self::Keys(known) if !known.authorities.is_empty())
    }

    /// Whether a trusted key works with `algorithm`.
    pub fn has_key_for(&self, algorithm: &Algorithm) -> bool {
        let Self::Keys(known) = self else { return false };
        known.trusted.iter().any(|key| {
            // One RSA key serves several algorithms, which differ only in their hash.
            let are_both_rsa = key.algorithm().is_rsa() && algorithm.clone().is_rsa();
            are_both_rsa || key.algorithm() == *algorithm
        })
    }

    /// Fails with `Unauthenticated` unless `key` is accepted.
    pub fn verify_key(&self, key: &PublicKey) -> Result<()> {
        let fingerprint = key.fingerprint(HashAlg::Sha256).to_string();
        let reject = |problem: &str, hint: &'static str| {
            let message = format!("the {} host key {fingerprint} {problem}", key.algorithm());
            Err(Error::new(ErrorKind::Unauthenticated, message).with_hint(hint))
        };
        match self {
            Self::AcceptAny => Ok(()),
            Self::Fingerprint(pinned) if *pinned == fingerprint => Ok(()),
            Self::Fingerprint(_) => reject(
                "does not match the pinned fingerprint",
                "someone may be impersonating the server; to pin a key of another type, set \
                 `host_key` to its whole public key line",
            ),
            Self::Keys(known) if contains_key(&known.revoked, key) => {
                reject("is revoked", "contact the server's administrator")
            }
            Self::Keys(known) if contains_key(&known.trusted, key) => Ok(()),
            Self::Keys(known) if known.trusted.is_empty() => reject(
                "is not known",
                "if the fingerprint is correct, connect once with ssh, or set `host_key` to it",
            ),
            Self::Keys(_) => reject(
                "does not match the known key",
                "someone may be impersonating the server, or its key has changed",
            ),
        }
    }

    /// Fails with `Unauthenticated` unless the certificate is valid, or its key is itself accepted.
    pub fn verify_certificate(&self, certificate: &Certificate) -> Result<()> {
        let key = PublicKey::from(certificate.public_key().clone());
        let Self::Keys(known) = self else { return self.verify_key(&key) };
        let reject = |problem: &str| {
            let fingerprint = key.fingerprint(HashAlg::Sha256);
            let message = format!("the certificate of the host key {fingerprint} {problem}");
            Err(Error::new(ErrorKind::Unauthenticated, message)
                .with_hint("contact the server's administrator"))
        };
        if contains_key(&known.revoked, &key) {
            return reject("is revoked");
        }
        if contains_key(&known.revoked, &certificate.signature_key().clone().into()) {
            return reject("is signed by an authority that is revoked");
        }
        match certificate::find_problem(certificate, known) {
            None => Ok(()),
            // `ssh` also falls back to the plain key.
            Some(_) if contains_key(&known.trusted, &key) => Ok(()),
            Some(problem) => reject(&problem),
        }
    }
}

/// Compares only the key data, and ignores each key's comment.
pub(crate) fn contains_key(keys: &[PublicKey], key: &PublicKey) -> bool {
    keys.iter().any(|known| known.key_data() == key.key_data())
}

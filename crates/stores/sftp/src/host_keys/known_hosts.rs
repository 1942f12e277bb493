//! Reads what the `known_hosts` files and the `RevokedHostKeys` file say about one host.

use std::path::{Path, PathBuf};

use aws_lc_rs::hmac;
use russh::keys::ssh_key::known_hosts::HostPatterns;
use russh::keys::{Certificate, PublicKey};
use wharf_core::{Error, ErrorKind, Result};
use wildmatch::WildMatch;

/// The first bytes of OpenSSH's binary key revocation list format.
const BINARY_REVOCATION_LIST_MAGIC: &[u8] = b"SSHKRL";

/// The keys that are known for one host.
#[derive(Clone, Debug, Default)]
pub(crate) struct KnownKeys {
    pub trusted: Vec<PublicKey>,
    /// The keys that may sign the host's certificate.
    pub authorities: Vec<PublicKey>,
    pub revoked: Vec<PublicKey>,
    /// The name that the host's certificate must be issued for.
    pub principal: String,
}

impl KnownKeys {
    /// Looks up the host as `listed_name`, which is `principal` with the port if that is not 22.
    ///
    /// As in `ssh`, missing files and malformed lines are skipped, and the lines without a port are
    /// used if there are none with it.
    pub fn read(
        listed_name: &str,
        principal: &str,
        files: &[PathBuf],
        revoked_file: Option<&Path>,
    ) -> Result<Self> {
        let mut text = String::new();
        for file in files {
            match std::fs::read(file) {
                Ok(bytes) => text += &String::from_utf8_lossy(&bytes),
                Err(error) if error.kind() == std::io::ErrorKind::NotFound => continue,
                Err(error) => return Err(Error::from(error).at("read", file.display().to_string())),
            }
            text.push('\n');
        }
        let mut known = Self::find(&text, listed_name);
        if listed_name != principal {
            let without_port = Self::find(&text, principal);
            if known.trusted.is_empty() {
                known.trusted = without_port.trusted;
            }
            if known.authorities.is_empty() {
                known.authorities = without_port.authorities;
            }
            known.revoked.extend(without_port.revoked);
        }
        if let Some(file) = revoked_file {
            known.revoked.extend(read_revoked_keys(file)?);
        }
        known.principal = principal.to_ascii_lowercase();
        Ok(known)
    }

    fn find(text: &str, host: &str) -> Self {
        let host = host.to_ascii_lowercase();
        let applies =
            |patterns: &str| patterns.parse().is_ok_and(|patterns| matches_host(&patterns, &host));
        let mut known = Self::default();
        for fields in text.lines().filter_map(split_line) {
            match &fields[..] {
                ["@revoked", hosts, key @ ..] if applies(hosts) => {
                    known.revoked.extend(parse_revoked_key(key));
                }
                ["@cert-authority", hosts, key @ ..] if applies(hosts) => {
                    known.authorities.extend(parse_key(key));
                }
                [hosts, key @ ..] if applies(hosts) => known.trusted.extend(parse_key(key)),
                _ => {}
            }
        }
        known
    }
}

/// Returns `None` for a blank line or a comment.
fn split_line(line: &str) -> Option<Vec<&str>> {
    let fields: Vec<_> = line.split_whitespace().collect();
    if fields.first()?.starts_with('#') {
        return None;
    }
    Some(fields)
}

fn parse_key(fields: &[&str]) -> Option<PublicKey> {
    PublicKey::from_openssh(&fields.join(" ")).ok()
}

/// Revoking a certificate revokes its key.
fn parse_revoked_key(fields: &[&str]) -> Option<PublicKey> {
    match Certificate::from_openssh(&fields.join(" ")) {
        Ok(certificate) => Some(certificate.public_key().clone().into()),
        Err(_) => parse_key(fields),
    }
}

/// Reads the `RevokedHostKeys` file. As in `ssh`, no host is trusted if it cannot be read.
fn read_revoked_keys(file: &Path) -> Result<Vec<PublicKey>> {
    let subject = format!("the RevokedHostKeys file {}", file.display());
    let bytes = std::fs::read(file)
        .map_err(|error| Error::invalid_input(format!("cannot read {subject}: {error}")))?;
    if bytes.starts_with(BINARY_REVOCATION_LIST_MAGIC) {
        let message = format!("{subject} is a binary revocation list, which is not supported");
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_hint("pin the host key with the `host_key` option"));
    }
    let mut keys = Vec::new();
    for (index, line) in String::from_utf8_lossy(&bytes).lines().enumerate() {
        let Some(fields) = split_line(line) else { continue };
        let key = parse_revoked_key(&fields).ok_or_else(|| {
            Error::invalid_input(format!("line {} of {subject} is not a public key", index + 1))
        })?;
        keys.push(key);
    }
    Ok(keys)
}

/// Whether a `known_hosts` entry applies to `host`, which must be in lower case.
fn matches_host(patterns: &HostPatterns, host: &str) -> bool {
    match patterns {
        HostPatterns::HashedName { salt, hash } => {
            let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, salt);
            hmac::verify(&key, host.as_bytes(), hash).is_ok()
        }
        HostPatterns::Patterns(patterns) => {
            let matches =
                |pattern: &str| WildMatch::new(&pattern.to_ascii_lowercase()).matches(host);
            let mut negated = patterns.iter().filter_map(|pattern| pattern.strip_prefix('!'));
            patterns.iter().any(|pattern| matches(pattern)) && !negated.any(matches)
        }
    }
}

//! Chooses the algorithms to offer: those that OpenSSH's client offers, as the configuration edits them.

use russh::{Preferred, cipher, kex, mac};
use wildmatch::WildMatch;

use crate::host_keys::HostKeyPolicy;
use crate::ssh_config::AlgorithmSettings;

const DEFAULT_KEX: &[kex::Name] = &[
    kex::MLKEM768X25519_SHA256,
    kex::CURVE25519,
    kex::CURVE25519_PRE_RFC_8731,
    kex::ECDH_SHA2_NISTP256,
    kex::ECDH_SHA2_NISTP384,
    kex::ECDH_SHA2_NISTP521,
    kex::DH_GEX_SHA256,
    kex::DH_G18_SHA512,
    kex::DH_G17_SHA512,
    kex::DH_G16_SHA512,
    kex::DH_G15_SHA512,
    kex::DH_G14_SHA256,
    // These are last because their implementation is slow, and is not yet a stable release.
    kex::SNTRUP761X25519_SHA512,
    kex::SNTRUP761X25519_SHA512_OPENSSH,
];
/// As in `ssh`, the optional algorithms are offered only if the configuration names them.
const OPTIONAL_KEX: &[kex::Name] = &[kex::DH_G14_SHA1, kex::DH_GEX_SHA1, kex::DH_G1_SHA1];
/// These names announce extensions, and are offered whatever the configuration says.
const KEX_EXTENSIONS: [kex::Name; 2] =
    [kex::EXTENSION_SUPPORT_AS_CLIENT, kex::EXTENSION_OPENSSH_STRICT_KEX_AS_CLIENT];

const DEFAULT_CIPHERS: &[cipher::Name] = &[
    cipher::CHACHA20_POLY1305,
    cipher::AES_256_GCM,
    cipher::AES_128_GCM,
    cipher::AES_256_CTR,
    cipher::AES_192_CTR,
    cipher::AES_128_CTR,
];
const OPTIONAL_CIPHERS: &[cipher::Name] =
    &[cipher::AES_256_CBC, cipher::AES_192_CBC, cipher::AES_128_CBC];

/// `ssh` also offers UMAC, which the SSH library lacks.
const DEFAULT_MACS: &[mac::Name] = &[
    mac::HMAC_SHA512_ETM,
    mac::HMAC_SHA256_ETM,
    mac::HMAC_SHA512,
    mac::HMAC_SHA256,
    mac::HMAC_SHA1_ETM,
    mac::HMAC_SHA1,
];

pub(crate) fn offer(settings: &AlgorithmSettings, policy: &HostKeyPolicy) -> Preferred {
    let mut kex = choose(settings.kex.as_deref(), DEFAULT_KEX, OPTIONAL_KEX);
    kex.extend(KEX_EXTENSIONS);
    let mut preferred = Preferred {
        kex: kex.into(),
        cipher: choose(settings.ciphers.as_deref(), DEFAULT_CIPHERS, OPTIONAL_CIPHERS).into(),
        mac: choose(settings.macs.as_deref(), DEFAULT_MACS, &[]).into(),
        ..Preferred::DEFAULT
    };
    // A server with several host keys presents the one whose algorithm we list first, so put the
    // algorithms of the known keys first.
    preferred.key.to_mut().sort_by_key(|algorithm| !policy.has_key_for(algorithm));
    if policy.has_authorities() {
        preferred.host_key_certificates = preferred.key.clone();
    }
    preferred
}

/// Applies `setting`, which is a list of patterns. It replaces `defaults`, unless it starts with
/// `+` to append, `-` to remove or `^` to prepend. Names that Wharf lacks are left out.
fn choose<T: AsRef<str> + Copy + PartialEq>(
    setting: Option<&str>,
    defaults: &[T],
    optional: &[T],
) -> Vec<T> {
    let Some(setting) = setting else { return defaults.to_vec() };
    let mut named = Vec::new();
    for pattern in setting.trim_start_matches(['+', '-', '^']).split(',') {
        let pattern = WildMatch::new(pattern);
        named.extend(defaults.iter().chain(optional).filter(|name| pattern.matches(name.as_ref())));
    }
    let candidates = match setting.chars().next() {
        Some('+') => [defaults, &named].concat(),
        Some('^') => [&named, defaults].concat(),
        Some('-') => defaults.iter().copied().filter(|name| !named.contains(name)).collect(),
        _ => named,
    };
    let mut chosen = Vec::new();
    for name in candidates {
        if !chosen.contains(&name) {
            chosen.push(name);
        }
    }
    chosen
}

//! Computes and verifies checksums.

use crc_fast::CrcAlgorithm;
use futures::TryStreamExt;
use md5::Digest;
use wharf_core::backend::Body;
use wharf_core::{Algorithm, Checksum, Error, ErrorKind, Result};

use crate::dropbox_hash::DropboxHash;

/// Computes a checksum incrementally.
#[derive(Clone, Debug)]
pub struct Hasher {
    algorithm: Algorithm,
    state: State,
}

#[derive(Clone, Debug)]
enum State {
    Crc(Box<crc_fast::Digest>),
    Md5(md5::Md5),
    Sha1(sha1::Sha1),
    Sha256(sha2::Sha256),
    Dropbox(Box<DropboxHash>),
}

impl Hasher {
    /// Creates a hasher, or returns `None` if `algorithm` is not implemented.
    pub fn new(algorithm: Algorithm) -> Option<Self> {
        let state = match algorithm {
            Algorithm::Md5 => State::Md5(Digest::new()),
            Algorithm::Sha1 => State::Sha1(Digest::new()),
            Algorithm::Sha256 => State::Sha256(Digest::new()),
            Algorithm::Dropbox => State::Dropbox(Box::default()),
            other => State::Crc(Box::new(Crc::of(other)?.start())),
        };
        Some(Self { algorithm, state })
    }

    /// Hashes the next bytes.
    pub fn update(&mut self, bytes: &[u8]) {
        match &mut self.state {
            State::Crc(state) => state.update(bytes),
            State::Md5(state) => state.update(bytes),
            State::Sha1(state) => state.update(bytes),
            State::Sha256(state) => state.update(bytes),
            State::Dropbox(state) => state.update(bytes),
        }
    }

    /// Hashes all of `body`.
    pub async fn consume(mut self, mut body: Body) -> Result<Self> {
        while let Some(chunk) = body.try_next().await? {
            self.update(&chunk);
        }
        Ok(self)
    }

    /// Returns the digest of all the bytes hashed so far.
    pub fn finish(self) -> Vec<u8> {
        match self.state {
            State::Crc(state) => crc_bytes(self.algorithm, state.finalize()),
            State::Md5(state) => state.finalize().to_vec(),
            State::Sha1(state) => state.finalize().to_vec(),
            State::Sha256(state) => state.finalize().to_vec(),
            State::Dropbox(state) => state.finish(),
        }
    }
}

/// A CRC algorithm.
///
/// Unlike MD5 or SHA, the CRCs of a file's parts can be computed in any order, and then combined.
#[derive(Clone, Copy, Debug)]
pub struct Crc(CrcAlgorithm);

impl Crc {
    /// CRC-64/NVME, the widest CRC that is supported.
    pub const WIDE: Self = Self(CrcAlgorithm::Crc64Nvme);

    /// Returns the CRC for `algorithm`, or `None` if it is not a CRC.
    pub fn of(algorithm: Algorithm) -> Option<Self> {
        match algorithm {
            Algorithm::Crc32 => Some(Self(CrcAlgorithm::Crc32IsoHdlc)),
            Algorithm::Crc32c => Some(Self(CrcAlgorithm::Crc32Iscsi)),
            Algorithm::Crc64Nvme => Some(Self::WIDE),
            _ => None,
        }
    }

    /// Starts an incremental computation. Call `update` and then `finalize` on the result.
    pub fn start(self) -> crc_fast::Digest {
        crc_fast::Digest::new(self.0)
    }

    /// Returns the CRC of `bytes`.
    pub fn sum(self, bytes: &[u8]) -> u64 {
        crc_fast::checksum(self.0, bytes)
    }

    /// Returns the CRC of all of `body`.
    pub async fn sum_of(self, mut body: Body) -> Result<u64> {
        let mut sum = self.start();
        while let Some(chunk) = body.try_next().await? {
            sum.update(&chunk);
        }
        Ok(sum.finalize())
    }

    /// Combines the `(crc, length)` of each part, in file order, into the CRC of the whole file.
    pub fn join(self, parts: impl IntoIterator<Item = (u64, u64)>) -> u64 {
        let mut combined = 0;
        for (crc, length) in parts {
            combined = crc_fast::checksum_combine(self.0, combined, crc, length);
        }
        combined
    }
}

/// Converts a CRC into a big-endian digest of the algorithm's length.
pub fn crc_bytes(algorithm: Algorithm, sum: u64) -> Vec<u8> {
    let bytes = sum.to_be_bytes();
    let padding = bytes.len().saturating_sub(algorithm.size());
    bytes[padding..].to_vec()
}

/// Returns a 128-bit hash of `fields`. It is not meant to resist deliberate collisions.
///
/// Fingerprints are stored on disk, so the result must be the same in every build and release.
pub fn fingerprint<T: AsRef<[u8]>>(fields: impl IntoIterator<Item = T>) -> u128 {
    let mut hash = md5::Md5::new();
    for field in fields {
        // The length keeps `["ab", "c"]` distinct from `["a", "bc"]`.
        hash.update((field.as_ref().len() as u64).to_le_bytes());
        hash.update(field);
    }
    u128::from_be_bytes(hash.finalize().into())
}

/// Checks that a computed `digest` matches the `stored` checksum, and returns `InvalidData` if not.
pub fn check(stored: &Checksum, digest: &[u8]) -> Result<()> {
    if stored.as_bytes() == digest {
        return Ok(());
    }
    let message = format!("the received content does not match its stored checksum, {stored}");
    Err(Error::new(ErrorKind::InvalidData, message)
        .with_hint("if this happens again, the file or its checksum is damaged in the store"))
}

/// Wraps `body` so that it is verified against the `stored` checksum as it is read.
///
/// On a mismatch, an error replaces the last chunk, so a reader never receives all of a corrupt
/// file. A body of unknown length is returned unchanged.
pub fn verified(mut body: Body, stored: Checksum) -> Body {
    let Some(mut hasher) = Hasher::new(stored.algorithm()) else { return body };
    let Some(size) = body.size() else { return body };
    let chunks = async_stream::try_stream! {
        let mut remaining = size;
        while let Some(chunk) = body.try_next().await? {
            hasher.update(&chunk);
            remaining -= chunk.len() as u64;
            if remaining == 0 {
                check(&stored, &hasher.clone().finish())?;
            }
            yield chunk;
        }
    };
    Body::new(chunks, Some(size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_algorithm_gives_its_published_check_value() {
        let cases = [
            (Algorithm::Crc32, "crc32:cbf43926"),
            (Algorithm::Crc32c, "crc32c:e3069283"),
            (Algorithm::Crc64Nvme, "crc64nvme:ae8b14860a799888"),
            (Algorithm::Md5, "md5:25f9e794323b453885f5181f1b624d0b"),
            (Algorithm::Sha1, "sha1:f7c3bc1d808e04732adf679965ccc34ca7ae3441"),
            (
                Algorithm::Sha256,
                "sha256:15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225",
            ),
        ];
        for (algorithm, expected) in cases {
            let mut hasher = Hasher::new(algorithm).unwrap();
            hasher.update(b"123456789");
            let digest = hasher.finish();
            assert_eq!(Checksum::new(algorithm, &digest).unwrap().to_string(), expected);
            if let Some(crc) = Crc::of(algorithm) {
                let parts = [&b"1234"[..], b"56789"].map(|part| (crc.sum(part), part.len() as u64));
                assert_eq!(crc_bytes(algorithm, crc.join(parts)), digest);
            }
        }
    }
}

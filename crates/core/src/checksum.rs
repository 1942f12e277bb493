//! The checksum algorithms, and the type that holds a whole file's checksum.

use std::fmt;

/// A checksum algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// CRC-32, as in zip and gzip.
    Crc32,
    /// CRC-32 with Castagnoli's polynomial.
    Crc32c,
    /// CRC-64 as NVMe defines it.
    Crc64Nvme,
    /// MD5.
    Md5,
    /// SHA-1.
    Sha1,
    /// SHA-256.
    Sha256,
    /// Dropbox's content hash: the SHA-256 of the SHA-256 digests of a file's 4 MiB blocks.
    Dropbox,
}

impl Algorithm {
    /// Returns the length of the algorithm's digest in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Crc32 | Self::Crc32c => 4,
            Self::Crc64Nvme => 8,
            Self::Md5 => 16,
            Self::Sha1 => 20,
            Self::Sha256 | Self::Dropbox => 32,
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The checksum of a whole file. It is displayed as `algorithm:hex`, as in `crc32:cbf43926`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Checksum {
    algorithm: Algorithm,
    digest: Box<[u8]>,
}

impl Checksum {
    /// Creates a checksum, or returns `None` if `digest` has the wrong length for `algorithm`.
    ///
    /// The digest of a CRC is big-endian.
    pub fn new(algorithm: Algorithm, digest: &[u8]) -> Option<Self> {
        if digest.len() != algorithm.size() {
            return None;
        }
        Some(Self { algorithm, digest: digest.into() })
    }

    /// Returns the algorithm that produced the checksum.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the digest.
    pub fn as_bytes(&self) -> &[u8] {
        &self.digest
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.algorithm)?;
        self.digest.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl fmt::Debug for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

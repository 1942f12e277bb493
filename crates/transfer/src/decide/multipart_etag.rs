//! Checks content against the ETag of an object that was uploaded in parts. It does no I/O.
//!
//! Such an ETag is the MD5 of the parts' MD5s, a `-`, and the number of parts. It does not record
//! the size of the parts, so the likely sizes are all tried in one pass over the content.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/userguide/checking-object-integrity.html>.

use wharf_bytes::digest::Hasher;
use wharf_core::Algorithm;

const MIB: u64 = 1 << 20;
/// Part sizes in MiB, the likeliest first: the defaults of the AWS CLI, rclone, s3cmd, MinIO's
/// client, s5cmd and s3fs, and then the sizes that people choose or that tools grow to.
const USUAL_PART_MIBS: [u64; 14] = [8, 5, 15, 16, 50, 10, 32, 64, 100, 128, 25, 256, 512, 1024];
/// Each size that is tried hashes the whole content once more.
const MAX_GUESSES: usize = 6;
const MD5_HEX_DIGITS: usize = 32;

/// Hashes content as it would have been hashed with each likely part size.
pub(super) struct MultipartEtag {
    expected: u128,
    guesses: Vec<Guess>,
}

struct Guess {
    part_size: u64,
    /// How many bytes of the current part have been hashed.
    filled: u64,
    part: Hasher,
    all_parts: Hasher,
    unused: Hasher,
}

impl MultipartEtag {
    /// Returns `None` unless `etag` is a multipart ETag that content of `size` bytes could have.
    pub fn parse(etag: &str, size: u64, own_part_size: u64) -> Option<Self> {
        let (digest, count) = etag.split_once('-')?;
        let count: u64 = count.parse().ok()?;
        if digest.len() != MD5_HEX_DIGITS || count == 0 {
            return None;
        }
        let expected = u128::from_str_radix(digest, 16).ok()?;

        let md5 = Hasher::new(Algorithm::Md5)?;
        let guess = |part_size| Guess {
            part_size,
            filled: 0,
            part: md5.clone(),
            all_parts: md5.clone(),
            unused: md5.clone(),
        };
        let guesses: Vec<_> =
            part_sizes(size, count, own_part_size).into_iter().map(guess).collect();
        if guesses.is_empty() { None } else { Some(Self { expected, guesses }) }
    }

    pub fn update(&mut self, bytes: &[u8]) {
        for guess in &mut self.guesses {
            guess.update(bytes);
        }
    }

    /// Whether the content gave the ETag with any of the part sizes.
    pub fn matches(self) -> bool {
        let expected = self.expected.to_be_bytes();
        self.guesses.into_iter().any(|guess| guess.finish() == expected)
    }
}

/// Returns the likely part sizes that divide `size` bytes into `count` parts.
fn part_sizes(size: u64, count: u64, own_part_size: u64) -> Vec<u64> {
    if count == 1 {
        return vec![size.max(1)];
    }
    // A tool that runs out of parts divides the file evenly, and may round up to a whole MiB.
    let even = size.div_ceil(count).max(1);
    let mut sizes = Vec::new();
    let usual = USUAL_PART_MIBS.map(|mibs| mibs * MIB);
    for candidate in
        [own_part_size].into_iter().chain(usual).chain([even.next_multiple_of(MIB), even])
    {
        if size.div_ceil(candidate) == count && !sizes.contains(&candidate) {
            sizes.push(candidate);
        }
    }
    sizes.truncate(MAX_GUESSES);
    sizes
}

impl Guess {
    fn update(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let length = (self.part_size - self.filled).min(bytes.len() as u64);
            let (head, rest) = bytes.split_at(length as usize);
            self.part.update(head);
            self.filled += length;
            bytes = rest;
            if self.filled == self.part_size {
                self.end_part();
            }
        }
    }

    fn end_part(&mut self) {
        let part = std::mem::replace(&mut self.part, self.unused.clone());
        self.all_parts.update(&part.finish());
        self.filled = 0;
    }

    fn finish(mut self) -> Vec<u8> {
        if self.filled > 0 {
            self.end_part();
        }
        self.all_parts.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_sizes_that_give_the_part_count_are_tried() {
        assert_eq!(part_sizes(20 * MIB, 3, 8 * MIB)[..2], [8 * MIB, 7 * MIB]);
        assert_eq!(part_sizes(20 * MIB, 4, 8 * MIB), [5 * MIB]);
        assert_eq!(part_sizes(3, 1, 8 * MIB), [3]);
        assert!(part_sizes(3, 9, 8 * MIB).is_empty());
    }

    #[test]
    fn other_versions_are_not_multipart_etags() {
        let digest = "0123456789abcdef0123456789abcdef";
        for version in [digest, "0x8DC-2", &format!("{digest}-0"), &format!("{digest}-x")] {
            assert!(MultipartEtag::parse(version, 20 * MIB, 8 * MIB).is_none(), "{version}");
        }
    }
}

//! Computes Dropbox's content hash: <https://www.dropbox.com/developers/reference/content-hash>.

use sha2::{Digest, Sha256};

/// The hash is the SHA-256 of the concatenated SHA-256 digests of blocks of this size.
const BLOCK_SIZE: usize = 4 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct DropboxHash {
    /// Has hashed the digest of each complete block.
    block_digests: Sha256,
    current_block: Sha256,
    current_block_size: usize,
}

impl DropboxHash {
    pub fn update(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let count = bytes.len().min(BLOCK_SIZE - self.current_block_size);
            self.current_block.update(&bytes[..count]);
            self.current_block_size += count;
            bytes = &bytes[count..];
            if self.current_block_size == BLOCK_SIZE {
                self.end_block();
            }
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        // There is never an empty block, not even in an empty file.
        if self.current_block_size > 0 {
            self.end_block();
        }
        self.block_digests.finalize().to_vec()
    }

    fn end_block(&mut self) {
        self.block_digests.update(self.current_block.finalize_reset());
        self.current_block_size = 0;
    }
}

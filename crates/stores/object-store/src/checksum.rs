//! Checksums as the services write them.

use base64::prelude::{BASE64_STANDARD, Engine};
use wharf_core::{Algorithm, Checksum};

/// `None` for anything but one digest in base64, such as S3's checksum of checksums, `digest-3`.
pub fn checksum(algorithm: Algorithm, text: &str) -> Option<Checksum> {
    Checksum::new(algorithm, &BASE64_STANDARD.decode(text.trim()).ok()?)
}

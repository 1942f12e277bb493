//! Maps any metadata name to one that Azure accepts, and back. It does no I/O.
//!
//! Azure requires a metadata name to be a C# identifier, so `run-id` is stored as `wharf_run_2did`.
//! This mapping is a stored format, and must not change.

use percent_encoding::percent_decode_str;

/// Marks a stored name as encoded.
const ENCODED_PREFIX: &str = "wharf_";

/// Returns the stored form of the lower-case `name`.
///
/// An identifier is stored unchanged. Any other name is stored as `wharf_` followed by the name, with
/// each byte that is not a letter or digit written as `_` and two hex digits.
pub(crate) fn encode(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
    let is_identifier = name.bytes().all(|byte| is_plain(byte) || byte == b'_')
        && !name.starts_with(|c: char| c.is_ascii_digit());
    // A name that already has the prefix is encoded too, or it would be mistaken for an encoded one.
    if is_identifier && !name.starts_with(ENCODED_PREFIX) {
        return name.to_owned();
    }
    let mut encoded = ENCODED_PREFIX.to_owned();
    for byte in name.bytes() {
        if is_plain(byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("_{byte:02x}");
        }
    }
    encoded
}

/// Reverses [`encode`]. A name that `encode` cannot have produced is returned unchanged.
pub(crate) fn decode(stored: &str) -> String {
    if let Some(escaped) = stored.strip_prefix(ENCODED_PREFIX)
        && let Ok(name) = percent_decode_str(&escaped.replace('_', "%")).decode_utf8()
        && encode(&name) == stored
    {
        return name.into_owned();
    }
    stored.to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_mapping_is_as_documented() {
        assert_eq!(
            ["run_id", "run-id", "9th"].map(encode),
            ["run_id", "wharf_run_2did", "wharf_9th"]
        );
        assert_eq!(decode("wharf_made_by_hand"), "wharf_made_by_hand");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_mapping_is_reversible(name in "(wharf_)?[a2d_é%. -]{1,8}") {
            let stored = encode(&name);
            prop_assert!(stored.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'));
            prop_assert_eq!(decode(&stored), name);
        }
    }
}

//! Recognises the files that programs leave beside a user's data, which a template never matches.

use wharf_core::{Path, internal};

use super::token::{Token, segments};

/// How the names of other programs' lock and metadata files start.
const IGNORED_PREFIXES: [&str; 6] = [
    ".lock_",    // filoc
    "._",        // macOS
    ".DS_Store", // macOS
    "__MACOSX",  // ZIP archives from macOS
    "~$",        // Microsoft Office
    ".~lock.",   // LibreOffice
];

/// Returns whether any segment of `path` is such a file. A template can still ask for one, by
/// starting that segment with the same prefix.
pub(super) fn is_ignored(path: &str, tokens: &[Token]) -> bool {
    path.split('/').zip(segments(tokens)).any(|(name, segment)| {
        let Some(prefix) = ignored_prefix(name) else { return false };
        !matches!(segment.first(), Some(Token::Literal(text)) if text.starts_with(prefix))
    })
}

fn ignored_prefix(name: &str) -> Option<&'static str> {
    // Only the exact names that Wharf creates are ignored. `.wharf-notes` is a user's file.
    if name.starts_with(internal::PREFIX) && Path::parse(name).is_ok_and(|path| path.is_internal())
    {
        return Some(internal::PREFIX);
    }
    // Hadoop and Spark mark a finished job, and put a hidden checksum beside each file.
    if name == "_SUCCESS" {
        return Some("_SUCCESS");
    }
    if name.starts_with('.') && name.ends_with(".crc") {
        return Some(".");
    }
    IGNORED_PREFIXES.into_iter().find(|prefix| name.starts_with(prefix))
}

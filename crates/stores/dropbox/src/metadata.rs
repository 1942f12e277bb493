//! Dropbox's description of a file or folder, and its conversion to a `Stat`.

use serde::Deserialize;
use wharf_core::{Algorithm, Checksum, Stat, Version};
use wharf_net::http::parse_time;

/// The metadata of a file, a folder or a deleted entry.
#[derive(Deserialize)]
pub(crate) struct Metadata {
    #[serde(rename = ".tag", default)]
    tag: String,
    pub name: String,
    /// In hex.
    pub content_hash: Option<String>,
    pub rev: Option<String>,
    size: Option<u64>,
    server_modified: Option<String>,
    symlink_info: Option<SymlinkInfo>,
}

#[derive(Deserialize)]
struct SymlinkInfo {
    target: String,
}

impl Metadata {
    pub fn is_deleted(&self) -> bool {
        self.tag == "deleted"
    }

    pub fn symlink_target(&self) -> Option<&str> {
        Some(&self.symlink_info.as_ref()?.target)
    }

    pub fn stat(&self) -> Stat {
        // Some responses have no tag, but only a file has a revision.
        let Some(rev) = &self.rev else { return Stat::dir() };
        let stat = if self.symlink_info.is_some() {
            Stat::special()
        } else {
            Stat::file(self.size.unwrap_or(0)).with_checksum(self.checksum())
        };
        let modified = self.server_modified.as_deref().and_then(parse_time);
        stat.with_version(Version::new(rev)).with_modified(modified)
    }

    fn checksum(&self) -> Option<Checksum> {
        let hex = self.content_hash.as_ref()?;
        let mut digest = Vec::new();
        for start in (0..hex.len()).step_by(2) {
            digest.push(u8::from_str_radix(hex.get(start..start + 2)?, 16).ok()?);
        }
        Checksum::new(Algorithm::Dropbox, &digest)
    }
}

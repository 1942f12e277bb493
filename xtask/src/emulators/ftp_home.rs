//! The folder that a Debian FTP server runs in, and the account that it serves files as.

use std::fs;
use std::os::unix::fs::{PermissionsExt, chown};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use tempfile::TempDir;

use super::SECRET;

/// The user and group `nobody`. These servers refuse to let a client act as root.
pub const NOBODY: u32 = 65534;

/// Returns a new folder that holds `files`, which belongs to [`NOBODY`].
///
/// It is outside the target folder, which that user may be unable to enter.
pub fn create(server: &str) -> Result<TempDir> {
    ensure!(rustix::process::getuid().is_root(), "{server} needs root to confine its users");
    let scratch = tempfile::Builder::new().prefix(&format!("wharf-{server}-")).tempdir()?;
    fs::set_permissions(scratch.path(), fs::Permissions::from_mode(0o755))?;
    let files = scratch.path().join("files");
    fs::create_dir(&files)?;
    chown(&files, Some(NOBODY), Some(NOBODY))?;
    Ok(scratch)
}

/// Hashes [`SECRET`] in a way that is quick to check at each login.
pub fn password_hash() -> Result<String> {
    let hash = Command::new("openssl").args(["passwd", "-1", SECRET]).output()?;
    ensure!(hash.status.success(), "openssl could not hash the password ({})", hash.status);
    Ok(String::from_utf8(hash.stdout)?.trim().to_owned())
}

/// Returns the command for a `program` of the packages that are unpacked in `tools`.
pub fn command(tools: &Path, program: &str) -> Command {
    let libraries = tools.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
    let mut command = Command::new(tools.join(program));
    command.env("LD_LIBRARY_PATH", libraries);
    command
}

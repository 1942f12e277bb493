//! What differs between Unix and other systems.

pub(crate) use imp::*;

#[cfg(unix)]
mod imp {
    use std::fs::{self, File, Metadata, OpenOptions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
    use std::path::Path;

    use wharf_core::{Permissions, Result};

    /// Tells files apart whatever their names.
    pub fn file_id(found: &Metadata) -> Option<(u64, u64)> {
        Some((found.dev(), found.ino()))
    }

    pub fn has_name(open: &Metadata) -> bool {
        open.nlink() > 0
    }

    /// Creates the file with `mode`, less the umask, so it is never more open than that.
    pub fn create_with(options: &mut OpenOptions, mode: u32) {
        options.mode(mode & 0o777);
    }

    pub fn mode(found: &Metadata) -> Option<u32> {
        Some(found.mode())
    }

    /// Gives `file` the owner and mode of the one it replaces. Only root may give a file away, so
    /// the owner is kept where that is allowed.
    pub fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
        if fchown(file, Some(old.uid()), Some(old.gid())).is_err() {
            let _ = fchown(file, None, Some(old.gid()));
        }
        let mode = old.mode() & 0o777;
        if file.metadata()?.mode() & 0o777 == mode {
            return Ok(());
        }
        file.set_permissions(fs::Permissions::from_mode(mode))
    }

    pub fn sync_dir(dir: &Path) -> io::Result<()> {
        match File::open(dir).and_then(|dir| dir.sync_all()) {
            // Some file systems cannot sync a directory, and one may be writable but not readable.
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::InvalidInput | io::ErrorKind::PermissionDenied
                ) =>
            {
                Ok(())
            }
            result => result,
        }
    }

    pub fn permissions(found: &Metadata) -> Result<Permissions> {
        Ok(Permissions::from_mode(found.mode()))
    }

    pub fn set_permissions(path: &Path, permissions: &Permissions) -> Result<()> {
        Ok(fs::set_permissions(path, fs::Permissions::from_mode(permissions.to_mode()?))?)
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::{File, Metadata, OpenOptions};
    use std::io;
    use std::path::Path;

    use wharf_core::{Capability, Error, Permissions, Result};

    pub fn file_id(_: &Metadata) -> Option<(u64, u64)> {
        None
    }

    pub fn has_name(_: &Metadata) -> bool {
        true
    }

    pub fn create_with(_: &mut OpenOptions, _: u32) {}

    pub fn mode(_: &Metadata) -> Option<u32> {
        None
    }

    pub fn inherit(_: &File, _: &Metadata) -> io::Result<()> {
        Ok(())
    }

    pub fn sync_dir(_: &Path) -> io::Result<()> {
        Ok(())
    }

    pub fn permissions(_: &Metadata) -> Result<Permissions> {
        Err(Error::unsupported(Capability::Permissions))
    }

    pub fn set_permissions(_: &Path, _: &Permissions) -> Result<()> {
        Err(Error::unsupported(Capability::Permissions))
    }
}

//! The capabilities, naming rules, modes and errors that HDFS and WebHDFS share.
//!
//! This crate is internal to Wharf, and is not a stable API.

use std::time::{Duration, SystemTime};

use wharf_core::{Capabilities, Capability, Error, ErrorKind, Path, Result, Stat, Version};

/// Hadoop's default umask. The client must apply it, because the name node does not.
const UMASK: u32 = 0o022;
/// The mode of a new file, before the umask.
const DEFAULT_FILE_MODE: u32 = 0o666;
/// The mode of a new directory.
pub const DIR_MODE: u32 = 0o777 & !UMASK;

/// The two kinds of entry in HDFS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    /// A regular file.
    File,
    /// A directory.
    Dir,
}

/// The parts of Hadoop's `FileStatus` that Wharf uses.
#[derive(Clone, Copy, Debug)]
pub struct Status {
    /// Whether this is a file or a directory.
    pub kind: EntryKind,
    /// The size in bytes. It is ignored for a directory.
    pub size: u64,
    /// The modification time, in milliseconds since the Unix epoch.
    pub modified_millis: u64,
    /// The Unix permission bits.
    pub mode: u32,
}

impl Status {
    /// Converts the status. A file's version is derived from its size and modification time.
    pub fn into_stat(self) -> Stat {
        let Self { kind, size, modified_millis, mode } = self;
        let stat = match kind {
            EntryKind::Dir => Stat::dir(),
            EntryKind::File => {
                Stat::file(size).with_version(Version::new(format!("{size:x}-{modified_millis:x}")))
            }
        };
        let modified = SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(modified_millis));
        stat.with_modified(modified).with_mode(mode)
    }
}

/// Returns the capabilities of an HDFS store, which are the same for both protocols.
pub fn capabilities(atomic: bool) -> Capabilities {
    let capabilities = wharf_tree::file_system_capabilities().with(Capability::Versions);
    if atomic { capabilities } else { capabilities.without(Capability::AtomicWrite) }
}

/// Checks that HDFS can store `path`.
///
/// # Errors
///
/// Fails with `InvalidName` if the path contains a colon.
pub fn check_name(path: &Path) -> Result<()> {
    if path.as_str().contains(':') {
        return Err(Error::new(ErrorKind::InvalidName, "HDFS does not allow a colon in a name"));
    }
    Ok(())
}

/// Checks an entry before it is deleted. HDFS has one call that deletes both files and empty
/// directories, so it would otherwise delete the wrong kind.
///
/// # Errors
///
/// Fails with `IsADirectory` if a file was expected, and with `NotFound` if a directory was.
pub fn check_kind(actual: &Stat, expected: EntryKind) -> Result<()> {
    match expected {
        EntryKind::File if actual.is_dir() => Err(ErrorKind::IsADirectory.into()),
        EntryKind::Dir if !actual.is_dir() => Err(ErrorKind::NotFound.into()),
        _ => Ok(()),
    }
}

/// Returns `time` in milliseconds since the Unix epoch. An earlier time becomes zero.
pub fn unix_millis(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

/// Returns the mode to write a file with.
///
/// A file that replaces another keeps that file's mode. A new file gets the `requested` mode, or
/// the default, with the umask applied.
pub fn file_mode(replaced: Option<&Stat>, requested: Option<u32>) -> u32 {
    match replaced.and_then(Stat::mode) {
        Some(mode) => mode,
        None => requested.unwrap_or(DEFAULT_FILE_MODE) & !UMASK,
    }
}

/// Converts a Java exception from the cluster into an error.
///
/// `class` may include its package, and `message` may end with a stack trace. Both are dropped.
pub fn exception_to_error(class: &str, message: &str) -> Error {
    let class = class.rsplit('.').next().unwrap_or(class);
    let kind = match class {
        "FileNotFoundException" | "ParentNotDirectoryException" => {
            return ErrorKind::NotFound.into();
        }
        // The permission check reports this when an ancestor of the path is a file.
        "AccessControlException" if message.contains("is not a directory") => {
            return ErrorKind::NotFound.into();
        }
        "AccessControlException" | "AuthorizationException" => ErrorKind::PermissionDenied,
        "InvalidToken" | "SecurityException" => ErrorKind::Unauthenticated,
        "FileAlreadyExistsException" => ErrorKind::AlreadyExists,
        "PathIsNotEmptyDirectoryException" => ErrorKind::DirectoryNotEmpty,
        "InvalidPathException" => ErrorKind::InvalidName,
        "SafeModeException"
        | "StandbyException"
        | "RetriableException"
        | "NotReplicatedYetException" => ErrorKind::Unavailable,
        _ if class.ends_with("QuotaExceededException") => ErrorKind::StorageFull,
        _ => ErrorKind::Other,
    };
    let first_line = message.lines().next().unwrap_or("");
    let error =
        Error::new(kind, format!("the cluster returned {class}: {first_line}")).with_code(class);
    // The name node leaves safe mode by itself after it starts, but not if it was put there.
    if class == "SafeModeException" && message.contains("turned on manually") {
        error.with_retryable(false).with_hint("an administrator must turn safe mode off")
    } else if kind == ErrorKind::PermissionDenied {
        error.with_hint("set the `user` option to act as another user")
    } else {
        error
    }
}

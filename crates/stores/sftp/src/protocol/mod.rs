//! A client for version 3 of SFTP, which is the version that OpenSSH speaks and every server knows.
//!
//! The protocol is <https://datatracker.ietf.org/doc/html/draft-ietf-secsh-filexfer-02>, and the
//! extensions are in the `PROTOCOL` file of OpenSSH. Handles and listed names are bytes, not text.

mod client;
mod packet;
mod requests;
mod status;

pub(crate) use self::client::Client;
pub(crate) use self::packet::Attributes;
pub(crate) use self::requests::{DirEntry, Limits, OpenMode};
pub(crate) use self::status::is_eof;

const FSYNC_EXTENSION: &str = "fsync@openssh.com";
const LIMITS_EXTENSION: &str = "limits@openssh.com";
const POSIX_RENAME_EXTENSION: &str = "posix-rename@openssh.com";

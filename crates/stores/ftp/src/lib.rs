//! The store for FTP servers, with or without TLS.
//!
//! ```
//! use wharf_ftp::{Ftp, Security};
//!
//! // Anonymous and unencrypted.
//! let mirror = Ftp::builder("ftp.example.org").wait()?;
//!
//! // With TLS and a login.
//! let private = Ftp::builder("example.org")
//!     .security(Security::Explicit)
//!     .login("ann", "secret")
//!     .wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```
//!
//! Wrap the store in a `wharf_fs::Store` to get file and directory handles.
//!
//! By default, a write uploads to a temporary file and renames it into place. An FTP connection
//! carries one command or transfer at a time, so the store keeps a pool of connections.

mod activity;
mod builder;
mod connection;
mod errors;
mod inspect;
mod lease;
mod limit;
mod listing;
mod name_probe;
mod passive;
mod paths;
mod pool;
mod quirks;
mod read;
mod server;
mod settings;
mod sharing;
mod slots;
mod store;
mod times;
mod tls;
mod write;

pub use builder::FtpBuilder;
pub use settings::Security;
pub use store::Ftp;

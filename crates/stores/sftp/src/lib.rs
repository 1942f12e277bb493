//! The store for SFTP servers.
//!
//! ```no_run
//! use wharf_sftp::Sftp;
//!
//! // Connects as `ssh backup` would, using the SSH configuration, keys and agent.
//! let from_config = Sftp::builder("backup").wait()?;
//!
//! // Uses one private key, and accepts one host key.
//! let explicit = Sftp::builder("files.example.org")
//!     .user("deploy")
//!     .identity_file("deploy_key")
//!     .host_key("SHA256:uNiVztksCsDhcc0u9e8BujQXVUpKZIDTMczCvj3tD2s")
//!     .wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```
//!
//! Wrap the store in a `wharf_fs::Store` to get file and directory handles.
//!
//! The server's host key must be in `known_hosts` or pinned with [`SftpBuilder::host_key`]. Reads
//! and writes are pipelined over one connection, which is reopened if it drops. A write uploads to
//! a temporary file and renames it into place, unless [`SftpBuilder::atomic`] turns that off.

mod algorithms;
mod attributes;
mod builder;
mod connection;
mod errors;
mod file;
mod handle;
mod host_keys;
mod login;
mod open_files;
mod optional;
mod protocol;
mod read;
mod server;
mod ssh_config;
mod store;
mod target;
mod transport;
mod write;

pub use builder::SftpBuilder;
pub use store::Sftp;

//! Wharf's store for Dropbox. Uploads are atomic. Uploads and downloads are verified against
//! Dropbox's content hash.
//!
//! ```
//! use wharf_dropbox::Dropbox;
//!
//! let account = Dropbox::builder().refresh_token("app key", "refresh token").wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```
//!
//! Wrap it in a `wharf_fs::Store` to get file and directory handles.

mod builder;
mod errors;
mod metadata;
mod root;
mod server;
mod store;
mod write;

pub use builder::DropboxBuilder;
pub use store::Dropbox;

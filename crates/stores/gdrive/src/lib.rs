//! Wharf's store for Google Drive. Uploads are atomic, and deleted files go to the trash.
//!
//! ```
//! use wharf_gdrive::GoogleDrive;
//!
//! let drive = GoogleDrive::builder()
//!     .refresh_token("client id", "refresh token")
//!     .client_secret("secret")
//!     .wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```
//!
//! Wrap it in a `wharf_fs::Store` to get file and directory handles.

mod api;
mod builder;
mod delete;
mod errors;
mod server;
mod store;
mod write;

pub use builder::GoogleDriveBuilder;
pub use store::GoogleDrive;

//! The types that every Wharf crate shares, and the traits that backends implement.
//!
//! This crate does no I/O. To *use* stores and queues, start from the `wharf` crate. To *add* a
//! store, read the [`backend`] module. To add a queue, read the [`queue`] module.
//!
//! | Type | Purpose |
//! | --- | --- |
//! | [`Path`] | A validated name within a store |
//! | [`Stat`] | The size, modification time and version of a file or directory |
//! | [`Error`] | The error of every call, with an [`ErrorKind`] that is the same on every backend |
//! | [`Capabilities`] | The optional features that a store supports |
//! | [`Options`] | A backend's settings as text, from a command line or a configuration file |
//!
//! ```
//! use wharf_core::{ErrorKind, Path};
//!
//! let path = Path::parse("2026/bill #7.pdf")?;
//! assert_eq!(path.name(), "bill #7.pdf");
//! assert_eq!(path.join("../x").unwrap_err().kind(), ErrorKind::InvalidName);
//! # Ok::<(), wharf_core::Error>(())
//! ```

pub mod backend;
mod capability;
mod checksum;
mod content;
mod encryption;
mod error;
#[doc(hidden)]
pub mod internal;
mod options;
mod path;
mod permissions;
mod properties;
pub mod queue;
mod report;
mod secret;
mod stat;

pub use capability::{Capabilities, Capability};
pub use checksum::{Algorithm, Checksum};
pub use content::IntoBytes;
pub use encryption::Encryption;
pub use error::{Error, ErrorKind, Result};
pub use options::{Options, nearest_name, parse_size};
pub use path::Path;
pub use permissions::{Access, Permissions, Scope};
pub use properties::{Metadata, Properties};
pub use report::{Report, format_size};
pub use secret::Secret;
pub use stat::{Kind, Stat, Version};

//! Wharf's store for Azure Blob Storage, Data Lake Storage Gen2 and OneLake.
//!
//! Build an [`AzureBlob`] for one container, and wrap it in a `wharf_fs::Store` to work with its files.
//!
//! ```no_run
//! use wharf_azure_blob::{AzureAuth, AzureBlob};
//!
//! // With the account and credentials from environment variables:
//! let photos = AzureBlob::builder("photos").wait()?;
//! // With a service principal:
//! let auth = AzureAuth::service_principal("tenant", "client", "secret").account("archive");
//! let photos = AzureBlob::builder("photos").auth(auth).wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```

// Formats and rules, which do no I/O.
mod clock;
mod errors;
mod folder_blob;
mod list;
mod metadata_names;
mod names;
mod shared_key;
mod storage;

// The protocol, built on those.
mod dialect;

// Operations, which send requests through the dialect.
mod copy;
mod directories;
mod namespace;
mod properties;
mod rename;
mod replace;
mod sign;
mod typed_copy;
mod upload;

// The public API.
mod builder;
mod store;

pub use builder::AzureBlobBuilder;
pub use store::AzureBlob;
pub use wharf_azure_auth::AzureAuth;

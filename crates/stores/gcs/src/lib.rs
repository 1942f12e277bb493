//! Wharf's store for Google Cloud Storage (GCS), which it accesses through the XML API.
//!
//! Build a [`Gcs`] for one bucket, and wrap it in a `wharf_fs::Store` to work with its files.
//!
//! ```no_run
//! use wharf_gcs::Gcs;
//!
//! // With Application Default Credentials:
//! let gcs = Gcs::builder("studio").wait()?;
//! // With a service account's key file:
//! let gcs = Gcs::builder("studio").credentials_file("service-account.json").wait()?;
//! // Without credentials, for a public bucket:
//! let gcs = Gcs::builder("open-data").anonymous().wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```

mod auth;
mod builder;
mod copy;
mod create_only;
mod dialect;
mod errors;
mod json_api;
mod properties;
mod sign;
mod storage;
mod store;
mod upload;
mod v4;
mod versions;

pub use builder::GcsBuilder;
pub use store::Gcs;

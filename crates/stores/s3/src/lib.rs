//! Wharf's store for Amazon S3 and compatible services.
//!
//! Build an [`S3`] for one bucket, and wrap it in a `wharf_fs::Store` to work with its files:
//!
//! ```no_run
//! use wharf_fs::Store;
//! use wharf_s3::S3;
//!
//! // Credentials and region come from the standard AWS environment variables and files.
//! let store = Store::new(S3::builder("studio").wait()?);
//! store.file("notes/today.txt")?.write("hello").wait()?;
//! # Ok::<(), wharf_core::Error>(())
//! ```
//!
//! For explicit keys or a service other than AWS, see [`S3Builder`].

mod access_point;
mod acl;
mod address;
mod builder;
mod clock;
mod copy;
mod delete;
mod dialect;
mod properties;
mod provider;
mod send;
mod sign;
mod storage;
mod store;
mod workarounds;

pub use builder::S3Builder;
pub use store::S3;
pub use wharf_aws_auth::AwsAuth;

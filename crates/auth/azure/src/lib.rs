//! Resolves the Azure Storage credentials and endpoints that the blob and queue backends use.
//!
//! ```
//! use wharf_azure_auth::AzureAuth;
//!
//! let standard = AzureAuth::from_env();
//! let app = AzureAuth::service_principal("tenant", "client", "hunter2").account("archive");
//! assert!(!format!("{app:?}").contains("hunter2"));
//! ```

mod cli;
mod connection_string;
mod errors;
mod resolve;
mod session;
mod settings;
mod token;

#[doc(hidden)]
pub use errors::explain;
#[doc(hidden)]
pub use session::{Credential, Session};
pub use settings::AzureAuth;

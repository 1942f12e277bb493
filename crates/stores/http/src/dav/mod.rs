//! The store for WebDAV servers: <https://www.rfc-editor.org/rfc/rfc4918>.

mod moving;
mod probes;
mod propfind;
mod quirks;
mod server;
mod store;

pub(crate) use self::server::Server;
pub use self::store::WebDav;

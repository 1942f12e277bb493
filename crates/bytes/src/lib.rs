//! Processes file content in bounded memory: buffers, spilling to disk, checksums and text
//! encodings.
//!
//! This crate is for Wharf's own crates, and is not a stable API.

mod budget;
mod buffers;
mod chunks;
pub mod digest;
mod dropbox_hash;
pub mod positional;
mod spill;
mod spill_cache;
pub mod text;

pub use budget::{MemoryBudget, Reservation};
pub use buffers::Buffer;
pub use chunks::{Chunk, Chunks};
pub use spill::Spill;
pub use spill_cache::SpillCache;

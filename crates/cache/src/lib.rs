//! Caches over any store, and indexed caches for training loops.
//!
//! [`CacheExt`] gives every handle `with_cache`. Handles made from the result share the cache, and
//! what they write keeps it right. A cache that fails logs a warning, and the store is asked instead.
//!
//! ```
//! use wharf_cache::{CacheExt, ContentCache, ListingCache};
//! use wharf_fs::Store;
//! use wharf_memory::Memory;
//!
//! let (listings, content) = (ListingCache::new(), ContentCache::in_memory().build());
//! let photos = Store::new(Memory::new()).root().with_cache(&content).with_cache(&listings);
//! photos.file("2026/a.jpg")?.write("picture").wait()?;
//!
//! assert_eq!(photos.size().wait()?, 7);
//! assert_eq!(photos.dir("2026")?.count().wait()?, 1);
//! assert_eq!((listings.stats().misses(), listings.stats().hits()), (1, 1));
//! # Ok::<(), wharf_fs::Error>(())
//! ```

mod content;
mod flights;
#[cfg(feature = "http")]
mod http;
pub mod indexed;
mod layer;
mod listing;
mod stats;

pub use content::{ContentCache, ContentCacheBuilder};
#[cfg(feature = "http")]
pub use http::{HttpCache, HttpCacheBuilder};
pub use layer::{Cache, CacheExt};
pub use listing::{ListingCache, ListingCacheBuilder};
pub use stats::Stats;

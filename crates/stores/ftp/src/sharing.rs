//! Lets stores with the same settings share one pool.
//!
//! A copy between two URLs on one server opens two stores. With a pool each, one store could hold
//! every connection that the server allows while the other waited for it.

use std::sync::{Arc, Mutex, Weak};

use tokio::runtime;
use wharf_core::Result;
use wharf_support::{PerProcess, lock};

use crate::pool::Pool;
use crate::settings::Settings;

static POOLS: PerProcess<Mutex<Vec<Entry>>> = PerProcess::new();

struct Entry {
    pool: Weak<Pool>,
    /// Connections cannot move between runtimes, so stores on different ones gain nothing.
    runtime: runtime::Id,
    /// The content of the CA bundle, which can change while its path stays the same.
    ca_bundle: Option<Vec<u8>>,
}

/// Returns the pool for a store that is opened on `runtime`. With TLS, this blocks on file I/O.
pub(crate) fn pool_for(settings: Settings, runtime: runtime::Id) -> Result<Arc<Pool>> {
    let ca_bundle = settings.ca_bundle.as_ref().and_then(|file| std::fs::read(file).ok());
    let mut entries = lock(POOLS.get_or_default());
    entries.retain(|entry| entry.pool.strong_count() > 0);
    for entry in entries.iter() {
        if entry.runtime == runtime
            && entry.ca_bundle == ca_bundle
            && let Some(pool) = entry.pool.upgrade()
            && pool.settings == settings
        {
            return Ok(pool);
        }
    }
    let pool = Arc::new(Pool::new(settings)?);
    entries.push(Entry { pool: Arc::downgrade(&pool), runtime, ca_bundle });
    Ok(pool)
}

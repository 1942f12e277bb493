//! Tests whether the server stores an unusual name unchanged.
//!
//! Pure-FTPd, for example, replaces a control character or a trailing space with `_` and reports
//! success. A rename to `report ` would then overwrite `report_`.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use tokio::sync::Mutex;
use wharf_core::internal::probe_name;
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_store_util::names::{Hazard, hazards};
use wharf_support::unique_id;
use wharf_tree::Tree;

use crate::pool::Pool;
use crate::write;

/// Probes the server once for each kind of unusual name, and caches the result.
#[derive(Debug)]
pub(crate) struct NameProber {
    pool: Arc<Pool>,
    /// Whether the server preserves each hazard that has been probed.
    preserved: Mutex<HashMap<Hazard, bool>>,
}

impl NameProber {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self { pool, preserved: Mutex::default() }
    }

    /// Fails with `InvalidName` if `server` would store `path` under a different name.
    pub async fn check(&self, server: &impl Tree, path: &Path) -> Result<()> {
        for hazard in hazards(path.name()).into_iter().filter(needs_probe) {
            // The lock is held during the probe, so that concurrent writes share one probe.
            let mut cache = self.preserved.lock().await;
            let is_preserved = match cache.get(&hazard) {
                Some(is_preserved) => *is_preserved,
                None => {
                    // Without a result, the real command may proceed. Another directory may give one.
                    let Some(is_preserved) = self.probe(server, path, &hazard.example()).await?
                    else {
                        continue;
                    };
                    cache.insert(hazard, is_preserved);
                    is_preserved
                }
            };
            if !is_preserved {
                let message = format!("the server does not preserve {hazard} in a name");
                return Err(Error::new(ErrorKind::InvalidName, message)
                    .with_hint("rename it, or exclude it"));
            }
        }
        Ok(())
    }

    /// Creates an empty file called `name`, and returns whether it is listed under that name.
    ///
    /// The file goes into a new directory next to `path`, where it cannot overwrite anything.
    /// Returns `None` if that directory cannot be created.
    async fn probe(&self, server: &impl Tree, path: &Path, name: &str) -> Result<Option<bool>> {
        let probe_dir = path.with_name(&probe_name(&unique_id()?))?;
        match self.pool.command("MKD", &probe_dir).await {
            Ok(()) => {}
            Err(error) if error.is_retryable() => return Err(error),
            Err(_) => {
                // If the first reply was lost, it was the retry that failed.
                let _ = self.pool.command("RMD", &probe_dir).await;
                return Ok(None);
            }
        }
        let listed_names = self.create_and_list(server, &probe_dir, name).await;

        if let Ok(names) = &listed_names {
            for listed in names {
                let _ = self.pool.command("DELE", &probe_dir.join(listed)?).await;
            }
        }
        let removed = self.pool.command("RMD", &probe_dir).await;
        if removed.is_err() && listed_names.is_ok() {
            let url = server.url_of(probe_dir.as_str());
            tracing::warn!(url, "could not remove a temporary directory");
        }

        match listed_names {
            Ok(names) => Ok(Some(names.iter().all(|listed| listed == name))),
            Err(error) if error.kind() == ErrorKind::InvalidName => Ok(Some(false)),
            Err(error) if error.is_retryable() => Err(error),
            // A rejected probe is no evidence of a changed name, so the real write may proceed.
            Err(_) => Ok(Some(true)),
        }
    }

    async fn create_and_list(
        &self,
        server: &impl Tree,
        dir: &Path,
        name: &str,
    ) -> Result<Vec<String>> {
        write::upload(&self.pool, &dir.join(name)?, Bytes::new().into()).await?;
        let entries = server.read_dir(dir).await?;
        Ok(entries.into_iter().map(|(name, _)| name).collect())
    }
}

/// Accents and punctuation such as `:` are too common to justify a probe, which a user without
/// delete permission cannot clean up. A transfer checks those after writing such a name instead.
fn needs_probe(hazard: &Hazard) -> bool {
    match hazard {
        Hazard::Character(c) => c.is_control() || *c == '\\',
        Hazard::LeadingSpace | Hazard::TrailingSpace | Hazard::TrailingDot => true,
        Hazard::Composed | Hazard::Decomposed => false,
    }
}

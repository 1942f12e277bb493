//! `cache info` and `cache clear`.

use indicatif::HumanBytes;
use serde_json::json;
use wharf::cache::ContentCache;

use super::{Common, Outcome};
use crate::args::Cache;
use crate::failure::Failure;
use crate::output::{Output, note};

pub async fn run(command: Cache, common: &Common) -> Outcome {
    common.options.check(&["cache_dir"]).map_err(Failure::usage)?;
    let dir = common
        .options
        .get("cache_dir")
        .map_or_else(ContentCache::usual_dir, |dir| Ok(dir.into()))?;
    let cache = ContentCache::on_disk(&dir).build();
    let (stats, mut output) = (cache.stats().await?, Output::new());
    let held = format!("{} in {} entries", HumanBytes(stats.bytes()), stats.entries());
    match command {
        Cache::Info { json: true } => output.line(json!({ "dir": dir.to_string_lossy(), "entries": stats.entries(), "bytes": stats.bytes() }))?,
        Cache::Info { json: false } => output.line(format_args!("{}: {held}", dir.display()))?,
        Cache::Clear => {
            cache.clear().await?;
            if !common.quiet {
                note(format_args!("removed {held} from {}", dir.display()));
            }
        }
    }
    Ok(output.flush()?)
}

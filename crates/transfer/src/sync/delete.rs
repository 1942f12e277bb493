//! The last stage of a sync: deleting what the source lacks, and writing what that was in the way of.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use wharf_core::backend::Lookup;
use wharf_core::{Capability, Error, ErrorKind, Path, Result};
use wharf_support::lock;
use wharf_support::tree::found;

use super::Extras;
use super::spool::Item;
use crate::Event;
use crate::preflight::Tops;
use crate::run::{execute, start};
use crate::scan::scan_names;
use crate::shared::Shared;
use crate::state::mark;

const CHECKS_AT_ONCE: usize = 32;

/// Puts `name` off until after the deletions, if a file or directory of the target is in its way.
pub(crate) fn defer(shared: &Shared, name: &str, error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::IsADirectory | ErrorKind::NotADirectory)
        && lock(&shared.blocked)
            .as_mut()
            .is_some_and(|blocked| blocked.push(&Item::named(name.to_owned())).is_ok())
}

pub(crate) async fn delete(shared: &Arc<Shared>, tops: &Tops, extras: Extras) -> Result<()> {
    match objection(shared, tops, &extras).await {
        Some(error) if extras.files > 0 => {
            shared.conclude(Event::unnamed_failure(error.at("delete from", tops.target.url())))
        }
        Some(_) => {}
        None => {
            for batch in extras.items.batches()? {
                delete_batch(shared, tops, batch?, extras.is_disordered).await?;
            }
        }
    }
    let Some(blocked) = lock(&shared.blocked).take() else { return Ok(()) };
    for batch in blocked.batches()? {
        let names = batch?.into_iter().map(|item| item.name).collect();
        let (work, finding) =
            start(shared, |queue| scan_names(shared.clone(), tops.clone(), names, queue));
        execute(shared, work, shared.settings.concurrency, |result| shared.conclude(result))
            .await?;
        finding.await?;
    }
    Ok(())
}

/// Why nothing may be deleted.
async fn objection(shared: &Shared, tops: &Tops, Extras { files, .. }: &Extras) -> Option<Error> {
    let kept = |kind, why: String| Error::new(kind, format!("nothing was deleted, because {why}"));
    if shared.has_failed() {
        return Some(
            kept(ErrorKind::Other, "not everything was listed and copied".to_owned())
                .with_hint("mend or exclude what failed"),
        );
    }
    if let Some(cap) = shared.settings.sync()?.max_deletions.filter(|cap| files > cap) {
        return Some(kept(
            ErrorKind::InvalidInput,
            format!("{files} files would go, and the limit is {cap}"),
        ));
    }
    // A directory that has gone lists as empty.
    let error = if *files > 0 { tops.source.stat().await.err()? } else { return None };
    Some(kept(error.kind(), format!("of the source: {error}")))
}

async fn delete_batch(
    shared: &Shared,
    tops: &Tops,
    batch: Vec<Item>,
    is_disordered: bool,
) -> Result<()> {
    let checked = stream::iter(batch).map(|item| async {
        let path = Path::parse_dir(&item.name)?;
        Ok::<_, Error>(
            is_still_extra(shared, tops, &path, &item, is_disordered)
                .await?
                .then_some((path, item)),
        )
    });
    let checked: Vec<_> = checked.buffered(CHECKS_AT_ONCE).try_collect().await?;
    let (dirs, files): (Vec<_>, Vec<_>) =
        checked.into_iter().flatten().partition(|(_, item)| item.name.ends_with('/'));
    let (to, full) = (&shared.to, |path: &Path| tops.target.path().concat(path));
    let paths: Vec<_> = files.iter().map(|(path, _)| full(path)).collect();
    let results = if shared.settings.dry_run {
        vec![Ok(()); paths.len()]
    } else {
        to.delete_many(&paths).await
    };
    for ((path, Item { size, .. }), result) in files.into_iter().zip(results) {
        shared.conclude(match result {
            Ok(()) => Event::Deleted { path, size },
            Err(error) => Event::unnamed_failure(error.at("remove", to.url(&full(&path)))),
        });
    }
    for dir in dirs.iter().filter(|_| !shared.settings.dry_run).map(|(path, _)| full(path)) {
        match to.delete_dir(&dir).await {
            Err(error) if error.kind() != ErrorKind::DirectoryNotEmpty => {
                shared.conclude(Event::unnamed_failure(error.at("remove", to.url(&dir))))
            }
            _ => {}
        }
    }
    Ok(())
}

async fn is_still_extra(
    shared: &Shared,
    tops: &Tops,
    path: &Path,
    item: &Item,
    is_disordered: bool,
) -> Result<bool> {
    let (is_dir, source, target) = (
        item.name.ends_with('/'),
        tops.source.path().concat(path),
        tops.target.path().concat(path),
    );
    if is_disordered {
        let stat =
            found(shared.from.stat(&source, if is_dir { Lookup::Dir } else { Lookup::File }).await);
        if stat
            .map_err(|error| error.at("stat", shared.from.url(&source)))?
            .is_some_and(|stat| stat.is_dir() == is_dir)
        {
            return Ok(false);
        }
    }
    if is_dir || !shared.to.capabilities().has(Capability::Hierarchy) {
        return Ok(true);
    }
    // Through a link, or on a disk that ignores case, this very sync may have written it.
    let stat = found(shared.to.stat(&target, Lookup::NoFollow).await)
        .map_err(|error| error.at("stat", shared.to.url(&target)))?;
    Ok(stat.is_some_and(|stat| mark(&*shared.to, path, &stat) == item.mark))
}

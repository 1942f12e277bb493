//! One file, from deciding whether it goes to deleting the source of a move.

use std::sync::Arc;

use wharf_core::backend::Lookup;
use wharf_core::{Capability, Error, ErrorKind, Kind, Result, Stat};
use wharf_support::moving::{delete_copied, is_same_file};

use crate::preflight::{same_place, through_link};
use crate::scan::FileWork;
use crate::settings::Mode;
use crate::shared::Shared;
use crate::state::Record;
use crate::sync::{self, Existing};
use crate::{Auto, Event, IfExists, Job, Method, SkipReason};

/// The coarsest unit in which a store keeps times.
const CLOCK_TICK: std::time::Duration = std::time::Duration::from_secs(2);

/// Gives the file's result.
pub(crate) async fn transfer(shared: Arc<Shared>, work: FileWork) -> Event {
    let FileWork { entry, target, existing, remembered } = work;
    let (path, size) = (entry.path().clone(), entry.size());
    let job = match Job::new(shared.clone(), entry, target) {
        Ok(job) => job,
        Err(error) => return Event::Failed { path: Some(path), remaining: size, error },
    };
    let result = match attempt(&job, existing, remembered).await {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => excuse(&job)
            .await
            .map(|reason| Event::Skipped { path: path.clone(), size, reason })
            .ok_or(error),
        result => result,
    };
    result.unwrap_or_else(|error| {
        let error = error.at(shared.settings.verb(), job.source().url());
        Event::Failed { path: Some(path), remaining: job.remaining(), error }
    })
}

async fn attempt(job: &Job, existing: Existing, remembered: Option<Record>) -> Result<Event> {
    let (settings, path, size) = (&job.shared.settings, job.path().clone(), job.stat().size());
    let reason = match settings.sync() {
        Some(_) => sync::reason_to_skip(job, existing, remembered).await?,
        // Credentials may allow writing and nothing else.
        None if remembered.is_some() => {
            sync::reason_to_skip(job, existing, remembered).await.unwrap_or(None)
        }
        None => None,
    };
    if let Some(reason) = reason {
        return Ok(Event::Skipped { path, size, reason });
    }
    admit(job).await?;
    if settings.dry_run {
        return Ok(Event::Planned { path, size, target: job.target().url() });
    }
    let method = if settings.is_move() { relocate(job).await? } else { copy(job).await? };
    sync::remember(job).await;
    Ok(Event::Done { path, size: job.complete(), method })
}

/// Why it is no failure that the target exists, if it is none.
async fn excuse(job: &Job) -> Option<SkipReason> {
    match job.shared.settings.mode {
        _ if job.shared.settings.if_exists == IfExists::Skip => Some(SkipReason::Exists),
        Mode::Work(_) => sync::reason_to_skip(job, Existing::Unknown, None).await.ok()?,
        _ => None,
    }
}

/// Refuses the file before anything is read.
async fn admit(job: &Job) -> Result<()> {
    let (shared, target) = (&job.shared, job.target());
    shared.check_target(job.path(), target.path()).await?;
    shared.to.check_write(target.path(), &Default::default()).map_err(job.writing())?;
    // The write is conditional too, but that comes after the data, and some servers ignore it.
    let must_look = shared.settings.if_exists != IfExists::Overwrite && !shared.target_was_empty;
    if must_look && target.exists().await? {
        return Err(job.writing()(ErrorKind::AlreadyExists.into()));
    }
    Ok(())
}

async fn copy(job: &Job) -> Result<Method> {
    let strategy = job.shared.settings.strategy.as_deref().unwrap_or(&Auto);
    match strategy.copy(job).await {
        Err(error) if error.kind() == ErrorKind::Changed && job.distrust_cache() => {
            strategy.copy(job).await
        }
        copied => copied,
    }
}

async fn relocate(job: &Job) -> Result<Method> {
    let (shared, source, target) = (&job.shared, job.source(), job.target());
    let may_rename = shared.settings.strategy.is_none()
        && shared.from.identity() == shared.to.identity()
        && shared.to.capabilities().has(Capability::Rename)
        && job.assigned_metadata().is_none();
    if may_rename {
        match shared.to.rename(source.path(), target.path(), &job.condition()).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            renamed => return renamed.map(|()| Method::Renamed),
        }
    }
    if !job.stat().is_file() {
        return Err(Error::invalid_input(
            "it is a link or a special file, which can only be renamed",
        ));
    }
    let before = job.fresh_stat().await?;
    if shared.settings.if_exists == IfExists::Overwrite && !shared.target_was_empty {
        check_replaceable(job, &before).await?;
    }
    let method = copy(job).await?;
    delete_copied(&*shared.from, source.path(), &before).await.map(|()| method)
}

/// Refuses a target whose replacement, with the source deleted, would lose a file.
async fn check_replaceable(job: &Job, source: &Stat) -> Result<()> {
    let (to, target) = (&job.shared.to, job.target());
    let lookup =
        if to.capabilities().has(Capability::Hierarchy) { Lookup::NoFollow } else { Lookup::File };
    match to.stat(target.path(), lookup).await {
        Ok(found) if found.kind() == Kind::Special => Err(through_link(target)),
        Ok(found) if job.shared.may_be_aliased() && is_alias(job, &found, source).await? => {
            Err(same_place(target))
        }
        Err(error)
            if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) =>
        {
            Err(error)
        }
        _ => Ok(()),
    }
}

/// Whether the target is the source under another name: a server may have two addresses, or serve
/// this very disk. The look after the copy would miss that, if the copy keeps the version or the time.
async fn is_alias(job: &Job, target: &Stat, source: &Stat) -> Result<bool> {
    if target.version().is_some() && is_same_file(target, source) {
        return Ok(true);
    }
    let can_probe =
        job.shared.to.capabilities().has(Capability::SetModified) && target.size() == source.size();
    let times = target.modified().zip(source.modified()).filter(|_| can_probe);
    let Some((time, _)) =
        times.filter(|(a, b)| a.duration_since(*b).unwrap_or_else(|e| e.duration()) < CLOCK_TICK)
    else {
        return Ok(false);
    };
    job.target().set_modified(time + 2 * CLOCK_TICK).await?;
    let is_moved = job.fresh_stat().await.map(|now| now.modified() != source.modified());
    job.target().set_modified(time).await?;
    is_moved
}

//! Putting a finished file in its place.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path as OsPath, PathBuf};
use std::time::SystemTime;

use tempfile::TempPath;
use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Error, ErrorKind, Result, Stat};

use crate::temp::Temp;
use crate::{paths, stat, sys};

/// A file that is being written, and where it will go.
pub(crate) struct Draft {
    pub temp: Temp,
    target: PathBuf,
    condition: Condition,
    durable: bool,
    modified: Option<SystemTime>,
}

impl Draft {
    /// Starts a file for `path`.
    pub fn begin(path: &OsPath, options: &WriteOptions) -> Result<Self> {
        Self::on(path, options, |target, old| {
            with_parents(target, || Temp::beside(target, old.and_then(sys::mode).or(options.mode)))
        })
    }

    /// Goes on with the file for `path` that was kept under `token`.
    pub fn reopen(path: &OsPath, options: &WriteOptions, token: &str) -> Result<Self> {
        Self::on(path, options, |target, _| {
            let kept = Temp::reopen(target, token).filter(|temp| temp.keep().is_some());
            kept.ok_or_else(|| ErrorKind::NotFound.into())
        })
    }

    fn on(
        path: &OsPath,
        options: &WriteOptions,
        temp: impl FnOnce(&OsPath, Option<&Metadata>) -> Result<Temp>,
    ) -> Result<Self> {
        let (target, old) = writable(path)?;
        options.condition.check(old.as_ref().map(stat::version).as_ref())?;
        let temp = temp(&target, old.as_ref())?;
        if let Some(old) = &old {
            sys::inherit(&temp.file, old)?;
        }
        Ok(Self {
            temp,
            target,
            condition: options.condition.clone(),
            durable: options.durable,
            modified: options.modified,
        })
    }

    pub fn publish(&self) -> Result<Stat> {
        // The kernel's file clock ticks in milliseconds and inodes are reused, so without this two
        // quick writes could share a version. A file system that refuses keeps its own time.
        let _ = self.temp.file.set_modified(self.modified.unwrap_or_else(SystemTime::now));
        if self.durable {
            self.temp.file.sync_all()?;
        }
        let written = stat::describe(&self.temp.check()?);
        rename_if(&self.temp.path, &self.target, &self.condition)?;
        self.temp.leave();
        if self.durable {
            // Any of the parents may be new too.
            self.target.ancestors().skip(1).try_for_each(sys::sync_dir)?;
        }
        Ok(written)
    }
}

/// The file that a write to `path` replaces. Renaming over a device would destroy it.
fn writable(path: &OsPath) -> Result<(PathBuf, Option<Metadata>)> {
    match paths::link_target(path)? {
        (_, Some(found)) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
        (_, Some(found)) if !found.is_file() => Err(stat::special()),
        target => Ok(target),
    }
}

/// Runs `create`, and again after making the parents of `target` if they were missing.
fn with_parents<T>(target: &OsPath, create: impl Fn() -> Result<T>) -> Result<T> {
    match (create(), target.parent()) {
        (Err(error), Some(parent))
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
        {
            create_dir(parent)?;
            create()
        }
        (result, _) => result,
    }
}

pub(crate) fn create_dir(path: &OsPath) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| match path.ancestors().find(|up| up.is_file()) {
        Some(file) => {
            let message = format!("{} is a file, not a directory", file.display());
            Error::new(ErrorKind::NotADirectory, message)
        }
        None => error.into(),
    })
}

/// Renames a file, link or directory.
pub(crate) fn rename(from: &OsPath, to: &OsPath, condition: &Condition) -> Result<()> {
    let source = stat::no_follow(from)?;
    if source.is_dir() {
        // The system refuses to replace anything but an empty directory, so nothing can be lost.
        condition.check(stat::no_follow(to).ok().as_ref().map(stat::version).as_ref())?;
        return with_parents(to, || fs::rename(from, to).map_err(rename_error));
    }
    // A link at `to` is replaced, not written through: its target may be another file of the same move.
    let old = stat::no_follow(to).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Some(old) if !old.is_file() && !old.is_symlink() => return Err(stat::special()),
        _ => {}
    }
    // Also a link to the target, which would replace the only copy of the data.
    let leads_to = fs::metadata(from).ok().as_ref().and_then(sys::file_id);
    if leads_to.is_some() && leads_to == old.as_ref().and_then(sys::file_id) {
        return Err(Error::invalid_input("the source and the destination are the same file"));
    }
    with_parents(to, || rename_if(from, to, condition))
}

fn rename_if(from: &OsPath, to: &OsPath, condition: &Condition) -> Result<()> {
    match condition {
        Condition::Always => fs::rename(from, to).map_err(rename_error),
        Condition::IfAbsent => {
            let mut from = TempPath::try_from_path(from)?;
            from.disable_cleanup(true);
            from.persist_noclobber(to).map_err(|failed| {
                if to.is_dir() {
                    ErrorKind::IsADirectory.into()
                } else {
                    rename_error(failed.error)
                }
            })
        }
        _ => {
            // Conditional writers of one directory take turns between looking and renaming.
            let turn = File::open(to.parent().unwrap_or(to))?;
            turn.lock()?;
            condition.check(paths::link_target(to)?.1.as_ref().map(stat::version).as_ref())?;
            let renamed = fs::rename(from, to).map_err(rename_error);
            // A child forked meanwhile shares the descriptor, so closing it would not unlock.
            let _ = turn.unlock();
            renamed
        }
    }
}

fn rename_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::CrossesDevices => Error::unsupported("renaming across file systems"),
        io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists.into(),
        _ => error.into(),
    }
}

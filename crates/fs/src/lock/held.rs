//! Keeping the lock, and giving it back.

use std::fmt;
use std::time::Duration;

use futures::future::{Either, select};
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until, timeout_at};
use wharf_core::{Error, ErrorKind, Result, Version};
use wharf_support::{Op, ProcessLocal, runtime};

use super::record::{self, Record};
use crate::File;

/// A directory's lock, renewed in the background until it is released or dropped.
///
/// In async code a drop releases it in the background. Await [`release`](Lock::release) before the
/// process ends, or others wait for one lease.
#[must_use = "the lock is released when this is dropped"]
pub struct Lock(Option<ProcessLocal<Keeper>>);

struct Keeper {
    /// Dropping it tells the task to release.
    stop: oneshot::Sender<()>,
    /// When the lease ends. The task closes it once the lock is lost.
    until: watch::Receiver<Instant>,
    task: JoinHandle<Result<()>>,
}

pub(super) struct Tenure {
    pub file: File,
    pub record: Record,
    pub version: Version,
    pub lease: Duration,
}

impl Lock {
    pub(super) fn start(tenure: Tenure, sent: Instant) -> Self {
        let ((stop, stopped), (deadline, until)) =
            (oneshot::channel(), watch::channel(sent + tenure.lease));
        let url = tenure.file.parent().url();
        let task = tokio::spawn(async {
            tenure.keep(deadline, stopped).await.map_err(|error| error.at("keep the lock on", url))
        });
        Self(Some(ProcessLocal::new(Keeper { stop, until, task })))
    }

    fn until(&self) -> Option<&watch::Receiver<Instant>> {
        Some(&self.0.as_ref()?.get().ok()?.until)
    }

    /// Whether it was forced free, or could not be renewed in time. Another may hold it now.
    pub fn is_lost(&self) -> bool {
        self.until()
            .is_none_or(|until| until.has_changed().is_err() || *until.borrow() <= Instant::now())
    }

    /// Ends when the lock is lost or released.
    pub fn lost(&self) -> Op<()> {
        let until = self.until().cloned();
        Op::new(async {
            if let Some(mut until) = until {
                while until.changed().await.is_ok() {}
            }
            Ok(())
        })
    }

    /// Frees the lock. `LeaseLost` means that it was not held all along.
    pub fn release(mut self) -> Op<()> {
        let keeper = self.0.take();
        Op::new(async {
            let Some(keeper) = keeper else { return Ok(()) };
            let Keeper { stop, task, .. } = keeper.into_inner()?;
            drop(stop);
            runtime::joined(task.await)
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let is_ours = self.0.as_ref().is_some_and(|keeper| keeper.get().is_ok());
        // Blocking code can wait, and its process may end straight after.
        if is_ours
            && tokio::runtime::Handle::try_current().is_err()
            && let Err(error) = Self(self.0.take()).release().wait()
        {
            tracing::warn!("{error}");
        }
    }
}

impl fmt::Debug for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lock").field("is_lost", &self.is_lost()).finish()
    }
}

fn lost(why: &str) -> Error {
    Error::new(ErrorKind::LeaseLost, format!("the lock was lost: {why}"))
}

impl Tenure {
    async fn keep(
        mut self,
        deadline: watch::Sender<Instant>,
        mut stopped: oneshot::Receiver<()>,
    ) -> Result<()> {
        let mut due = *deadline.borrow() - self.lease * 2 / 3;
        loop {
            let is_over =
                matches!(select(&mut stopped, Box::pin(sleep_until(due))).await, Either::Left(_));
            let (sent, until) = (Instant::now(), *deadline.borrow());
            if is_over {
                // If the file is still ours nobody took over, however late it is.
                let freed = timeout_at(sent + self.lease, self.swap(Record::free()?)).await;
                return freed.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into()));
            }
            match timeout_at(until, self.swap(self.record.renewed()?)).await {
                Ok(Ok(())) => {
                    deadline.send_replace(sent + self.lease);
                    due = sent + self.lease / 3;
                }
                Ok(Err(error)) if error.kind() == ErrorKind::LeaseLost => return Err(error),
                Ok(Err(error)) if Instant::now() < until => {
                    tracing::warn!("{error}");
                    due = until.min(Instant::now() + self.lease / 10);
                }
                _ => return Err(lost("it could not be renewed in time")),
            }
        }
    }

    async fn swap(&mut self, next: Record) -> Result<()> {
        loop {
            match next.write(&self.file, Some(&self.version)).await {
                Err(error) if error.kind() == ErrorKind::Changed => {}
                written => return written.map(|version| self.version = version),
            }
            // A renewal that seemed to fail may have arrived.
            let seen = record::read(&self.file).await?;
            let ours =
                seen.filter(|seen| seen.is_held_as(&self.record) && seen.version != self.version);
            self.version = ours.ok_or_else(|| lost("it was forced free or taken over"))?.version;
        }
    }
}

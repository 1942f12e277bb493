//! Sends one file alone, to find out whether the destination lets a temporary file be renamed.
//!
//! A server that forbids both renaming and deleting keeps every temporary file that it is sent. The
//! trial limits that to one. It uses a real file, because a probe file could not be deleted either.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use wharf_core::{Error, Path, Result};
use wharf_store_util::refusal::has_left_temp_file;
use wharf_support::lock;

use crate::Job;

/// How long a file waits for the trial, so that a large first file does not hold up the others.
const MAX_WAIT: Duration = Duration::from_secs(5);

/// What one transfer has learned about writing to its destination through temporary files.
#[derive(Default)]
pub(crate) struct TrialUpload {
    findings: Mutex<Findings>,
    /// Held while a file is sent alone.
    turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Findings {
    /// Whether files are sent concurrently. If not, the next one is sent alone.
    is_trusted: bool,
    has_published_a_file: bool,
    /// The directories in which a file that was sent alone left its temporary file, and its error.
    refusals: HashMap<Path, Error>,
}

impl Findings {
    fn refusal_for(&self, dir: &Path) -> Option<&Error> {
        if self.has_published_a_file {
            self.refusals.get(dir)
        } else {
            // As far as is known, the whole server refuses.
            self.refusals.values().next()
        }
    }
}

impl TrialUpload {
    /// Awaits `upload`, which writes the destination of `job`, once the trial allows that.
    pub async fn run(&self, job: &Job, upload: impl Future<Output = Result<()>>) -> Result<()> {
        if !job.context.destination_store.may_refuse_temp_files() {
            return upload.await;
        }
        let dir = job.target().path().parent().unwrap_or_default();
        let turn = self.wait_for_turn().await;
        if let Some(cause) = lock(&self.findings).refusal_for(&dir) {
            return Err(job.write_error(not_sent(cause)));
        }

        let result = upload.await;
        let mut findings = lock(&self.findings);
        match &result {
            Ok(()) => {
                findings.has_published_a_file = true;
                findings.is_trusted = true;
            }
            // The server may refuse only this name, or a whole directory. Another trial tells.
            Err(error) if has_left_temp_file(error) => {
                findings.is_trusted = false;
                if turn.is_some() {
                    findings.refusals.insert(dir, error.clone());
                }
            }
            // A source that cannot be read says nothing about the destination.
            Err(error) if error.url() == Some(job.source().url().as_str()) => {}
            Err(_) => findings.is_trusted = true,
        }
        result
    }

    /// Returns a guard if the caller's file is to be sent alone.
    async fn wait_for_turn(&self) -> Option<tokio::sync::MutexGuard<'_, ()>> {
        if lock(&self.findings).is_trusted {
            return None;
        }
        let turn = tokio::time::timeout(MAX_WAIT, self.turn.lock()).await.ok()?;
        if lock(&self.findings).is_trusted { None } else { Some(turn) }
    }
}

fn not_sent(cause: &Error) -> Error {
    let message = "not sent, because the server would neither rename nor delete the temporary \
                   file of an earlier upload";
    Error::new(cause.kind(), message).with_hint("set the option `atomic=false`")
}

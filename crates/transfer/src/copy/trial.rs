//! Sends one file alone, to find out whether the destination lets a temporary file be renamed.
//!
//! A server that forbids both renaming and deleting keeps every temporary file that it is sent. The
//! trial limits that to one. It uses a real file, because a probe file could not be deleted either.

use std::sync::Mutex;

use wharf_core::{Error, Result};
use wharf_store_util::refusal::has_left_temp_file;
use wharf_support::lock;

use crate::Job;

#[derive(Clone, Default)]
enum State {
    /// The next file is sent alone.
    #[default]
    Untested,
    /// Files are sent concurrently.
    Passed,
    /// A file that was sent alone failed with this error, and left its temporary file behind.
    Failed(Error),
}

/// What one transfer has learned about writing to its destination through temporary files.
#[derive(Default)]
pub(crate) struct TrialUpload {
    state: Mutex<State>,
    /// Held while a file is sent alone.
    turn: tokio::sync::Mutex<()>,
}

impl TrialUpload {
    /// Awaits `upload`, which writes the destination of `job`, once the trial allows that.
    pub async fn run(&self, job: &Job, upload: impl Future<Output = Result<()>>) -> Result<()> {
        if !job.context.destination_store.may_refuse_temp_files() {
            return upload.await;
        }
        let turn = self.turn.lock().await;
        let state = lock(&self.state).clone();
        match state {
            State::Untested => {
                let result = upload.await;
                *lock(&self.state) = state_after_trial(job, &result);
                result
            }
            State::Passed => {
                drop(turn);
                let result = upload.await;
                // The server may refuse only this name, or a whole directory. Another trial tells.
                let mut state = lock(&self.state);
                if result.as_ref().is_err_and(has_left_temp_file) && matches!(*state, State::Passed)
                {
                    *state = State::Untested;
                }
                result
            }
            State::Failed(cause) => Err(job.write_error(not_sent(&cause))),
        }
    }
}

fn state_after_trial(job: &Job, result: &Result<()>) -> State {
    match result {
        Err(error) if has_left_temp_file(error) => State::Failed(error.clone()),
        // A source that cannot be read says nothing about the destination.
        Err(error) if error.url() == Some(job.source().url().as_str()) => State::Untested,
        _ => State::Passed,
    }
}

fn not_sent(cause: &Error) -> Error {
    let message = "not sent, because the server would neither rename nor delete the temporary \
                   file of an earlier upload";
    Error::new(cause.kind(), message).with_hint("set the option `atomic=false`")
}

//! One copy on many machines, through a queue.

mod batch;
mod plan;
mod work;

use wharf_core::Report;
use wharf_poller::Queue;
use wharf_support::{Op, operation};

pub(crate) use self::plan::plan;
pub(crate) use self::work::work;
use crate::Transfer;
use crate::settings::Mode;

#[derive(Clone, Debug)]
pub(crate) struct Worker {
    queue: Queue,
    follows: bool,
    dead_letters: Option<Queue>,
}

impl Transfer {
    /// Copies nothing, and sends the names of the files to `queue` in batches, for
    /// [`work_from`](Transfer::work_from). The report counts the files that were sent.
    pub fn plan_to(self, queue: &Queue) -> Op<Report> {
        self.start_as(Mode::Plan(queue.clone()))
    }

    /// Copies the batches on `queue`, beside any number of other workers, until none is left.
    ///
    /// A batch may come twice, so an existing copy of a file is never a failure.
    pub fn work_from(self, queue: &Queue) -> WorkFrom {
        WorkFrom {
            transfer: self,
            worker: Worker { queue: queue.clone(), follows: false, dead_letters: None },
        }
    }
}

/// The call [`Transfer::work_from`].
#[derive(Debug)]
#[must_use = "a worker does nothing until it is awaited or ended with `.wait()`"]
pub struct WorkFrom {
    transfer: Transfer,
    worker: Worker,
}

impl WorkFrom {
    /// Waits for more at an empty queue, until it is [cancelled](Transfer::cancel_on).
    pub fn follow(mut self) -> Self {
        self.worker.follows = true;
        self
    }

    /// Moves a batch that keeps failing to `queue`. Otherwise it stays where it is.
    pub fn dead_letter(mut self, queue: &Queue) -> Self {
        self.worker.dead_letters = Some(queue.clone());
        self
    }

    fn into_op(self) -> Op<Report> {
        self.transfer.start_as(Mode::Work(self.worker))
    }
}

operation!(WorkFrom => Report);

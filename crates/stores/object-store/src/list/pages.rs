//! Fetching the pages of one listing on many lanes, and giving them in order.
//!
//! A listing of one or two pages is never divided, and neither is one whose requests are being wasted.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::task::{Context, Poll};

use futures::FutureExt;
use tokio_util::task::AbortOnDropHandle;
use wharf_core::Result;
use wharf_support::runtime;

use super::lane::{Allowance, Lane, Piece};
use crate::{Cloud, Dialect, Object};

/// How many lanes fetch at once, and how many of the first of those may divide.
const LANES: usize = 32;
const DIVIDING: usize = 8;
/// No lane fetches if more than this many objects wait before it, and only the first if twice that do.
const MAX_WAITING: usize = 64_000;
/// How many requests may go to waste, besides one for each that does not.
const SPARE_REQUESTS: usize = 16;

enum Slot {
    Ready(Vec<Object>),
    Idle(Lane),
    Busy(AbortOnDropHandle<Result<(Vec<Object>, Vec<Piece>)>>),
    Failed(wharf_core::Error),
}

pub(super) struct Pages<D> {
    cloud: Cloud<D>,
    slots: VecDeque<Slot>,
    requests: usize,
    objects: usize,
    largest_page: usize,
}

impl<D: Dialect> Pages<D> {
    pub fn new(cloud: Cloud<D>, lane: Lane) -> Self {
        Self { cloud, slots: [Slot::Idle(lane)].into(), requests: 0, objects: 0, largest_page: 1 }
    }

    pub async fn next(&mut self) -> Result<Option<Vec<Object>>> {
        poll_fn(|cx| self.poll_next(cx)).await
    }

    fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Vec<Object>>>> {
        self.collect(cx);
        // A caller who wants only the first page pays for no other.
        let is_first = self.requests == 1 && matches!(self.slots.front(), Some(Slot::Ready(_)));
        while !is_first && self.launch() {
            self.collect(cx);
        }
        match self.slots.pop_front_if(|slot| matches!(slot, Slot::Ready(_) | Slot::Failed(_))) {
            Some(Slot::Ready(objects)) => Poll::Ready(Ok(Some(objects))),
            Some(Slot::Failed(error)) => Poll::Ready(Err(error)),
            _ if self.slots.is_empty() => Poll::Ready(Ok(None)),
            _ => Poll::Pending,
        }
    }

    fn collect(&mut self, cx: &mut Context<'_>) {
        for mut slot in std::mem::take(&mut self.slots) {
            let polled =
                if let Slot::Busy(task) = &mut slot { task.poll_unpin(cx) } else { Poll::Pending };
            match polled.map(runtime::joined) {
                Poll::Pending => self.slots.push_back(slot),
                Poll::Ready(Err(error)) => self.slots.push_back(Slot::Failed(error)),
                Poll::Ready(Ok((objects, pieces))) => {
                    self.objects += objects.len();
                    self.largest_page = self.largest_page.max(objects.len());
                    self.slots.push_back(Slot::Ready(objects));
                    self.slots.extend(pieces.into_iter().map(|piece| match piece {
                        Piece::Objects(objects) => Slot::Ready(objects),
                        Piece::Lane(lane) => Slot::Idle(lane),
                    }));
                }
            }
        }
    }

    /// Starts the lanes that are due, and says whether there were any.
    fn launch(&mut self) -> bool {
        let size = |slot: &Slot| if let Slot::Ready(objects) = slot { objects.len() } else { 0 };
        let is_lane = |slot: &&Slot| matches!(slot, Slot::Idle(_) | Slot::Busy(_));
        let (open, all_waiting) =
            (self.slots.iter().filter(is_lane).count(), self.slots.iter().map(size).sum::<usize>());
        let useful = self.objects / self.largest_page;
        let mut credit =
            (2 * useful + SPARE_REQUESTS).saturating_sub(self.requests + open).min(2 * useful + 2);
        let (before, mut waiting, mut rank) = (self.requests, 0, 0);
        for slot in &mut self.slots {
            waiting += size(slot);
            if rank == LANES || waiting > MAX_WAITING || (rank > 0 && all_waiting > 2 * MAX_WAITING)
            {
                break;
            }
            if let Slot::Idle(lane) = slot {
                let may_divide = rank < DIVIDING && credit > 0;
                let allowance =
                    Allowance { folders: may_divide, ranges: if may_divide { credit } else { 0 } };
                credit /= 2;
                *slot = Slot::Busy(AbortOnDropHandle::new(tokio::spawn(
                    lane.clone().advance(self.cloud.clone(), allowance),
                )));
                self.requests += 1;
            }
            rank += usize::from(matches!(slot, Slot::Busy(_)));
        }
        self.requests > before
    }
}

//! One request of a reader, whose bytes can be used as they arrive.

use std::ops::Range;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures::{FutureExt, TryStreamExt};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;
use wharf_core::backend::{Body, Download, ReadOptions};
use wharf_core::{Error, Result, Stat};
use wharf_support::runtime;

use crate::File;

pub(super) struct Fetch {
    /// What has not been taken yet.
    pub range: Range<u64>,
    chunks: mpsc::UnboundedReceiver<Bytes>,
    task: AbortOnDropHandle<Result<()>>,
}

/// Whether two reads were of one file. Size and time are all that a store without versions tells.
pub(crate) fn is_one_version(first: &Stat, second: &Stat) -> bool {
    first.version() == second.version()
        && (first.version().is_some()
            || (first.size(), first.modified()) == (second.size(), second.modified()))
}

impl Fetch {
    pub fn start(file: &File, opened: &Stat, range: Range<u64>) -> Self {
        let (options, opened) =
            (ReadOptions::new(range.clone(), opened.version().cloned()), opened.clone());
        let download = file.0.call("read", move |backend, path| async move {
            let download = backend.read(&path, options).await?;
            if is_one_version(&opened, &download.stat) {
                Ok(download)
            } else {
                Err(Error::changed())
            }
        });
        Self::of(file, range, download.into_future())
    }

    pub fn of(
        file: &File,
        range: Range<u64>,
        download: impl Future<Output = Result<Download>> + Send + 'static,
    ) -> Self {
        let ((sender, chunks), mut left) = (mpsc::unbounded_channel(), range.end - range.start);
        let pump = file.0.call("read", move |_, _| async move {
            let Download { stat, body, .. } = download.await?;
            let (mut body, mut held) = (Body::new(body, Some(left)), Vec::new());
            while let Some(chunk) = body.try_next().await? {
                left -= chunk.len() as u64;
                // Only the end of a body tells of a wrong checksum, or of a change to a file without versions.
                if left == 0 || stat.version().is_none() {
                    held.push(chunk)
                } else {
                    drop(sender.send(chunk))
                }
            }
            held.into_iter().for_each(|chunk| drop(sender.send(chunk)));
            Ok(())
        });
        Self { range, chunks, task: AbortOnDropHandle::new(tokio::spawn(pump.into_future())) }
    }

    /// The next bytes and their offset. After an error the fetch is of no more use.
    pub fn poll_chunk(&mut self, cx: &mut Context<'_>) -> Poll<Result<(u64, Bytes)>> {
        let Some(chunk) = ready!(self.chunks.poll_recv(cx)) else {
            return Poll::Ready(
                runtime::joined(ready!(self.task.poll_unpin(cx))).and(Err(Error::changed())),
            );
        };
        let start = self.range.start;
        self.range.start += chunk.len() as u64;
        Poll::Ready(Ok((start, chunk)))
    }
}

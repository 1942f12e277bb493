//! Implements `object_store`'s `MultipartUpload` by writing the parts in order to a Wharf writer.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use object_store::{MultipartUpload, PutPayload, PutResult, UploadPart};
use tokio::io::AsyncWriteExt;
use wharf_core::backend::async_trait;
use wharf_core::{Error, Result};
use wharf_fs::Writer;
use wharf_support::lock;

use crate::v0_14::convert::{from_wharf_upload_error, to_put_result};

/// A multipart upload on top of a sequential [`Writer`].
///
/// The futures that `put_part` returns may be awaited in any order. So `put_part` queues its data
/// immediately, and whichever future runs next writes everything in the queue.
#[derive(Clone, Debug)]
pub(crate) struct Multipart {
    queue: Arc<Mutex<VecDeque<PutPayload>>>,
    /// `None` once the upload has failed, completed or been aborted.
    writer: Arc<tokio::sync::Mutex<Option<Writer>>>,
}

impl Multipart {
    pub fn new(writer: Writer) -> Self {
        Self { queue: Arc::default(), writer: Arc::new(Some(writer).into()) }
    }

    /// Takes the writer out of `slot`, writes all queued parts, and returns the writer.
    ///
    /// If this fails or is cancelled, the slot stays empty. So an upload that has lost part of its data
    /// can never be completed.
    async fn write_queued(&self, slot: &mut Option<Writer>) -> Result<Writer> {
        let Some(mut writer) = slot.take() else {
            return Err(Error::invalid_input(
                "the upload has already failed, completed or been aborted",
            ));
        };
        while let Some(part) = self.next_part() {
            for chunk in part {
                writer.write_all(&chunk).await?;
            }
        }
        Ok(writer)
    }

    fn next_part(&self) -> Option<PutPayload> {
        lock(&self.queue).pop_front()
    }
}

#[async_trait]
impl MultipartUpload for Multipart {
    fn put_part(&mut self, data: PutPayload) -> UploadPart {
        lock(&self.queue).push_back(data);
        let upload = self.clone();
        async move {
            let mut slot = upload.writer.lock().await;
            let writer = upload.write_queued(&mut slot).await.map_err(from_wharf_upload_error)?;
            *slot = Some(writer);
            Ok(())
        }
        .boxed()
    }

    async fn complete(&mut self) -> object_store::Result<PutResult> {
        let mut slot = self.writer.lock().await;
        let writer = self.write_queued(&mut slot).await.map_err(from_wharf_upload_error)?;
        drop(slot);
        let stat = writer.finish().await.map_err(from_wharf_upload_error)?;
        Ok(to_put_result(&stat))
    }

    async fn abort(&mut self) -> object_store::Result<()> {
        let Some(writer) = self.writer.lock().await.take() else { return Ok(()) };
        writer.abort().await.map_err(from_wharf_upload_error)
    }
}

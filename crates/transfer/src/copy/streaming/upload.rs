//! Manages a multipart upload: resumes it from a checkpoint if possible, and saves its progress.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use wharf_bytes::digest::{Crc, fingerprint};
use wharf_core::backend::{Part, ReadOptions, Reopened, Upload, WriteOptions};
use wharf_core::{Path, Result, Stat};
use wharf_store_util::PendingUpload;
use wharf_store_util::parts::PartPlan;
use wharf_support::lock;
use wharf_support::runtime::unblock;

use crate::Job;
use crate::state::{
    Checkpoint, CheckpointFile, PartCrcs, is_resumable, location_key, location_parts, transfer_key,
    version_fingerprint,
};

/// The result of opening an upload.
pub(super) enum Opened {
    InProgress(Box<MultipartUpload>),
    /// An earlier run published the file, but was killed before it could remove its checkpoint.
    AlreadyPublished(Stat),
}

pub(super) struct MultipartUpload {
    pub plan: PartPlan,
    handle: UploadHandle,
    /// The finished parts are tracked here even if the upload is not resumable, for their CRCs.
    checkpoint: Mutex<Checkpoint>,
    /// How many parts the saved checkpoint has, or `None` once saving has failed. The lock is held
    /// during a save.
    saved_part_count: tokio::sync::Mutex<Option<usize>>,
}

enum UploadHandle {
    /// The upload is aborted if it fails or is dropped.
    AbortOnDrop(PendingUpload),
    /// The upload outlives this process, and the checkpoint lets a later run continue it.
    Resumable { upload: Arc<dyn Upload>, checkpoint_file: Arc<CheckpointFile> },
}

impl MultipartUpload {
    /// Resumes an earlier run's upload of this version of the source, or else starts a new one.
    pub async fn open(job: &Job, stat: &Stat, plan: PartPlan) -> Result<Opened> {
        let context = &job.context;
        let store = &context.destination_store;
        let path = job.target().path();
        let mut options = job.prepare_write(stat).await?;

        let mut checkpoint = Checkpoint::default();
        let mut checkpoint_file = None;
        if context.settings.resume
            && let Some(state_dir) = context.state_dir.clone()
        {
            options.resumable = true;
            let destination = store.resolve(path).await?;
            checkpoint = Checkpoint {
                destination: location_parts(&destination).map(str::to_owned),
                transfer_key: transfer_key(&context.resolved),
                upload_fingerprint: upload_fingerprint(job, stat, &options).await?,
                size: stat.size(),
                part_size: plan.part_size(),
                ..Checkpoint::default()
            };
            let key = location_key(&destination);
            checkpoint_file = unblock(move || Ok(state_dir.lock_checkpoint(key))).await?;
        }

        if let Some(checkpoint_file) = &checkpoint_file {
            match try_resume(job, stat, &options, checkpoint_file, &checkpoint).await {
                Ok(Some(opened)) => return Ok(opened),
                Ok(None) => {}
                // The earlier parts are kept, because a later run may be able to use them.
                Err(error) if is_resumable(&error) => return Err(error),
                Err(error) => tracing::debug!(%error, "cannot resume the upload, so restarting it"),
            }
            if let Err(error) = checkpoint_file.abort_upload(&**store, path).await {
                tracing::warn!(%error, "could not discard the parts of an earlier upload");
            }
        }

        let pending = PendingUpload::begin(store.clone(), path.clone(), options).await?;
        // The upload stays guarded unless its checkpoint is on disk. Nothing could find it otherwise.
        if let Some(checkpoint_file) = checkpoint_file
            && let Some(token) = pending.parts().keep()
        {
            checkpoint.token = token;
            if checkpoint_file.save(&checkpoint).await {
                let upload = pending.into_inner();
                let handle = UploadHandle::Resumable { upload, checkpoint_file };
                return Ok(Self::in_progress(plan, handle, checkpoint));
            }
        }
        Ok(Self::in_progress(plan, UploadHandle::AbortOnDrop(pending), checkpoint))
    }

    fn in_progress(plan: PartPlan, handle: UploadHandle, checkpoint: Checkpoint) -> Opened {
        Opened::InProgress(Box::new(Self {
            plan,
            handle,
            saved_part_count: tokio::sync::Mutex::new(Some(checkpoint.parts.len())),
            checkpoint: Mutex::new(checkpoint),
        }))
    }

    /// Returns the store's handle for the upload.
    pub fn store_upload(&self) -> &dyn Upload {
        match &self.handle {
            UploadHandle::AbortOnDrop(pending) => pending.parts(),
            UploadHandle::Resumable { upload, .. } => &**upload,
        }
    }

    /// Returns the finished parts, by index.
    pub fn finished_parts(&self) -> BTreeMap<u32, PartCrcs> {
        lock(&self.checkpoint).parts.clone()
    }

    /// Returns the CRC-64/NVME of the whole file. It is meaningful only once every part is finished.
    pub fn crc64(&self) -> u64 {
        self.combine_crcs(Crc::WIDE, |crcs| crcs.crc64)
    }

    /// Like [`Self::crc64`], for the `algorithm` of the source's own checksum.
    pub fn source_crc(&self, algorithm: Crc) -> u64 {
        self.combine_crcs(algorithm, |crcs| crcs.source_crc)
    }

    fn combine_crcs(&self, algorithm: Crc, crc_of_part: fn(&PartCrcs) -> u64) -> u64 {
        let finished = self.finished_parts();
        let sizes = self.plan.parts().map(|part| part.size());
        algorithm.join(finished.values().map(crc_of_part).zip(sizes))
    }

    /// Records a finished part. For a resumable upload, returns once the checkpoint includes it.
    pub async fn record_part(&self, part: &Part, crcs: PartCrcs) {
        let part_count = {
            let mut checkpoint = lock(&self.checkpoint);
            checkpoint.parts.insert(part.index, crcs);
            checkpoint.parts.len()
        };
        let UploadHandle::Resumable { checkpoint_file, .. } = &self.handle else {
            return;
        };
        // Parts that finish together share one save: while this one waited for the lock, another
        // may have saved a checkpoint that includes it.
        let mut saved_part_count = self.saved_part_count.lock().await;
        if saved_part_count.is_some_and(|saved| saved < part_count) {
            let checkpoint = lock(&self.checkpoint).clone();
            let was_saved = checkpoint_file.save(&checkpoint).await;
            *saved_part_count = if was_saved { Some(checkpoint.parts.len()) } else { None };
        }
    }

    /// Commits the upload if `copy_result` is `Ok`.
    ///
    /// On any failure the parts are discarded, unless a later run may be able to use them.
    pub async fn finish(self, copy_result: Result<()>) -> Result<Stat> {
        let (upload, checkpoint_file) = match self.handle {
            UploadHandle::AbortOnDrop(pending) => return pending.finish(copy_result).await,
            UploadHandle::Resumable { upload, checkpoint_file } => (upload, checkpoint_file),
        };
        let commit_result = match copy_result {
            Ok(()) => upload.commit().await,
            Err(error) => Err(error),
        };
        let result = match commit_result {
            Ok(written) => Ok(written),
            Err(error) if is_resumable(&error) => return Err(error),
            // This aborts the upload, and returns the same error.
            Err(error) => PendingUpload::new(upload).finish(Err(error)).await,
        };
        checkpoint_file.remove().await;
        result
    }
}

/// Identifies the version of the source, and everything that is written along with its content. An
/// upload is resumed only if this has not changed.
///
/// Checkpoints store the result, so the inputs and their formatting must stay the same.
async fn upload_fingerprint(job: &Job, stat: &Stat, options: &WriteOptions) -> Result<String> {
    let store = &*job.context.source_store;
    let location = location_key(&store.resolve(job.source().path()).await?);
    let version = version_fingerprint(store, &Path::default(), stat);
    let source = format!("{location} {version}");

    let WriteOptions { condition, properties, tags, mode, .. } = options;
    let checksum = stat.checksum();
    let mut attributes = format!("{condition:?} {properties:?} {tags:?} {mode:?} {checksum:?}");
    if let Some(settings) = job.context.destination_store.write_settings() {
        attributes += &format!(" {settings}");
    }
    // An upload that a copy began does not have the storage class and key that a move keeps.
    if options.storage_class.is_some() || options.encryption.is_some() {
        attributes += &format!(" {:?} {:?}", options.storage_class, options.encryption);
    }
    Ok(format!("{:032x}", fingerprint([source, attributes])))
}

/// Reopens the upload in `checkpoint_file`. Returns `None` if there is none, or it cannot be used.
///
/// `current` is the checkpoint that a new upload would start with.
async fn try_resume(
    job: &Job,
    stat: &Stat,
    options: &WriteOptions,
    checkpoint_file: &Arc<CheckpointFile>,
    current: &Checkpoint,
) -> Result<Option<Opened>> {
    let store = &job.context.destination_store;
    let Some(saved) = &checkpoint_file.saved else {
        return Ok(None);
    };
    if saved.upload_fingerprint != current.upload_fingerprint {
        return Ok(None);
    }
    let Some(limits) = store.part_limits() else {
        return Ok(None);
    };
    let plan = PartPlan::new(stat.size(), saved.part_size, limits)?;
    let saved_parts: Vec<_> =
        plan.parts().filter(|part| saved.parts.contains_key(&part.index)).collect();
    // A file on disk can be edited and then have its old time restored, so the fingerprint is not
    // enough.
    if job.context.source_store.is_local_disk()
        && !source_matches_parts(job, stat, saved, &saved_parts).await?
    {
        return Ok(None);
    }

    let reopened =
        store.reopen_upload(job.target().path(), options, &saved.token, &saved_parts).await?;
    let (upload, parts_in_store) = match reopened {
        Reopened::Open(upload, parts) if plan.part_size() == saved.part_size => (upload, parts),
        Reopened::Published(written)
            if written.size() == stat.size() && saved.bytes_done() == stat.size() =>
        {
            checkpoint_file.remove().await;
            return Ok(Some(Opened::AlreadyPublished(written)));
        }
        _ => return Ok(None),
    };

    let mut checkpoint =
        Checkpoint { token: saved.token.clone(), part_size: saved.part_size, ..current.clone() };
    for part in parts_in_store {
        let Some(&crcs) = saved.parts.get(&part.index) else {
            continue;
        };
        // Parts on a local disk are not flushed for a checkpoint, so a power cut may have lost any
        // of them.
        if limits.buffered || reads_back_intact(&*upload, &part, crcs).await {
            checkpoint.parts.insert(part.index, crcs);
        }
    }
    let handle =
        UploadHandle::Resumable { upload: upload.into(), checkpoint_file: checkpoint_file.clone() };
    Ok(Some(MultipartUpload::in_progress(plan, handle, checkpoint)))
}

/// Whether each of `parts` still has, in the source, the CRC that `saved` recorded for it.
async fn source_matches_parts(
    job: &Job,
    stat: &Stat,
    saved: &Checkpoint,
    parts: &[Part],
) -> Result<bool> {
    for part in parts {
        let options = ReadOptions::new(part.range.clone(), stat.version().cloned());
        let download = job.context.source_store.read(job.source().path(), options).await?;
        if Crc::WIDE.sum_of(download.body).await? != saved.parts[&part.index].crc64 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether `part` can be read back from the upload, and has the expected CRC.
async fn reads_back_intact(upload: &dyn Upload, part: &Part, expected: PartCrcs) -> bool {
    let Ok(body) = upload.read_back(part.range.clone()).await else {
        return false;
    };
    Crc::WIDE.sum_of(body).await.is_ok_and(|crc| crc == expected.crc64)
}

//! Compares the content of a source file and its destination, reading as little as possible.

use bytes::{Buf, Bytes};
use futures::TryStreamExt;
use wharf_bytes::digest::{Crc, Hasher};
use wharf_core::backend::{Backend, Body, Lookup, ReadOptions};
use wharf_core::{Algorithm, Capability, Checksum, Error, ErrorKind, Result, Stat};
use wharf_fs::File;

use super::multipart_etag::MultipartEtag;
use crate::Job;
use crate::copy::STREAM_BUFFER_SIZE;

/// The length of an MD5 in hexadecimal.
const MD5_HEX_DIGITS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Source,
    Destination,
}

impl Side {
    fn other(self) -> Self {
        match self {
            Self::Source => Self::Destination,
            Self::Destination => Self::Source,
        }
    }
}

/// A source file and the existing file at its destination.
pub(super) struct FilePair<'a> {
    job: &'a Job,
    pub source: Stat,
    pub destination: Stat,
    /// The CRC-64/NVME of the content, once one side has been read to its end.
    pub crc: Option<u64>,
    has_fetched_properties: bool,
}

impl<'a> FilePair<'a> {
    pub fn new(job: &'a Job, destination: Stat) -> Self {
        Self {
            job,
            source: job.stat().clone(),
            destination,
            crc: None,
            has_fetched_properties: false,
        }
    }

    /// Fetches the properties and checksums that listings leave out.
    ///
    /// The destination is left without them if the credentials may not read it.
    pub async fn fetch_properties(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_fetched_properties, true) {
            return Ok(());
        }
        for side in [Side::Source, Side::Destination] {
            let store = self.store(side);
            if !store.capabilities().has(Capability::Properties)
                || self.stat(side).properties().is_some()
            {
                continue;
            }
            let file = self.file(side);
            let stat = match store.stat(file.path(), Lookup::Full).await {
                Ok(stat) => stat,
                Err(error) if side == Side::Destination && is_unreadable(&error) => continue,
                Err(error) => return Err(error.at("stat", file.url())),
            };
            match side {
                Side::Source => self.source = stat,
                Side::Destination => self.destination = stat,
            }
        }
        Ok(())
    }

    /// Whether exactly one side can be edited in place, and its content still has this CRC.
    pub async fn editable_side_has_crc(&self, crc: u64) -> Result<bool> {
        let Some(side) = self.only_editable_side() else {
            return Ok(false);
        };
        let _permit = self.job.context.reserve(0, STREAM_BUFFER_SIZE).await;
        let body = self.read(side).await?;
        Ok(Crc::WIDE.sum_of(body).await? == crc)
    }

    /// Whether both files are known to have the same content. The cheapest evidence is tried first.
    pub async fn has_same_content(&mut self) -> Result<bool> {
        let size = self.source.size();
        if size != self.destination.size() {
            return Ok(false);
        }
        if size == 0 {
            return Ok(true);
        }
        // In the worst case both files are streamed at once.
        let _permit =
            self.job.context.reserve(size.min(STREAM_BUFFER_SIZE), 2 * STREAM_BUFFER_SIZE).await;
        if self.matches_etag_md5().await? {
            return Ok(true);
        }
        self.fetch_properties().await?;
        let result = match self.compare_stored_checksums().await {
            Ok(Some(is_same)) => Ok(is_same),
            Ok(None) if self.is_cheaper_to_upload() => Ok(false),
            Ok(None) => self.compare_bytes().await,
            Err(error) => Err(error),
        };
        match result {
            // A destination that cannot be read can still be replaced. If it is the source that
            // cannot be read, the copy reports that.
            Err(error) if is_unreadable(&error) && !self.is_editable(Side::Destination) => {
                Ok(false)
            }
            result => result,
        }
    }

    /// Whether a sync should upload the file again instead of downloading it to compare.
    ///
    /// Clouds charge for downloads. The upload also stores the file's time, which settles every
    /// later run.
    fn is_cheaper_to_upload(&self) -> bool {
        let settings = &self.job.context.settings;
        let keeps_times = |side| self.store(side).capabilities().has(Capability::SetModified);
        let is_upload_to_cloud = self.only_editable_side() == Some(Side::Source)
            && keeps_times(Side::Source)
            && !keeps_times(Side::Destination)
            && self.store(Side::Destination).capabilities().has(Capability::Properties);
        is_upload_to_cloud && settings.is_sync() && !settings.compares_content()
    }

    /// Whether a version that looks like an MD5, or like a multipart ETag, proves that the files are the same.
    ///
    /// A mismatch proves nothing, because the version may not be an MD5 after all.
    async fn matches_etag_md5(&mut self) -> Result<bool> {
        if let Some(editable) = self.only_editable_side() {
            let object = self.stat(editable.other());
            if let Some(md5) = version_as_md5(object) {
                return Ok(self.has_checksum(editable, &md5).await? == Some(true));
            }
            let Some(mut etag) = self.multipart_etag(object) else { return Ok(false) };
            self.hash(editable, |chunk| etag.update(chunk)).await?;
            return Ok(etag.matches());
        }
        if self.is_editable(Side::Source) || self.is_editable(Side::Destination) {
            return Ok(false);
        }
        let source_md5 = version_as_md5(&self.source);
        if source_md5.is_some() {
            return Ok(source_md5 == version_as_md5(&self.destination));
        }
        Ok(self.source.version() == self.destination.version()
            && self.multipart_etag(&self.source).is_some())
    }

    fn multipart_etag(&self, object: &Stat) -> Option<MultipartEtag> {
        let own_part_size = self.job.context.settings.chunk_size;
        MultipartEtag::parse(object.version()?.as_str(), object.size(), own_part_size)
    }

    /// Compares by the checksums that the stores report. Returns `None` if they are not enough.
    async fn compare_stored_checksums(&mut self) -> Result<Option<bool>> {
        let editable = self.only_editable_side();
        match (self.source.checksum().cloned(), self.destination.checksum().cloned()) {
            (Some(source), Some(destination)) if source.algorithm() == destination.algorithm() => {
                Ok(Some(source == destination))
            }
            // Otherwise one side is read and checked against the other's checksum. If only one side
            // is editable, it must be the one that is read.
            (_, Some(checksum)) if editable != Some(Side::Destination) => {
                self.has_checksum(Side::Source, &checksum).await
            }
            (Some(checksum), _) if editable != Some(Side::Source) => {
                self.has_checksum(Side::Destination, &checksum).await
            }
            _ => Ok(None),
        }
    }

    /// Reads one side and compares it with `checksum`. Returns `None` for an unsupported algorithm.
    async fn has_checksum(&mut self, side: Side, checksum: &Checksum) -> Result<Option<bool>> {
        let Some(mut hasher) = Hasher::new(checksum.algorithm()) else {
            return Ok(None);
        };
        self.hash(side, |chunk| hasher.update(chunk)).await?;
        Ok(Some(hasher.finish() == checksum.as_bytes()))
    }

    /// Passes the content of one side to `update`, and records its CRC.
    async fn hash(&mut self, side: Side, mut update: impl FnMut(&[u8])) -> Result<()> {
        let mut body = self.read(side).await?;
        let mut crc = Crc::WIDE.start();
        while let Some(chunk) = body.try_next().await? {
            update(&chunk);
            crc.update(&chunk);
        }
        self.crc = Some(crc.finalize());
        Ok(())
    }

    /// Reads both files, and stops at the first difference.
    pub async fn compare_bytes(&mut self) -> Result<bool> {
        let (mut source, mut destination) =
            futures::try_join!(self.read(Side::Source), self.read(Side::Destination))?;
        let mut crc = Crc::WIDE.start();
        // The two streams are chunked differently, so part of a chunk may be left for the next round.
        let mut destination_chunk = Bytes::new();
        while let Some(mut source_chunk) = source.try_next().await? {
            crc.update(&source_chunk);
            while !source_chunk.is_empty() {
                if destination_chunk.is_empty() {
                    destination_chunk = destination.try_next().await?.unwrap_or_default();
                }
                let length = source_chunk.len().min(destination_chunk.len());
                let destination_has_ended = length == 0;
                if destination_has_ended || source_chunk[..length] != destination_chunk[..length] {
                    return Ok(false);
                }
                source_chunk.advance(length);
                destination_chunk.advance(length);
            }
        }
        self.crc = Some(crc.finalize());
        Ok(destination_chunk.is_empty() && destination.try_next().await?.is_none())
    }

    /// Opens one side. The bandwidth limit applies unless that side is a local disk.
    async fn read(&self, side: Side) -> Result<Body> {
        let store = self.store(side);
        let file = self.file(side);
        let url = file.url();
        let read_error = move |error: Error| error.at("read", &url);
        let download =
            store.read(file.path(), ReadOptions::default()).await.map_err(&read_error)?;
        let body = Body::new(download.body.map_err(read_error), None);
        match &self.job.context.rate_limiter {
            Some(limiter) if !store.is_local_disk() => Ok(limiter.slow(body)),
            _ => Ok(body),
        }
    }

    /// Whether this side's content can change while its version stays the same.
    fn is_editable(&self, side: Side) -> bool {
        self.store(side).edits_in_place()
    }

    /// Returns the editable side, if the other side's version pins its content.
    fn only_editable_side(&self) -> Option<Side> {
        match (self.is_editable(Side::Source), self.is_editable(Side::Destination)) {
            (true, false) => Some(Side::Source),
            (false, true) => Some(Side::Destination),
            _ => None,
        }
    }

    fn store(&self, side: Side) -> &'a dyn Backend {
        match side {
            Side::Source => &*self.job.context.source_store,
            Side::Destination => &*self.job.context.destination_store,
        }
    }

    fn file(&self, side: Side) -> &'a File {
        match side {
            Side::Source => self.job.source(),
            Side::Destination => self.job.target(),
        }
    }

    fn stat(&self, side: Side) -> &Stat {
        match side {
            Side::Source => &self.source,
            Side::Destination => &self.destination,
        }
    }
}

fn is_unreadable(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Archived)
}

/// Parses the version as an MD5, if it looks like one. An S3 ETag is often the content's MD5.
fn version_as_md5(stat: &Stat) -> Option<Checksum> {
    let text = stat.version()?.as_str();
    let value = u128::from_str_radix(text, 16).ok()?;
    if text.len() != MD5_HEX_DIGITS || value == 0 {
        return None;
    }
    Checksum::new(Algorithm::Md5, &value.to_be_bytes())
}

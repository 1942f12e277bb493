//! Downloads byte ranges from servers that may not support ranges, or send lengths or validators.
//!
//! Where a response cannot be streamed as the requested range, the whole file is buffered in a
//! [`Spill`] and the range is served from there.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;
use url::Url;
use wharf_bytes::{Spill, SpillCache};
use wharf_core::backend::{Body, Download, ReadOptions};
use wharf_core::{Path, Properties, Result, Stat, Version};
use wharf_net::http::{Request, Response, Session, is_unsatisfiable, parse_time, range_header};
use wharf_net::resume_on_failure;

use crate::{status, version};

#[derive(Debug)]
pub(crate) struct Downloader {
    pub session: Session,
    /// Buffered whole files, so that a reader of many ranges downloads each file only once.
    cache: SpillCache<(Path, Option<Version>), (Stat, Spill)>,
    /// Whether the server has ever ignored a `Range` header.
    ignores_ranges: AtomicBool,
    /// Serialises pinned reads from a server that ignores ranges.
    whole_file_lock: futures::lock::Mutex<()>,
}

impl Downloader {
    pub fn new(session: Session) -> Self {
        Self {
            session,
            cache: SpillCache::default(),
            ignores_ranges: AtomicBool::new(false),
            whole_file_lock: Default::default(),
        }
    }

    /// Requests the first byte, because many servers and all presigned URLs reject `HEAD`.
    pub async fn stat(&self, path: &Path, url: Url) -> Result<Stat> {
        let first_byte = ReadOptions::new(..1, None);
        Ok(self.download(path, &url, &first_byte).await?.stat)
    }

    /// Returns a download that resumes after a failure, if the file has a validator.
    pub async fn read(
        self: &Arc<Self>,
        path: &Path,
        url: Url,
        options: ReadOptions,
    ) -> Result<Download> {
        let Download { stat, body, .. } = self.download(path, &url, &options).await?;
        // Without an ETag or a time, a resumed download could continue with a different file.
        let size_only = version::from_size_and_time(stat.size(), None);
        if stat.version() == Some(&size_only) {
            return Ok(Download::new(stat, body));
        }

        let downloader = self.clone();
        let path = path.clone();
        let version = stat.version().cloned();
        let resume = move |remaining: Range<u64>| {
            let downloader = downloader.clone();
            let path = path.clone();
            let url = url.clone();
            let options = ReadOptions::new(remaining, version.clone());
            async move { Ok(downloader.download(&path, &url, &options).await?.body) }
        };
        let range = options.range.clamp(stat.size());
        let body = resume_on_failure(body, range, self.session.backoff(), resume);
        Ok(Download::new(stat, body))
    }

    /// Downloads the range in `options`, without resuming.
    async fn download(&self, path: &Path, url: &Url, options: &ReadOptions) -> Result<Download> {
        // A reader requests several ranges at once. If the server ignores ranges, let the first
        // download the file while the others wait to find it in the cache.
        let _guard = if options.version.is_some() && self.ignores_ranges.load(Relaxed) {
            Some(self.whole_file_lock.lock().await)
        } else {
            None
        };
        if let Some(download) = self.find_cached(path, options) {
            return Ok(download);
        }

        let mut response = self.get_range(url, options).await?;
        let (body_offset, size) = response.extent()?;
        let is_partial = response.is_partial();
        // An empty file has no range to send, so it says nothing about the server.
        if !is_partial && range_header(options.range).is_some() && size != Some(0) {
            self.ignores_ranges.store(true, Relaxed);
        }
        let headers = FileHeaders::from_response(&response);

        if let Some(size) = size {
            let range = options.range.clamp(size);
            let can_stream = is_partial || range.is_empty() || range.start == body_offset;
            if can_stream {
                let stat = headers.into_stat(size, options.version.as_ref());
                options.check(&stat)?;
                let body = if range.is_empty() {
                    Bytes::new().into()
                } else {
                    response.into_range(range)?
                };
                return Ok(Download::new(stat, body));
            }
        } else if is_partial {
            // The only way to learn the file's size is to download all of it.
            response = self.get_whole(url).await?;
        }

        let spill = Spill::of(Body::new(response.into_stream(), size)).await?;
        let stat = headers.into_stat(spill.size(), options.version.as_ref());
        options.check(&stat)?;
        self.cache.put((path.clone(), stat.version().cloned()), (stat.clone(), spill.clone()));
        Ok(Download::new(stat, spill.read(options.range.clamp(spill.size()))))
    }

    /// Every cached file has a version, so only a read that is pinned to that version finds it. Any
    /// other read must see the server's current content.
    fn find_cached(&self, path: &Path, options: &ReadOptions) -> Option<Download> {
        let (stat, spill) = self.cache.find(&(path.clone(), options.version.clone()))?;
        Some(Download::new(stat, spill.read(options.range.clamp(spill.size()))))
    }

    async fn get_range(&self, url: &Url, options: &ReadOptions) -> Result<Response> {
        let mut request = Request::new("GET", url.clone());
        if is_unsatisfiable(options.range) {
            // No content is needed, but the file's headers still are.
            request = request.header("range", "bytes=0-0");
        } else if let Some(range) = range_header(options.range) {
            request = request.header("range", range);
        }
        match self.session.send(&request).await {
            // The range starts past the end of the file, or the file is empty.
            Err(error) if status::of_error(&error) == Some(status::RANGE_NOT_SATISFIABLE) => {
                self.get_whole(url).await
            }
            result => result,
        }
    }

    async fn get_whole(&self, url: &Url) -> Result<Response> {
        self.session.send(&Request::new("GET", url.clone())).await
    }
}

/// The response headers that describe a file, apart from its size.
struct FileHeaders {
    etag: Option<String>,
    last_modified: Option<String>,
    properties: Properties,
}

impl FileHeaders {
    fn from_response(response: &Response) -> Self {
        let header = |name| response.header(name).map(str::to_owned);
        let mut properties = Properties::default();
        properties.content_type = header("content-type");
        properties.content_encoding = header("content-encoding");
        Self { etag: header("etag"), last_modified: header("last-modified"), properties }
    }

    /// `pinned` is the version that the read expects, if any.
    fn into_stat(self, size: u64, pinned: Option<&Version>) -> Stat {
        let last_modified = self.last_modified.as_deref();
        // A WebDAV listing may lack the ETag that a download has. A version from such a listing is
        // based on the size and time, and must still match.
        let by_size_and_time = version::from_size_and_time(size, last_modified);
        let version = if pinned == Some(&by_size_and_time) {
            by_size_and_time
        } else {
            version::from_validators(self.etag.as_deref(), last_modified, size)
        };
        Stat::file(size)
            .with_modified(last_modified.and_then(parse_time))
            .with_version(version)
            .with_properties(self.properties)
    }
}

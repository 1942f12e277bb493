//! Reads a byte range of one version of an object, even if the server ignores `Range` or `If-Match`.

use std::ops::Range;

use bytes::Bytes;
use http::Method;
use wharf_bytes::digest;
use wharf_core::backend::{Body, Download, ReadOptions};
use wharf_core::{Error, ErrorKind, Path, Result, Stat, Version};
use wharf_net::http::{Response, is_unsatisfiable, range_header};

use crate::error_response::is_missing_key;
use crate::{Cloud, Dialect};

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::read`](wharf_core::backend::Backend::read).
    pub async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        let Download { stat, mut body, .. } = match self.get(path, &options).await {
            Ok(download) => download,
            Err(error) if is_missing_key(&error) => {
                let is_dir = self.has_keys(path).await.unwrap_or(false);
                return Err(if is_dir { ErrorKind::IsADirectory.into() } else { error });
            }
            Err(error) => return Err(error),
        };
        let range = options.range.clamp(stat.size());
        let is_whole_object = range == (0..stat.size());
        // Resuming needs a version. Without one, the rest could come from a newer object.
        if let Some(version) = stat.version() {
            body = self.resume_on_failure(body, path, range, version.clone());
        }
        if is_whole_object && let Some(checksum) = stat.checksum() {
            body = digest::verified(body, checksum.clone());
        }
        Ok(Download::new(stat, body))
    }

    /// Wraps `body` so that, if it is interrupted, the rest of `range` is requested again.
    fn resume_on_failure(
        &self,
        body: Body,
        path: &Path,
        range: Range<u64>,
        version: Version,
    ) -> Body {
        let cloud = self.clone();
        let path = path.clone();
        let reopen = move |remaining: Range<u64>| {
            let cloud = cloud.clone();
            let path = path.clone();
            let options = ReadOptions::new(remaining, Some(version.clone()));
            async move { Ok(cloud.get(&path, &options).await?.body) }
        };
        wharf_net::resume_on_failure(body, range, self.client().backoff(), reopen)
    }

    /// Starts a download that is neither resumed nor verified.
    async fn get(&self, path: &Path, options: &ReadOptions) -> Result<Download> {
        self.check_name(path)?;
        if is_unsatisfiable(options.range) {
            return self.empty_download(path, options).await;
        }
        let request =
            self.pin_to_version(self.read_request(Method::GET, path), options.version.as_ref())?;
        let request = match range_header(options.range) {
            Some(range) => request.header("range", range)?,
            None => self.request_checksum(request)?,
        };
        let response = match self.fetch_streaming(&request).await {
            Ok(response) => response,
            Err(error) if error.code() == Some("InvalidRange") => {
                return self.empty_download(path, options).await;
            }
            Err(error) => return Err(error),
        };
        let (_offset, total_size) = response.extent()?;
        let size = match total_size {
            Some(size) => size,
            None => self.fetch_size(path, &response).await?,
        };
        let stat = self.parse_stat(&response, Some(size))?;
        check_readable(&stat, options)?;
        let body = response.into_range(options.range.clamp(size))?;
        Ok(Download::new(stat, body))
    }

    /// Handles a range that contains no bytes, which HTTP can only report as an error.
    async fn empty_download(&self, path: &Path, options: &ReadOptions) -> Result<Download> {
        let stat = self.stat_object(path).await?;
        check_readable(&stat, options)?;
        if !options.range.clamp(stat.size()).is_empty() {
            // The object has grown since the server rejected the range.
            return Err(Error::changed());
        }
        Ok(Download::new(stat, Bytes::new().into()))
    }

    /// Looks up the size of the version that `response` returns, when the response omits it.
    async fn fetch_size(&self, path: &Path, response: &Response) -> Result<u64> {
        let same_version = ReadOptions::new(.., self.version_from_headers(response.headers()));
        let stat = self.stat_object(path).await?;
        check_readable(&stat, &same_version)?;
        Ok(stat.size())
    }
}

/// Checks that `stat` is a file, and has the requested version: some servers ignore `If-Match`.
fn check_readable(stat: &Stat, options: &ReadOptions) -> Result<()> {
    if stat.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    options.check(stat)
}

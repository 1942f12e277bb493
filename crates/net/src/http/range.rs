//! Builds `Range` headers, and extracts the requested range from a response.

use std::ops::Range;

use bytes::Bytes;
use futures::TryStreamExt;
use http::StatusCode;
use wharf_core::backend::{Body, ByteRange};
use wharf_core::{Error, ErrorKind, Result};

use super::Response;

/// Returns whether `range` cannot contain a byte of any file, so that no request is needed.
///
/// That is the case if it is empty, or starts beyond `i64::MAX`: servers parse offsets as signed.
pub fn is_unsatisfiable(range: ByteRange) -> bool {
    range.end() == Some(range.start()) || i64::try_from(range.start()).is_err()
}

/// Returns the `Range` header for `range`, or `None` for the whole file.
///
/// The range must not be [unsatisfiable](is_unsatisfiable).
pub fn range_header(range: ByteRange) -> Option<String> {
    if range == ByteRange::default() {
        return None;
    }
    let start = range.start();
    // HTTP ranges are inclusive. An end that is too large for a server to parse is left open.
    match range.end().map(i64::try_from) {
        Some(Ok(end)) => Some(format!("bytes={start}-{}", end - 1)),
        _ => Some(format!("bytes={start}-")),
    }
}

/// A `Content-Range` header. See <https://www.rfc-editor.org/rfc/rfc9110#section-14.4>.
struct ContentRange {
    start: u64,
    /// The size of the whole file, unless the server does not know it.
    file_size: Option<u64>,
}

impl ContentRange {
    /// Parses `bytes <first>-<last>/<size>`, where the size may be `*`.
    fn parse(header: &str) -> Option<Self> {
        let (range, size) = header.strip_prefix("bytes ")?.split_once('/')?;
        let (first, _last) = range.split_once('-')?;
        Some(Self { start: first.parse().ok()?, file_size: size.parse().ok() })
    }
}

fn wrong_range() -> Error {
    Error::new(ErrorKind::InvalidData, "the service did not send the requested range")
}

fn ended_early() -> Error {
    Error::new(ErrorKind::Unavailable, "the response ended early")
}

impl Response {
    /// Returns whether the body is a range of the file, as opposed to the whole file.
    ///
    /// The status alone does not tell. Some servers, such as `rclone serve s3`, send a range with
    /// `200 OK` and a `Content-Range` header.
    pub fn is_partial(&self) -> bool {
        if self.status() == StatusCode::PARTIAL_CONTENT {
            return true;
        }
        let Some(range) = self.content_range() else { return false };
        let is_as_long_as_file = range.file_size.is_some() && range.file_size == self.body_length();
        !is_as_long_as_file
    }

    fn content_range(&self) -> Option<ContentRange> {
        ContentRange::parse(self.header("content-range")?)
    }

    fn body_length(&self) -> Option<u64> {
        self.header("content-length")?.parse().ok()
    }

    /// Returns the offset in the file at which the body starts, and the file's size if it is
    /// reported.
    pub fn extent(&self) -> Result<(u64, Option<u64>)> {
        if !self.is_partial() {
            return Ok((0, self.body_length()));
        }
        let range = self.content_range().ok_or_else(wrong_range)?;
        Ok((range.start, range.file_size))
    }

    /// Streams the bytes of the file in `wanted`, even if the server ignored `Range` and sent them
    /// all.
    pub fn into_range(self, wanted: Range<u64>) -> Result<Body> {
        let (body_start, _file_size) = self.extent()?;
        let mut to_skip = wanted.start.checked_sub(body_start).ok_or_else(wrong_range)?;
        let size = wanted.end - wanted.start;
        let chunks = async_stream::try_stream! {
            let mut chunks = std::pin::pin!(self.into_stream());
            let mut remaining = size;
            while remaining > 0 {
                let chunk: Bytes = chunks.try_next().await?.ok_or_else(ended_early)?;
                let skipped = to_skip.min(chunk.len() as u64);
                let taken = remaining.min(chunk.len() as u64 - skipped);
                to_skip -= skipped;
                remaining -= taken;
                yield chunk.slice(skipped as usize..(skipped + taken) as usize);
            }
        };
        Ok(Body::new(chunks, Some(size)))
    }
}

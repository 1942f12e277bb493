//! Stat for objects, and for directories, which exist while any key has their prefix.

use http::Method;
use wharf_core::backend::Lookup;
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Response, parse_time};

use crate::list::PageSource;
use crate::{Cloud, Dialect, Object, PageQuery, properties};

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::stat`](wharf_core::backend::Backend::stat).
    pub async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        if path.is_root() {
            // An empty bucket is still a directory. The request only checks that it exists.
            self.has_keys(path).await?;
            return Ok(Stat::dir());
        }
        if lookup == Lookup::Dir {
            return self.stat_dir(path).await;
        }
        let mut error = match self.stat_object(path).await {
            Ok(stat) => return self.resolve_placeholder(path, stat).await,
            Err(error) => error,
        };

        // S3 denies HEAD without permission to read. It also denies it for a missing key, unless the
        // whole bucket may be listed. A listing can still tell, though it has no properties.
        if is_forbidden(&error) {
            match self.stat_by_listing(path).await {
                Ok(Some(_)) if lookup == Lookup::Full => return Err(error),
                Ok(Some(stat)) => return Ok(stat),
                Ok(None) => error = ErrorKind::NotFound.into(),
                // A policy that allows listing below a prefix denies it for the directory's own name.
                Err(denied) if denied.kind() == ErrorKind::PermissionDenied => {}
                // The response to HEAD has no body, so only the listing can explain the error.
                Err(explanation) => return Err(explanation),
            }
        }
        let may_be_dir = error.kind() == ErrorKind::NotFound || is_forbidden(&error);
        if may_be_dir && lookup != Lookup::File && self.has_keys(path).await? {
            return Ok(Stat::dir());
        }
        Err(error)
    }

    /// Returns what a listing says about the object at `path`, or `None` if there is none.
    async fn stat_by_listing(&self, path: &Path) -> Result<Option<Stat>> {
        // If the key exists it comes first, since it sorts before every longer key.
        match self.first_with_prefix(path.as_str()).await? {
            Some(first) if first.key == path.as_str().as_bytes() => Ok(Some(first.stat)),
            _ => Ok(None),
        }
    }

    async fn stat_dir(&self, path: &Path) -> Result<Stat> {
        if self.has_keys(path).await? {
            Ok(Stat::dir())
        } else if D::HAS_FOLDER_OBJECTS {
            self.stat_object(path).await
        } else {
            Err(ErrorKind::NotFound.into())
        }
    }

    /// Stats the object whose key is exactly `path`. A folder object is returned as a directory.
    pub async fn stat_object(&self, path: &Path) -> Result<Stat> {
        let response = self.head(path).await?;
        self.parse_stat(&response, None)
    }

    /// Sends a `HEAD` request for the object at `path`.
    pub async fn head(&self, path: &Path) -> Result<Response> {
        self.check_name(path)?;
        let request = self.read_request(Method::HEAD, path);
        let with_checksum = self.request_checksum(request.clone())?;
        match self.fetch_streaming(&with_checksum).await {
            // Reading the checksum of an encrypted object requires permission to decrypt it.
            Err(error) if is_forbidden(&error) && self.checksum_request_header().is_some() => {
                self.fetch_streaming(&request).await
            }
            result => result,
        }
    }

    /// Builds an object's `Stat` from the headers of a `GET` or `HEAD` response.
    ///
    /// `size` overrides `Content-Length`, which after a range request is only the range's length.
    pub fn parse_stat(&self, response: &Response, size: Option<u64>) -> Result<Stat> {
        let modified = response.header("last-modified").and_then(parse_time);
        let Some(size) = size.or_else(|| content_length(response)) else {
            let message = "the response does not include the object's size";
            return Err(Error::new(ErrorKind::InvalidData, message));
        };
        if self.is_folder_object(response, size) {
            return Ok(Stat::dir().with_modified(modified));
        }
        let dialect: &D = self;
        let stat = Stat::file(size)
            .with_modified(modified)
            .with_version(self.version_from_headers(response.headers()))
            .with_checksum(self.object_checksum(response))
            .with_properties(properties::from_headers(dialect, response));
        Ok(self.with_storage_details(stat, response))
    }

    /// Returns whether any key lies below `dir`. The directory's own marker counts.
    pub(crate) async fn has_keys(&self, dir: &Path) -> Result<bool> {
        Ok(self.first_object(dir).await?.is_some())
    }

    /// Returns the first object that the service lists below `dir`.
    pub(crate) async fn first_object(&self, dir: &Path) -> Result<Option<Object>> {
        self.first_with_prefix(&dir.as_prefix()).await
    }

    pub(crate) async fn first_with_prefix(&self, prefix: &str) -> Result<Option<Object>> {
        let mut query =
            PageQuery { prefix: prefix.to_owned(), limit: Some(1), ..PageQuery::default() };
        // A page can be empty although more pages follow.
        loop {
            let first = self.next_page(&mut query).await?.into_iter().next();
            if first.is_some() || query.token.is_none() {
                return Ok(first);
            }
        }
    }
}

/// Whether `error` is a bare 403. The response to `HEAD` has no body, so its status is its code.
fn is_forbidden(error: &Error) -> bool {
    error.code() == Some("403")
}

fn content_length(response: &Response) -> Option<u64> {
    // GCS omits `Content-Length` for a large object that is stored compressed.
    let stored_length = response.header("x-goog-stored-content-length");
    response.header("content-length").or(stored_length)?.parse().ok()
}

//! Sends the request that makes a write visible, and works out the result if its response is lost.

use std::sync::atomic::{AtomicBool, Ordering};

use http::Method;
use wharf_core::backend::{Body, Condition, Lookup};
use wharf_core::{Error, ErrorKind, Path, Result, Stat, Version};
use wharf_net::http::Response;
use wharf_store_util::none_if_missing;

use crate::error_response::is_missing_key;
use crate::{BufferedResponse, Cloud, Dialect, Request, WriteId, write_id};

const CANNOT_CHECK_HINT: &str = "the server has no conditional writes, so keeping an existing file \
                                 needs permission to list or read; or else allow overwriting";

impl<D: Dialect> Cloud<D> {
    /// Uploads `body` as a whole object with one `PUT`.
    pub async fn put(
        &self,
        request: Request,
        body: Body,
        condition: &Condition,
        write_id: &WriteId,
    ) -> Result<Stat> {
        let request = request.body_with_md5(body.into_bytes().await?).await?;
        let size = request.body.len() as u64;
        self.publish(request, size, condition, write_id, None).await
    }

    /// Sends the request that makes an object of `size` bytes visible, provided `condition` holds.
    /// That request is a `PUT`, a server-side copy, or the commit of a multipart upload.
    ///
    /// A retry may fail because an earlier attempt succeeded without the client knowing. So
    /// after such a failure this checks the object. The write succeeded if the object carries
    /// `write_id`, or if the write is unconditional and the object has `expected_version`.
    ///
    /// On a server without conditional writes, a request that [may check first](Request::may_check_first)
    /// does so. Any other conditional request fails with `Unsupported`.
    ///
    /// # Errors
    ///
    /// Returns `AlreadyExists` or `Changed` if `condition` does not hold, and `IsADirectory` if a
    /// folder object is in the way.
    pub async fn publish(
        &self,
        request: Request,
        size: u64,
        condition: &Condition,
        write_id: &WriteId,
        expected_version: Option<Version>,
    ) -> Result<Stat> {
        let may_check_first = request.may_check_first && *condition == Condition::IfAbsent;
        if *condition != Condition::Always && !self.has_conditional_writes() {
            if !may_check_first {
                return Err(Error::unsupported("conditional writes"));
            }
            return self.check_and_publish(request, size, write_id, expected_version).await;
        }

        let result = self
            .publish_atomically(
                request.clone(),
                size,
                condition,
                write_id,
                expected_version.clone(),
            )
            .await;
        match result {
            Err(error) if may_check_first && error.kind() == ErrorKind::Unsupported => {
                // A server may have conditions for a plain `PUT`, but not for a copy or a commit.
                let is_plain_put = request.expected_root.is_none();
                let stat =
                    self.check_and_publish(request, size, write_id, expected_version).await?;
                // Only now is it certain that the server refused the condition, and not another header.
                if is_plain_put {
                    self.disable_conditional_writes();
                }
                Ok(stat)
            }
            result => result,
        }
    }

    /// Publishes unconditionally, unless a stat finds that the object exists.
    async fn check_and_publish(
        &self,
        request: Request,
        size: u64,
        write_id: &WriteId,
        expected_version: Option<Version>,
    ) -> Result<Stat> {
        let path = Path::parse(request.key.clone())?;
        match self.stat(&path, Lookup::File).await {
            Ok(_) => return Err(ErrorKind::AlreadyExists.into()),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(error.with_hint(CANNOT_CHECK_HINT));
            }
            Err(error) => return Err(error),
        }
        self.publish_atomically(request, size, &Condition::Always, write_id, expected_version).await
    }

    /// Publishes with `condition` in the request itself.
    async fn publish_atomically(
        &self,
        request: Request,
        size: u64,
        condition: &Condition,
        write_id: &WriteId,
        expected_version: Option<Version>,
    ) -> Result<Stat> {
        let path = Path::parse(request.key.clone())?;
        let request = self.with_condition(request, condition)?;
        let response_lost = AtomicBool::new(false);
        let attempt = || self.publish_once(&request, &response_lost);
        let mut error = match self.client().retrying(attempt).await {
            Ok(response) => {
                return Ok(Stat::file(size).with_version(self.written_version(&response)));
            }
            Err(error) => error,
        };

        let response_lost = response_lost.into_inner();
        let is_conditional = *condition != Condition::Always;
        let is_conflict = is_conflict(&error);
        let needs_check = response_lost || (is_conditional && is_conflict);
        if error.is_retryable() || !needs_check {
            return Err(error);
        }

        let condition_check = match self.head(&path).await {
            Ok(response) => {
                let stat = self.parse_stat(&response, None)?;
                let has_expected_version = !is_conditional
                    && expected_version.is_some()
                    && stat.version() == expected_version.as_ref();
                if has_write_id::<D>(&response, write_id) || has_expected_version {
                    return Ok(stat);
                }
                if stat.is_dir() {
                    return Err(ErrorKind::IsADirectory.into());
                }
                condition.check(stat.version())
            }
            Err(head_error) if head_error.kind() == ErrorKind::NotFound => condition.check(None),
            Err(_) => Err(condition.failure()),
        };
        // If the condition still holds, the conflict had another cause, such as a copy's source
        // changing. Then the service's error is the one to report.
        if is_conflict && let Err(condition_error) = condition_check {
            error = condition_error;
        }
        if response_lost {
            error = error.with_hint(
                "an earlier attempt got no response; it may have succeeded and then been overwritten",
            );
        }
        Err(error)
    }

    /// Sends `request` once, and sets `response_lost` if it failed but may have taken effect.
    async fn publish_once(
        &self,
        request: &Request,
        response_lost: &AtomicBool,
    ) -> Result<BufferedResponse> {
        let error = match self.fetch_once(request).await {
            Ok(response) => return Ok(response),
            Err(error) => error,
        };
        // After this conflict S3 allows a PUT to be retried, but a multipart upload must start over.
        // https://docs.aws.amazon.com/AmazonS3/latest/userguide/conditional-writes.html
        let is_multipart_commit = request.method == Method::POST;
        if is_multipart_commit && error.code() == Some("ConditionalRequestConflict") {
            return Err(error.with_kind(ErrorKind::Changed).with_retryable(false));
        }
        // These kinds mean that the service rejected the request, so nothing was written.
        let was_rejected = matches!(error.kind(), ErrorKind::Throttled | ErrorKind::Other);
        if error.is_retryable() && !was_rejected {
            response_lost.store(true, Ordering::Relaxed);
        }
        Err(error)
    }

    /// Stats the object at `path`. Returns `None` unless it exists and carries `write_id`.
    pub async fn stat_if_written_by(
        &self,
        path: &Path,
        write_id: &WriteId,
    ) -> Result<Option<Stat>> {
        match none_if_missing(self.head(path).await)? {
            Some(response) if has_write_id::<D>(&response, write_id) => {
                Ok(Some(self.parse_stat(&response, None)?))
            }
            _ => Ok(None),
        }
    }
}

/// Whether `error` is one that a failed condition can cause.
fn is_conflict(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Changed | ErrorKind::AlreadyExists) || is_missing_key(error)
}

fn has_write_id<D: Dialect>(response: &Response, write_id: &WriteId) -> bool {
    let header = format!("{}{}", D::METADATA_PREFIX, write_id::METADATA_NAME);
    response.header(&header) == Some(write_id.as_str())
}

//! Maps the S3 API's error codes to Wharf's error kinds and hints.
//!
//! The codes are listed at <https://docs.aws.amazon.com/AmazonS3/latest/API/ErrorResponses.html>.

use http::StatusCode;
use wharf_core::{Error, ErrorKind};

use crate::ErrorResponse;

/// Returns whether the error `code` means that the session token has expired.
pub fn is_expired_token(code: &str) -> bool {
    matches!(code, "ExpiredToken" | "TokenRefreshRequired")
}

/// Converts an S3 error response into a Wharf error.
///
/// The code takes precedence over the HTTP status, because S3 can report an error with `200 OK`.
pub fn map_error(response: ErrorResponse, bucket: &str) -> Error {
    use ErrorKind::*;
    let (kind, hint) = match response.code.as_str() {
        "NoSuchBucket" => {
            return Error::new(NotFound, format!("the bucket `{bucket}` does not exist"))
                .with_hint("check its name and the endpoint, or create it")
                .with_code(response.code);
        }
        // Two conditional writes raced, and S3 asks the loser to retry.
        "ConditionalRequestConflict" | "OperationAborted" => {
            return response.into_error(Other, None).with_retryable(true);
        }
        "NoSuchKey" | "NoSuchVersion" => (NotFound, None),
        "NoSuchUpload" => {
            (Changed, Some("the upload was aborted by someone else; write the file again"))
        }
        "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "InvalidToken" => {
            (Unauthenticated, Some("check the access key, its secret and the session token"))
        }
        code if is_expired_token(code) => (Unauthenticated, Some("get new credentials")),
        "RequestTimeTooSkewed" => (Unauthenticated, Some("correct this machine's clock")),
        "AccessDenied" => {
            (PermissionDenied, Some("check the policies of the bucket and of the credentials"))
        }
        "AccessControlListNotSupported" => {
            (Unsupported, Some("the bucket's Object Ownership setting disables ACLs"))
        }
        "InvalidObjectState" => (Archived, Some("the object is archived; restore it first")),
        "BucketAlreadyExists" => (AlreadyExists, Some("another account has a bucket of that name")),
        "PreconditionFailed" => (Changed, None),
        "KeyTooLongError" => (InvalidName, None),
        "KMS.ThrottlingException" => (Throttled, None),
        // MinIO writes `kms:KeyNotFound`, with a 404 that must not be taken for a missing file.
        code if code.starts_with("KMS.") || code == "kms:KeyNotFound" => (
            PermissionDenied,
            Some("check that the KMS key exists in the bucket's region, and that you may use it"),
        ),
        "NotImplemented" => (Unsupported, None),
        "SlowDown" | "Throttling" | "ThrottlingException" => (Throttled, None),
        "RequestTimeout" => (TimedOut, None),
        "InternalError" | "ServiceUnavailable" => (Unavailable, None),
        // The body was truncated or corrupted in transit, so a retry can succeed.
        "IncompleteBody" | "BadDigest" => (Unavailable, None),
        _ if response.status.is_redirection() => (Other, Some("check the region and the endpoint")),
        // The response to HEAD has no body, and therefore no code.
        "" if response.status == StatusCode::FORBIDDEN => {
            (PermissionDenied, Some("check the credentials and their policies"))
        }
        _ => (response.kind_from_status(), None),
    };
    response.into_error(kind, hint)
}

/// The error for a truncated page that does not say where the next page starts.
pub(super) fn missing_continuation() -> Error {
    let message = "the service cut the listing short without saying where to continue";
    Error::new(ErrorKind::InvalidData, message)
}

//! Maps Google Drive's HTTP statuses and error reasons to Wharf errors.

use wharf_core::{Error, ErrorKind};
use wharf_net::http::ErrorResponse;

pub(crate) const FILE_SCOPE_HINT: &str = "with the scope `drive.file`, an app has access only to \
    the items that it created or was given; the scope `drive` covers all of them";

/// Converts an error response.
///
/// Drive also uses 403 for rate limits and for a full account, so the reason decides the kind. See
/// <https://developers.google.com/drive/api/guides/handle-errors>.
pub(crate) fn from_response(response: &ErrorResponse) -> Error {
    let message = response.field("/error/message");
    let reason = response.field("/error/errors/0/reason");
    match (response.status(), &*reason) {
        (403, "rateLimitExceeded" | "userRateLimitExceeded") => {
            response.to_error_of_kind(ErrorKind::Throttled, &message)
        }
        // These quotas take far longer to reset than the retries last.
        (403, "dailyLimitExceeded" | "downloadQuotaExceeded") => {
            response.to_error_of_kind(ErrorKind::Throttled, &message).with_retryable(false)
        }
        (403, "storageQuotaExceeded") => {
            response.to_error_of_kind(ErrorKind::StorageFull, &message)
        }
        // Wharf trashes only folders that list as empty, so the listing has left something out.
        (403, "appNotAuthorizedToChild") => Error::new(
            ErrorKind::DirectoryNotEmpty,
            "the folder contains items that this app is not allowed to see",
        )
        .with_hint(FILE_SCOPE_HINT),
        (403, "appNotAuthorizedToFile") => response.to_error(&message).with_hint(FILE_SCOPE_HINT),
        (403, "insufficientPermissions") => response
            .to_error(&message)
            .with_hint("get a token that has the scope `drive` or `drive.file`"),
        (404, "notFound") => ErrorKind::NotFound.into(),
        // Any other 404 does not prove that the file is missing.
        (404, _) => response.to_error_of_kind(ErrorKind::Other, &message),
        (401, _) => response
            .to_error(&message)
            .with_hint("access tokens expire after an hour; set `refresh_token` to renew them"),
        _ => response.to_error(&message),
    }
}

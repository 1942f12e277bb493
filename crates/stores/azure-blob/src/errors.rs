//! Maps Azure Blob Storage's error codes to Wharf's error kinds and hints.
//!
//! The codes are listed at
//! <https://learn.microsoft.com/rest/api/storageservices/blob-service-error-codes>.

use http::StatusCode;
use wharf_core::{Error, ErrorKind};
use wharf_object_store::ErrorResponse;

const ARCHIVED_HINT: &str = "the blob is archived; rehydrate it first";

/// The error for a blob that is known to be archived without asking the service.
pub(crate) fn archived() -> Error {
    Error::from(ErrorKind::Archived).with_hint(ARCHIVED_HINT)
}

pub(crate) fn map_error(response: ErrorResponse, container: &str, account: &str) -> Error {
    use ErrorKind::*;
    let (kind, hint) = match response.code.as_str() {
        "ContainerNotFound" | "FilesystemNotFound" => {
            let message = format!("the account `{account}` has no container `{container}`");
            return Error::new(NotFound, message)
                .with_hint("check its name, or create it")
                .with_code(response.code);
        }
        // Errors about credentials are the same for blobs and queues.
        code if let Some((kind, hint)) = wharf_azure_auth::explain(code) => (kind, Some(hint)),
        // The request itself was authenticated. Only the copy's source could not be read.
        "CannotVerifyCopySource" if response.status == StatusCode::UNAUTHORIZED => {
            (PermissionDenied, None)
        }
        "BlobAlreadyExists" | "PathAlreadyExists" => (AlreadyExists, None),
        "PathConflict" | "InvalidDestinationPath" => (
            NotADirectory,
            Some("with a hierarchical namespace, a file cannot contain other files"),
        ),
        "InvalidSourceOrDestinationResourceType" | "OperationNotSupportedOnDirectory" => {
            (IsADirectory, None)
        }
        "RequestForbiddenByContainerEncryptionPolicy" => (
            PermissionDenied,
            Some("the container allows only its default scope; set `encryption_scope` to that"),
        ),
        code if code.contains("EncryptionScope") && response.status.is_client_error() => (
            InvalidInput,
            Some("check that the encryption scope exists in this account, and is enabled"),
        ),
        // Committing a block list discards everyone else's uncommitted blocks.
        "InvalidBlockList" => (Changed, Some("another writer replaced the blob during the upload")),
        "InvalidBlobOrBlock" => {
            (InvalidInput, Some("another client may have left uncommitted blocks on this blob"))
        }
        "DirectoryIsNotEmpty" | "DirectoryNotEmpty" => (DirectoryNotEmpty, None),
        "BlobArchived" => (Archived, Some(ARCHIVED_HINT)),
        "BlobBeingRehydrated" => (Archived, Some("its rehydration has not finished yet")),
        "SnapshotsPresent" => {
            (Other, Some("set the option `delete_snapshots=true` to delete its snapshots too"))
        }
        // The body was corrupted in transit, so a retry can succeed.
        "Md5Mismatch" => (Unavailable, None),
        // Only block blobs can be copied synchronously, and not every kind of account has tags.
        "InvalidSourceBlobType" | "BlobTagsNotSupportedForAccountType" => (Unsupported, None),
        "EndpointUnsupportedAccountFeatures" | "HierarchicalNamespaceNotEnabled" => {
            (Unsupported, None)
        }
        "ServerBusy" => (Throttled, None),
        "OperationTimedOut" => (TimedOut, None),
        code if code.starts_with("Lease") => {
            (PermissionDenied, Some("another client holds a lease on the blob"))
        }
        code if code.starts_with("Feature") || code == "APINotImplemented" => (Unsupported, None),
        _ => (response.kind_from_status(), None),
    };
    response.into_error(kind, hint)
}

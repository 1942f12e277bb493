//! Maps Google Cloud Storage's errors to Wharf errors, mostly by reusing the S3 mapping.

use http::StatusCode;
use serde::Deserialize;
use serde_json::Value;
use wharf_core::{Error, ErrorKind};
use wharf_net::http::Response;
use wharf_object_store::{ErrorResponse, s3_api, xml};

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct XmlError {
    code: String,
    message: String,
    /// Only this says which permission is missing, or which argument is invalid.
    details: String,
}

/// Reads an error response of the XML API or of the JSON API.
pub(crate) async fn read_response(response: Response) -> ErrorResponse {
    let status = response.status();
    let body = response.bytes().await.unwrap_or_default();
    if let Ok(document) = serde_json::from_slice::<Value>(&body) {
        let message = document["error"]["message"].as_str().unwrap_or("").to_owned();
        return ErrorResponse { status, message, ..ErrorResponse::default() };
    }
    let XmlError { code, message, details } = xml::parse(&body).unwrap_or_default();
    let message = format!("{message} {details}");
    ErrorResponse { status, code, message, ..ErrorResponse::default() }
}

/// The XML API uses S3's error codes. Only errors about credentials and billing need other hints.
pub(crate) fn map_error(response: ErrorResponse, bucket: &str) -> Error {
    use ErrorKind::*;
    let (kind, hint) = match (response.status, response.code.as_str()) {
        (_, "UserProjectMissing") => {
            (PermissionDenied, "set the option `user_project` to the project that pays")
        }
        (StatusCode::UNAUTHORIZED, _) => (
            Unauthenticated,
            "check that the credentials have not expired, and this machine's clock",
        ),
        (StatusCode::FORBIDDEN, _) if response.message.contains("Cloud KMS") => (
            PermissionDenied,
            "the project's Cloud Storage service agent needs \
             roles/cloudkms.cryptoKeyEncrypterDecrypter on the key",
        ),
        (StatusCode::BAD_REQUEST, _) if response.message.contains("KMS") => (
            InvalidInput,
            "a key must be in the bucket's location, and a moved file keeps its key; \
             set `kms_key_name` to another key, or to `default`",
        ),
        (StatusCode::FORBIDDEN, _) => {
            (PermissionDenied, "check the roles that the credentials have on the bucket")
        }
        // The response to HEAD has no body, and therefore no code.
        (StatusCode::BAD_REQUEST, "") if response.message.trim().is_empty() => (
            response.kind_from_status(),
            "if the bucket is requester pays, check the option `user_project`",
        ),
        _ => return s3_api::map_error(response, bucket),
    };
    response.into_error(kind, Some(hint))
}

/// Whether `error` says that the credentials may not delete the object.
///
/// A write fails in this way if the object exists, since replacing it counts as deleting it.
pub(crate) fn is_delete_denied(error: &Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied
        && error.to_string().contains("storage.objects.delete")
}

/// Reports a write that was denied only because its object exists as `AlreadyExists`.
pub(crate) fn denied_overwrite_as_exists(error: Error) -> Error {
    if is_delete_denied(&error) { ErrorKind::AlreadyExists.into() } else { error }
}

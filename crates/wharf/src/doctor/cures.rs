//! Says what to do about a check that did not pass.

use wharf_core::{Error, ErrorKind};

use super::checks::{CONDITIONAL_WRITE, COPY, DELETE, LIST, MULTIPART, READ, UNUSUAL_NAMES, WRITE};

/// What each cloud calls the right that a check needs.
struct Right {
    check: &'static str,
    s3: &'static str,
    azure: &'static str,
    gcs: &'static str,
}

const AZURE_READER: &str = "the role Storage Blob Data Reader, or a SAS that may read and list";
const AZURE_WRITER: &str =
    "the role Storage Blob Data Contributor, or a SAS that may write and delete";

const RIGHTS: [Right; 7] = [
    Right {
        check: LIST,
        s3: "s3:ListBucket for this prefix",
        azure: AZURE_READER,
        gcs: "storage.objects.list",
    },
    Right { check: WRITE, s3: "s3:PutObject", azure: AZURE_WRITER, gcs: "storage.objects.create" },
    Right {
        check: READ,
        s3: "s3:GetObject, and with KMS kms:Decrypt",
        azure: AZURE_READER,
        gcs: "storage.objects.get",
    },
    Right {
        check: MULTIPART,
        s3: "s3:PutObject, and with KMS kms:Decrypt",
        azure: AZURE_WRITER,
        gcs: "storage.multipartUploads.create",
    },
    Right {
        check: CONDITIONAL_WRITE,
        s3: "s3:PutObject and s3:GetObject",
        azure: AZURE_WRITER,
        gcs: "storage.objects.create and storage.objects.delete",
    },
    Right {
        check: COPY,
        s3: "s3:GetObject and s3:PutObject",
        azure: AZURE_WRITER,
        gcs: "storage.objects.get and storage.objects.create",
    },
    Right {
        check: DELETE,
        s3: "s3:DeleteObject",
        azure: AZURE_WRITER,
        gcs: "storage.objects.delete",
    },
];

/// Returns the cure for `error` in the check called `check`, on the store at `url`.
pub(super) fn cure(check: &str, error: &Error, url: &str) -> Option<String> {
    let general = match (error.kind(), check) {
        (ErrorKind::PermissionDenied, _) => {
            let grant = format!(
                "grant {}",
                right(check, url).unwrap_or("this user access to the directory")
            );
            return Some(match error.hint() {
                Some(hint) => format!("{grant}; {hint}"),
                None => grant,
            });
        }
        (ErrorKind::Cancelled, _) => return None,
        (ErrorKind::Unsupported, CONDITIONAL_WRITE) => {
            return Some("locks and `if_version` refuse to work here; a copy still checks for an existing file".to_owned());
        }
        (ErrorKind::Unsupported, COPY) => "none is needed: copies pass through this machine",
        (ErrorKind::Unsupported, MULTIPART) if error.code().is_none() => {
            "none is needed: each file is sent as one stream"
        }
        (ErrorKind::Unsupported, _) if error.code().is_none() => return None,
        (ErrorKind::Unsupported, _) => {
            "check the option `provider`, and remove the options that it lacks"
        }
        (ErrorKind::Unauthenticated, _) => "check the credentials",
        (ErrorKind::NotFound, _) => "check the URL and the endpoint",
        (_, UNUSUAL_NAMES) => "avoid such names here, or check whether a proxy rewrites URLs",
        _ if error.is_retryable() => "check the endpoint and the network, and try again",
        _ => {
            "check the options, and that the endpoint is a storage service with no proxy that alters requests"
        }
    };
    Some(error.hint().unwrap_or(general).to_owned())
}

fn right(check: &str, url: &str) -> Option<&'static str> {
    let right = RIGHTS.iter().find(|right| right.check == check)?;
    match url.split_once("://")? {
        ("s3", _) => Some(right.s3),
        ("az" | "abfs" | "abfss", _) => Some(right.azure),
        ("gs", _) => Some(right.gcs),
        _ => None,
    }
}

//! The model's rename, which is the Data Lake API's Path Create operation with a source.

use super::State;
use super::call::{Call, Outcome, split_target};
use crate::server::Reply;

/// The Data Lake API's errors are JSON.
fn failure(status: u16, code: &str) -> Reply {
    let body = format!(r#"{{"error":{{"code":"{code}","message":"as scripted"}}}}"#);
    Reply::new(status, body).with("x-ms-error-code", code)
}

pub(super) fn rename(state: &mut State, call: &Call) -> Outcome {
    if !state.is_hierarchical {
        return Err(failure(409, "EndpointUnsupportedAccountFeatures"));
    }
    let header = call.header("x-ms-rename-source");
    let (encoded_path, source_query) = header.split_once('?').unwrap_or((header, ""));
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/%$".contains(&byte);
    if !encoded_path.starts_with('/') || !encoded_path.bytes().all(is_allowed) {
        return Err(failure(400, "InvalidSourceUri"));
    }
    if !call.query("sig").is_empty() && !source_query.contains("sig=") {
        return Err(failure(403, "AuthenticationFailed"));
    }

    let (container, from) = split_target(header);
    let to = &call.key;
    assert_eq!(container, call.container, "the model renames only within a container");
    let Some(source) = state.get(&container, &from) else {
        return Err(failure(404, "SourcePathNotFound"));
    };
    if !call.matches_etag("x-ms-source-if-match", Some(source)) {
        return Err(failure(412, "SourceConditionNotMet"));
    }
    let from_prefix = format!("{from}/");
    if to.starts_with(&from_prefix) {
        return Err(failure(409, "InvalidRenameSourcePath"));
    }
    if state.is_below_file(&container, to) {
        return Err(failure(409, "InvalidDestinationPath"));
    }
    if let Some((parent, _)) = to.rsplit_once('/')
        && state.get(&container, parent).is_none()
    {
        return Err(failure(404, "RenameDestinationParentPathNotFound"));
    }

    let existing = state.get(&container, to);
    if !call.matches_etag("if-match", existing) {
        return Err(failure(412, "ConditionNotMet"));
    }
    if let Some(existing) = existing {
        if call.header("if-none-match") == "*" || (existing.is_dir() && source.is_dir()) {
            return Err(failure(409, "PathAlreadyExists"));
        }
        if existing.is_dir() != source.is_dir() {
            return Err(failure(409, "InvalidSourceOrDestinationResourceType"));
        }
    }

    // Everything keeps its ETag, tier and scope.
    let blobs = &mut state.container(&container).blobs;
    let is_moved = |key: &&String| **key == from || key.starts_with(&from_prefix);
    let moved: Vec<String> = blobs.keys().filter(is_moved).cloned().collect();
    for key in moved {
        let blob = blobs.remove(&key).unwrap();
        blobs.insert(format!("{to}{}", &key[from.len()..]), blob);
    }
    Ok(Reply::new(201, ""))
}

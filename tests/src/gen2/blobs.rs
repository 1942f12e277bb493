//! The model's operations on one blob.

use super::call::{Call, Outcome, failure, split_target};
use super::{Blob, SCOPES, State};
use crate::server::Reply;

pub(super) fn dispatch(state: &mut State, call: &Call) -> Outcome {
    let is_copy = !call.header("x-ms-copy-source").is_empty();
    match (call.request.method.as_str(), call.query("comp")) {
        ("GET" | "HEAD", "") => read(state, call),
        ("GET", "tags") => {
            let tags = &find(state, call)?.tags;
            Ok(Reply::new(200, format!("<Tags><TagSet>{tags}</TagSet></Tags>")))
        }
        ("GET", "blocklist") => list_blocks(state, call),
        ("PUT", "") if is_copy => copy(state, call),
        ("PUT", "") => {
            let blob = Blob::new(call.header("x-ms-blob-type"), call.request.body.clone());
            publish(state, call, with_content_headers(blob, call))
        }
        ("PUT", "block") => put_block(state, call),
        ("PUT", "blocklist") => put_block_list(state, call),
        ("PUT", "properties" | "metadata" | "tags") => update(state, call),
        ("DELETE", "") => delete(state, call),
        _ => Err(failure(400, "InvalidQueryParameterValue")),
    }
}

/// The blob that the request names, or the version of it.
fn find<'a>(state: &'a State, call: &Call) -> Result<&'a Blob, Reply> {
    let mut blob = state.get(&call.container, &call.key);
    let id = call.query("versionid");
    if !id.is_empty() {
        if chrono::DateTime::parse_from_rfc3339(id).is_err() {
            return Err(failure(400, "InvalidQueryParameterValue"));
        }
        let old = state.containers[&call.container].old_versions.get(&call.key);
        let mut versions = old.into_iter().flatten().chain(blob);
        blob = versions.find(|version| version.version_id.as_deref() == Some(id));
    }
    let blob = blob.ok_or_else(|| failure(404, "BlobNotFound"))?;
    call.check_conditions(Some(blob))?;
    Ok(blob)
}

fn read(state: &State, call: &Call) -> Outcome {
    let blob = find(state, call)?;
    let is_head = call.request.method == "HEAD";
    if blob.is_archived() && !is_head {
        return Err(failure(409, "BlobArchived"));
    }
    let size = blob.content.len();
    let mut reply = match parse_range(call.header("range"), size) {
        None => Reply::new(200, blob.content.clone()),
        Some((start, _)) if start >= size => return Err(failure(416, "InvalidRange")),
        Some((start, end)) => Reply::new(206, &blob.content[start..end])
            .with("content-range", format!("bytes {start}-{}/{size}", end - 1)),
    };
    reply.headers.extend(blob.headers.clone());
    for (name, value) in &blob.metadata {
        reply = reply.with(&format!("x-ms-meta-{name}"), value);
    }
    if let Some(scope) = &blob.scope {
        reply = reply.with("x-ms-encryption-scope", scope);
    }
    if let Some(id) = &blob.version_id {
        reply = reply.with("x-ms-version-id", id);
    }
    if state.is_hierarchical {
        reply = reply.with("x-ms-resource-type", blob.resource_type());
    }
    // Get Blob does not report the tier.
    if is_head && blob.blob_type == "BlockBlob" {
        reply = match &blob.tier {
            Some(tier) => reply.with("x-ms-access-tier", tier),
            None => reply.with("x-ms-access-tier", "Hot").with("x-ms-access-tier-inferred", true),
        };
    }
    Ok(reply
        .with("etag", &blob.etag)
        .with("last-modified", blob.modified.to_rfc2822())
        .with("x-ms-blob-type", &blob.blob_type)
        .with("x-ms-server-encrypted", true))
}

/// Returns the start and the exclusive end of `bytes=start-last`.
fn parse_range(header: &str, size: usize) -> Option<(usize, usize)> {
    let (start, last) = header.strip_prefix("bytes=")?.split_once('-')?;
    let end = last.parse().map_or(size, |last: usize| size.min(last.saturating_add(1)));
    Some((start.parse().unwrap(), end))
}

fn with_content_headers(mut blob: Blob, call: &Call) -> Blob {
    blob.headers = call.headers_after("x-ms-blob-");
    blob.headers.remove("type");
    blob.headers.entry("content-type".to_owned()).or_insert("application/octet-stream".to_owned());
    blob
}

/// The scope that a write gets.
fn scope_of(state: &State, call: &Call) -> Result<Option<String>, Reply> {
    let container = &state.containers[&call.container];
    let Some(scope) = call.optional_header("x-ms-encryption-scope") else {
        return Ok(container.default_scope.clone());
    };
    if !SCOPES.contains(&scope.as_str()) {
        return Err(failure(400, "EncryptionScopeNotAvailable"));
    }
    if container.denies_scope_override && container.default_scope.as_ref() != Some(&scope) {
        return Err(failure(403, "RequestForbiddenByContainerEncryptionPolicy"));
    }
    Ok(Some(scope))
}

/// Stores `blob` with the request's metadata, tags, tier and scope.
fn publish(state: &mut State, call: &Call, mut blob: Blob) -> Outcome {
    let existing = state.get(&call.container, &call.key);
    call.check_conditions(existing)?;
    if existing.is_some_and(|existing| existing.blob_type != blob.blob_type) {
        return Err(failure(409, "InvalidBlobType"));
    }
    let metadata = call.headers_after("x-ms-meta-");
    if !metadata.is_empty() {
        blob.metadata = metadata;
    }
    blob.tags.clear();
    for (name, value) in url::form_urlencoded::parse(call.header("x-ms-tags").as_bytes()) {
        blob.tags += &format!("<Tag><Key>{name}</Key><Value>{value}</Value></Tag>");
    }
    blob.scope = scope_of(state, call)?;
    blob.tier = call.optional_header("x-ms-access-tier");
    if let Some(tier) = &blob.tier {
        let is_real_dir = state.is_hierarchical && blob.is_dir();
        let is_known = ["Hot", "Cool", "Cold", "Archive"].contains(&tier.as_str());
        if !is_known || blob.blob_type != "BlockBlob" || is_real_dir {
            return Err(failure(400, "InvalidHeaderValue"));
        }
    }
    let etag = state.store(&call.container, &call.key, blob)?;
    Ok(Reply::new(201, "").with("etag", etag))
}

fn copy_source(state: &State, call: &Call) -> Result<Blob, Reply> {
    let address = call.header("x-ms-copy-source").strip_prefix("http://").unwrap();
    let (container, key) = split_target(&address[address.find('/').unwrap()..]);
    let Some(source) = state.get(&container, &key) else {
        return Err(failure(404, "CannotVerifyCopySource"));
    };
    if !call.matches_etag("x-ms-source-if-match", Some(source)) {
        return Err(failure(412, "SourceConditionNotMet"));
    }
    if source.is_archived() {
        return Err(failure(409, "BlobArchived"));
    }
    Ok(source.clone())
}

/// Copy Blob From URL, or Copy Blob, which finishes at once here.
fn copy(state: &mut State, call: &Call) -> Outcome {
    let source = copy_source(state, call)?;
    let is_synchronous = call.header("x-ms-requires-sync") == "true";
    if is_synchronous && source.blob_type != "BlockBlob" {
        return Err(failure(409, "InvalidSourceBlobType"));
    }
    if !is_synchronous && !call.header("x-ms-encryption-scope").is_empty() {
        return Err(failure(400, "UnsupportedHeader"));
    }
    publish(state, call, source)
}

fn check_accepts_blocks(state: &State, call: &Call) -> Result<(), Reply> {
    match state.get(&call.container, &call.key) {
        Some(blob) if blob.blob_type != "BlockBlob" => Err(failure(409, "InvalidBlobType")),
        Some(blob) if blob.is_archived() => Err(failure(409, "BlobArchived")),
        _ => Ok(()),
    }
}

fn put_block(state: &mut State, call: &Call) -> Outcome {
    check_accepts_blocks(state, call)?;
    let mut block = Blob::new("", call.request.body.clone());
    if !call.header("x-ms-copy-source").is_empty() {
        let content = copy_source(state, call)?.content;
        let (start, end) = parse_range(call.header("x-ms-source-range"), content.len()).unwrap();
        block.content = content[start..end].to_vec();
    }
    block.scope = scope_of(state, call)?;
    let blocks = state.container(&call.container).blocks.entry(call.key.clone()).or_default();
    blocks.insert(call.query("blockid").to_owned(), block);
    Ok(Reply::new(201, ""))
}

fn put_block_list(state: &mut State, call: &Call) -> Outcome {
    call.check_conditions(state.get(&call.container, &call.key))?;
    check_accepts_blocks(state, call)?;
    let scope = scope_of(state, call)?;
    let staged = state.containers[&call.container].blocks.get(&call.key);
    let mut blob = with_content_headers(Blob::new("BlockBlob", ""), call);
    for element in call.request.text().split("<Latest>").skip(1) {
        let id = element.split('<').next().unwrap();
        let Some(block) = staged.and_then(|blocks| blocks.get(id)) else {
            return Err(failure(400, "InvalidBlockList"));
        };
        if block.scope != scope {
            return Err(failure(409, "BlobCustomerSpecifiedEncryptionMismatch"));
        }
        blob.content.extend(&block.content);
    }
    publish(state, call, blob)
}

fn list_blocks(state: &State, call: &Call) -> Outcome {
    let staged = state.containers[&call.container].blocks.get(&call.key);
    if staged.is_none() {
        find(state, call)?;
    }
    let mut blocks = String::new();
    for (id, block) in staged.into_iter().flatten() {
        blocks += &format!("<Block><Name>{id}</Name><Size>{}</Size></Block>", block.content.len());
    }
    let body = format!("<BlockList><UncommittedBlocks>{blocks}</UncommittedBlocks></BlockList>");
    Ok(Reply::new(200, body))
}

fn update(state: &mut State, call: &Call) -> Outcome {
    let mut blob = find(state, call)?.clone();
    match call.query("comp") {
        "tags" => {
            let document = call.request.text();
            let tags = document.split_once("<TagSet>").unwrap().1.split_once("</TagSet>");
            blob.tags = tags.unwrap().0.to_owned();
            // Tags do not change the ETag.
            state.container(&call.container).blobs.insert(call.key.clone(), blob);
            return Ok(Reply::new(204, ""));
        }
        _ if blob.is_archived() => return Err(failure(409, "BlobArchived")),
        "metadata" if scope_of(state, call)? != blob.scope => {
            return Err(failure(409, "BlobUsesCustomerSpecifiedEncryption"));
        }
        "metadata" => blob.metadata = call.headers_after("x-ms-meta-"),
        _ => blob = with_content_headers(blob, call),
    }
    let etag = state.store(&call.container, &call.key, blob)?;
    Ok(Reply::new(200, "").with("etag", etag))
}

fn delete(state: &mut State, call: &Call) -> Outcome {
    find(state, call)?;
    let prefix = format!("{}/", call.key);
    let mut keys = state.containers[&call.container].blobs.keys();
    if state.is_hierarchical && keys.any(|key| key.starts_with(&prefix)) {
        return Err(failure(409, "DirectoryIsNotEmpty"));
    }
    state.remove(&call.container, &call.key);
    Ok(Reply::new(202, ""))
}

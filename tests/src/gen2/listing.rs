//! The model's List Blobs operation.

use super::call::{Call, Outcome, failure};
use super::{Blob, State};
use crate::server::Reply;

pub(super) fn list(state: &State, call: &Call) -> Outcome {
    let prefix = call.query("prefix");
    if state.is_below_file(&call.container, prefix) {
        return Err(failure(409, "PathConflict"));
    }
    let with_versions = call.query("include").contains("versions");
    if with_versions && state.is_hierarchical {
        return Err(failure(400, "FeatureNotYetSupportedForHierarchicalNamespaceAccounts"));
    }

    let container = &state.containers[&call.container];
    let mut blobs = Vec::new();
    if with_versions {
        for (key, versions) in &container.old_versions {
            blobs.extend(versions.iter().map(|blob| (key, blob, false)));
        }
    }
    blobs.extend(container.blobs.iter().map(|(key, blob)| (key, blob, true)));

    let is_delimited = call.query("delimiter") == "/";
    let mut entries = Vec::new();
    for (key, blob, is_current) in blobs {
        let Some(rest) = key.strip_prefix(prefix) else { continue };
        if is_delimited && let Some((first, _)) = rest.split_once('/') {
            entries.push(prefix_entry(format!("{prefix}{first}/")));
        } else if is_delimited && state.is_hierarchical && blob.is_dir() {
            entries.push(prefix_entry(format!("{key}/")));
        } else {
            entries.push((key.clone(), blob_element(state, key, blob, is_current)));
        }
    }
    // With a hierarchical namespace, `/` sorts before every other character.
    let sort_key =
        |name: &str| if state.is_hierarchical { name.replace('/', "\0") } else { name.to_owned() };
    // The sort is stable, so a blob's versions stay oldest first.
    entries.sort_by_cached_key(|(name, _)| sort_key(name));
    entries.dedup();

    // A marker is a name and how many of its versions were sent, so it survives deletions.
    let (skipped, marker) = call.query("marker").split_once('!').unwrap_or(("0", ""));
    let first_of =
        |name: &str| entries.partition_point(|entry| sort_key(&entry.0) < sort_key(name));
    let start = entries.len().min(first_of(marker) + skipped.parse::<usize>().unwrap());
    let limit = call.query("maxresults").parse().unwrap_or(usize::MAX).min(state.page_size);
    let end = entries.len().min(start + limit);
    let next_marker = match entries.get(end) {
        Some((name, _)) => format!("{}!{}", end - first_of(name), escape(name)),
        None => String::new(),
    };

    let elements: String = entries[start..end].iter().map(|entry| entry.1.as_str()).collect();
    let body = format!(
        "<EnumerationResults><Blobs>{elements}</Blobs>\
         <NextMarker>{next_marker}</NextMarker></EnumerationResults>"
    );
    Ok(Reply::new(200, body))
}

fn prefix_entry(name: String) -> (String, String) {
    let element = format!("<BlobPrefix><Name>{}</Name></BlobPrefix>", escape(&name));
    (name, element)
}

fn blob_element(state: &State, key: &str, blob: &Blob, is_current: bool) -> String {
    let mut version = String::new();
    if let Some(id) = &blob.version_id {
        version = format!("<VersionId>{id}</VersionId>");
        if is_current {
            version += "<IsCurrentVersion>true</IsCurrentVersion>";
        }
    }

    let mut properties = format!(
        "<Last-Modified>{}</Last-Modified><Etag>{}</Etag><Content-Length>{}</Content-Length>",
        blob.modified.to_rfc2822(),
        blob.etag.trim_matches('"'),
        blob.content.len()
    );
    if state.is_hierarchical {
        properties += &format!("<ResourceType>{}</ResourceType>", blob.resource_type());
    }
    if let Some(tier) = &blob.tier {
        properties += &format!("<AccessTier>{tier}</AccessTier>");
    } else if blob.blob_type == "BlockBlob" {
        properties += "<AccessTier>Hot</AccessTier><AccessTierInferred>true</AccessTierInferred>";
    }

    let mut metadata = String::new();
    for (name, value) in &blob.metadata {
        metadata += &format!("<{name}>{}</{name}>", escape(value));
    }
    format!(
        "<Blob><Name>{}</Name>{version}<Properties>{properties}</Properties>\
         <Metadata>{metadata}</Metadata></Blob>",
        escape(key)
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

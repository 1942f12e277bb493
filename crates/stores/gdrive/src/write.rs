//! Uploads a file with Drive's resumable upload protocol.
//!
//! A file that is replaced keeps its id, and therefore its sharing settings and history. See
//! <https://developers.google.com/drive/api/guides/manage-uploads#resumable>.

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use wharf_bytes::digest::{self, Hasher};
use wharf_bytes::{Chunk, Chunks};
use wharf_core::backend::Body;
use wharf_core::{Algorithm, Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Request, Response, Url, parse_json};
use wharf_store_util::none_if_missing;

use crate::api::{Api, ITEM_FIELDS, Item};
use crate::delete::delete_item;
use crate::server::Server;

/// Drive requires a multiple of 256 KiB.
const CHUNK_SIZE: usize = 4 << 20;

enum UploadStatus {
    /// Drive has stored the first `received` bytes, and expects more.
    Incomplete {
        received: u64,
    },
    Complete(Box<Item>),
}

/// Uploads `body` to `path`. `existing_id` is the id of the file to replace, if there is one.
pub(crate) async fn upload(
    server: &Server,
    path: &Path,
    body: Body,
    existing_id: Option<&str>,
) -> Result<Stat> {
    let api = &server.api;
    let parent_id = server.parent_id(path).await?;
    let mut chunks = Chunks::new(body, CHUNK_SIZE);
    let session_url = start_session(api, &parent_id, path.name(), existing_id).await?;

    let mut md5 = Hasher::new(Algorithm::Md5).ok_or(ErrorKind::Unsupported)?;
    let item = loop {
        let chunk = chunks.next().await?;
        md5.update(&chunk.bytes);
        match send_chunk(api, &session_url, &chunk).await? {
            UploadStatus::Incomplete { .. } => {}
            UploadStatus::Complete(item) if chunk.is_last => break item,
            UploadStatus::Complete(_) => {
                return Err(Error::new(ErrorKind::InvalidData, "Drive ended the upload early"));
            }
        }
    };

    let stat = item.stat()?;
    if let Some(stored) = stat.checksum() {
        digest::check(stored, &md5.finish())?;
    }
    if existing_id.is_none() {
        server.recent_items.put(path, *item);
        delete_older_duplicates(api, &parent_id, path.name()).await?;
    }
    Ok(stat)
}

/// Starts an upload session, and returns the URL to send the content to.
async fn start_session(
    api: &Api,
    parent_id: &str,
    name: &str,
    existing_id: Option<&str>,
) -> Result<Url> {
    let (request, metadata) = match existing_id {
        Some(id) => (api.request("PATCH", &format!("upload/drive/v3/files/{id}")), json!({})),
        None => {
            let metadata = json!({ "name": name, "parents": [parent_id] });
            (api.request("POST", "upload/drive/v3/files"), metadata)
        }
    };
    let request =
        request.query("uploadType", "resumable").query("fields", ITEM_FIELDS).json(&metadata);
    let response = api.session.send(&request).await?;

    // The content must not be sent to any other host.
    if let Some(location) = response.header("location")
        && let Ok(url) = Url::parse(location)
        && url.origin() == api.base_url.origin()
    {
        return Ok(url);
    }
    Err(Error::new(ErrorKind::InvalidData, "Drive did not return an upload URL on its own host"))
}

/// Concurrent writers can each create a file with the same name. All of them keep the newest file
/// and delete the others, so they agree on which one survives.
async fn delete_older_duplicates(api: &Api, parent_id: &str, name: &str) -> Result<()> {
    let mut files = api.children(parent_id, Some(name)).await?;
    files.retain(|item| item.stat().is_ok_and(|stat| stat.is_file()));
    let _newest = files.pop();
    for older in files.iter().rev() {
        // Another writer may have deleted it first.
        none_if_missing(delete_item(api, older, parent_id).await)?;
    }
    Ok(())
}

/// Sends one chunk, with retries. A retry asks how much has arrived, and sends only the rest.
async fn send_chunk(api: &Api, session_url: &Url, chunk: &Chunk) -> Result<UploadStatus> {
    let has_tried = AtomicBool::new(false);
    let attempt = || async {
        // Starting from the chunk's end sends no bytes, which only queries the status.
        let is_retry = has_tried.swap(true, Ordering::Relaxed);
        let start = if is_retry { chunk.end() } else { chunk.offset };
        let mut status = put_from(api, session_url, chunk, start).await?;

        if let UploadStatus::Incomplete { received } = status
            && (chunk.offset..chunk.end()).contains(&received)
        {
            status = put_from(api, session_url, chunk, received).await?;
        }
        if let UploadStatus::Incomplete { received } = status
            && (received != chunk.end() || chunk.is_last)
        {
            let message = "Drive did not accept all of the uploaded data";
            return Err(Error::new(ErrorKind::Unavailable, message));
        }
        Ok(status)
    };
    api.session.retrying(attempt).await
}

/// Sends the part of `chunk` from the file offset `start` onwards, without retries.
async fn put_from(api: &Api, session_url: &Url, chunk: &Chunk, start: u64) -> Result<UploadStatus> {
    let bytes = chunk.bytes.slice((start - chunk.offset) as usize..);
    let range =
        if bytes.is_empty() { "*".to_owned() } else { format!("{start}-{}", chunk.end() - 1) };
    // The total size is known only at the last chunk, and sending it completes the upload.
    let total = if chunk.is_last { chunk.end().to_string() } else { "*".to_owned() };
    let request = Request::new("PUT", session_url.clone())
        .header("content-range", format!("bytes {range}/{total}"))
        .body(bytes);
    parse_status(api.session.send_once(&request).await?).await
}

async fn parse_status(response: Response) -> Result<UploadStatus> {
    if response.status().is_success() {
        let item = parse_json(&response.bytes().await?)?;
        return Ok(UploadStatus::Complete(item));
    }
    // This is a 308 with `Range: bytes=0-LAST`, or without that header if nothing has arrived.
    let last_byte =
        response.header("range").and_then(|range| range.rsplit('-').next()?.parse::<u64>().ok());
    let received = last_byte.map_or(0, |last_byte| last_byte.saturating_add(1));
    Ok(UploadStatus::Incomplete { received })
}

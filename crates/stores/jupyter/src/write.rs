//! Uploads a file: with one request if it fits in a chunk, and otherwise through a temporary file.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use wharf_bytes::{Chunk, Chunks};
use wharf_core::backend::{Body, WriteOptions};
use wharf_core::{Path, Result, Stat};
use wharf_tree as tree;
use wharf_tree::{StagedFile, Tree};

use crate::server::Server;

/// The same size that JupyterLab uploads, so proxies in front of a server can be expected to allow
/// it.
const CHUNK_SIZE: usize = 1 << 20;

/// The API numbers chunks from 1, except that the last one has this number.
const LAST_CHUNK_NUMBER: i64 = -1;

pub(crate) async fn upload(
    server: &Arc<Server>,
    path: &Path,
    body: Body,
    options: &WriteOptions,
) -> Result<Stat> {
    let mut chunks = Chunks::new(body, CHUNK_SIZE);
    let first = chunks.next().await?;
    if first.is_last {
        tree::prepare(&**server, path, &options.condition).await?;
        return server.put_model(path, &file_model(&first)).await;
    }
    // The server appends each chunk in place, so readers of `path` would see a partial file.
    // With `atomic=false` they may, and the first chunk truncates `path` itself.
    let staged = StagedFile::begin(server.clone(), path, options).await?;
    let written = upload_chunks(server, &staged.temp, first, chunks).await;
    staged.finish(written, &server.cleaner).await
}

/// The type is always `file`. The server would validate and reformat a `notebook`.
fn file_model(chunk: &Chunk) -> Value {
    json!({ "type": "file", "format": "base64", "content": BASE64_STANDARD.encode(&chunk.bytes) })
}

/// Uploads `first` and then `rest` to `path`, and returns the total size.
async fn upload_chunks(
    server: &Server,
    path: &Path,
    first: Chunk,
    mut rest: Chunks,
) -> Result<u64> {
    let mut chunk = first;
    loop {
        append_chunk(server, path, &chunk).await?;
        if chunk.is_last {
            return Ok(chunk.end());
        }
        chunk = rest.next().await?;
    }
}

async fn append_chunk(server: &Server, path: &Path, chunk: &Chunk) -> Result<()> {
    let mut model = file_model(chunk);
    model["chunk"] = if chunk.is_last {
        json!(LAST_CHUNK_NUMBER)
    } else {
        json!(chunk.offset / CHUNK_SIZE as u64 + 1)
    };
    let request = server.contents_request("PUT", path).json(&model);

    let has_tried = AtomicBool::new(false);
    let attempt = || async {
        // If only the response was lost, the file has grown, and a retry would append the chunk
        // twice. The first chunk is safe to repeat, because it truncates the file.
        let is_retry = has_tried.swap(true, Ordering::Relaxed);
        if is_retry && chunk.offset > 0 && server.lstat(path).await?.size() != chunk.offset {
            return Ok(());
        }
        server.session.fetch_once(&request).await?;
        Ok(())
    };
    server.session.retrying(attempt).await
}

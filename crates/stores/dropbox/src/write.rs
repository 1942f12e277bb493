//! Uploads a file: with one request if it fits in a block, and otherwise with an upload session.

use bytes::Bytes;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use wharf_bytes::digest::Hasher;
use wharf_bytes::{Chunk, Chunks};
use wharf_core::backend::Body;
use wharf_core::{Algorithm, Error, ErrorKind, Path, Result, Stat};
use wharf_store_util::none_if_missing;
use wharf_tree::{check_not_dir, check_spelling};

use crate::errors::correct_offset;
use crate::metadata::Metadata;
use crate::server::{Server, api_path};

/// How much one request uploads. Dropbox stores files in blocks of this size.
const BLOCK_SIZE: usize = 4 << 20;

/// What a commit does if the path already exists.
#[derive(Clone, Copy)]
pub(crate) enum WriteMode {
    /// Fail with a conflict.
    Add,
    Overwrite,
}

struct Upload<'a> {
    server: &'a Server,
    /// The content hash of the blocks so far.
    hasher: Hasher,
    /// `None` until a session has been started, and always for a file of one block.
    session_id: Option<String>,
}

#[derive(Deserialize)]
struct StartedSession {
    session_id: String,
}

fn new_hasher() -> Result<Hasher> {
    Hasher::new(Algorithm::Dropbox).ok_or_else(|| ErrorKind::Unsupported.into())
}

fn hex_digest(hasher: Hasher) -> String {
    hasher.finish().iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) async fn upload(
    server: &Server,
    path: &Path,
    body: Body,
    mode: WriteMode,
) -> Result<Stat> {
    let mut upload = Upload { server, hasher: new_hasher()?, session_id: None };
    let mut blocks = Chunks::new(body, BLOCK_SIZE);
    let last_block = loop {
        let block = blocks.next().await?;
        upload.hasher.update(&block.bytes);
        // A file of one block needs no session. Its content is sent with the commit.
        let is_only_block = block.offset == 0 && block.is_last;
        if !is_only_block {
            upload.append(&block).await?;
        }
        if block.is_last {
            break block;
        }
    };

    let stored = match upload.commit(path, &last_block, mode).await {
        Ok(stored) => stored,
        Err(error) => upload.recover_commit(path, &last_block, error).await?,
    };
    // Dropbox reports no conflict if the same content exists under a name in another case.
    check_spelling(path, &stored.name)?;
    if !upload.matches(&stored) {
        let message = "the content hash that Dropbox reports does not match the uploaded data";
        return Err(Error::new(ErrorKind::InvalidData, message));
    }
    Ok(stored.stat())
}

impl Upload<'_> {
    /// Sends one request, with the hash of `bytes` so that Dropbox refuses them if they are damaged.
    async fn send<T: DeserializeOwned>(
        &self,
        route: &str,
        mut argument: Value,
        bytes: Bytes,
    ) -> Result<T> {
        if !bytes.is_empty() {
            let mut hasher = new_hasher()?;
            hasher.update(&bytes);
            argument["content_hash"] = hex_digest(hasher).into();
        }
        let request = self
            .server
            .content_request(route, &argument)
            .await?
            .header("content-type", "application/octet-stream")
            .body(bytes);
        self.server.content_session.json(&request).await
    }

    /// Adds `block` to the session. The first block starts it.
    async fn append(&mut self, block: &Chunk) -> Result<()> {
        let Some(session_id) = &self.session_id else {
            let started: StartedSession =
                self.send("upload_session/start", json!({}), block.bytes.clone()).await?;
            self.session_id = Some(started.session_id);
            return Ok(());
        };
        let mut offset = block.offset;
        while offset < block.end() {
            let argument = json!({ "cursor": { "session_id": session_id, "offset": offset } });
            let rest = block.bytes.slice((offset - block.offset) as usize..);
            let result = self.send::<Value>("upload_session/append_v2", argument, rest).await;
            let Err(error) = result else { break };
            let Some(received) = correct_offset(&error) else { return Err(error) };
            // Earlier blocks are no longer in memory, so they cannot be sent again.
            if received <= offset || received > block.end() {
                let message =
                    format!("Dropbox has {received} bytes of the upload, but should have {offset}");
                return Err(Error::new(ErrorKind::InvalidData, message)
                    .with_hint("nothing was stored, so write the file again"));
            }
            // All or part of an earlier attempt arrived, although its connection failed.
            offset = received;
        }
        Ok(())
    }

    /// Makes the file appear at `path`.
    async fn commit(&self, path: &Path, last_block: &Chunk, mode: WriteMode) -> Result<Metadata> {
        let mode = match mode {
            WriteMode::Add => "add",
            WriteMode::Overwrite => "overwrite",
        };
        // `mute` keeps the user's Dropbox clients from showing a notification.
        let commit = json!({ "path": api_path(path), "mode": mode, "mute": true });
        let _permit = self.server.write_permits.acquire().await;
        let Some(session_id) = &self.session_id else {
            return self.send("upload", commit, last_block.bytes.clone()).await;
        };
        let cursor = json!({ "session_id": session_id, "offset": last_block.end() });
        let argument = json!({ "cursor": cursor, "commit": commit });
        self.send("upload_session/finish", argument, Bytes::new()).await
    }

    /// Checks whether a commit that failed with `error` really did fail, or can be repeated.
    async fn recover_commit(
        &self,
        path: &Path,
        last_block: &Chunk,
        error: Error,
    ) -> Result<Metadata> {
        let Ok(Some(existing)) = none_if_missing(self.server.metadata(path).await) else {
            return Err(error);
        };
        check_spelling(path, &existing.name)?;
        check_not_dir(&existing.stat())?;
        if self.matches(&existing) {
            // An earlier attempt succeeded, and only its response was lost.
            return Ok(existing);
        }
        if error.kind() == ErrorKind::AlreadyExists {
            // Another writer created the file during the upload. The last writer wins.
            return self.commit(path, last_block, WriteMode::Overwrite).await;
        }
        Err(error)
    }

    /// Returns whether `stored` has the content that was uploaded.
    fn matches(&self, stored: &Metadata) -> bool {
        stored.content_hash == Some(hex_digest(self.hasher.clone()))
    }
}

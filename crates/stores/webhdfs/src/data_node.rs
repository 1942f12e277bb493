//! Downloads and uploads file contents, which the name node redirects to a data node.
//!
//! The data node's URL comes from the redirect itself. The parameter `noredirect` would put it in a
//! JSON body, but older clusters and gateways ignore that parameter.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use wharf_bytes::Spill;
use wharf_core::backend::{Body, WriteOptions};
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_hadoop as hadoop;
use wharf_net::http::{Request, Response, Url, encode_path};
use wharf_tree::{OpenMode, RangeRequest, StagedFile, WritableStore};

use crate::server::Server;

/// Starts the download. `wharf_tree::read` calls this again to resume after a failure.
pub(crate) async fn open_range(request: RangeRequest<Server>) -> Result<Body> {
    let server = &request.tree;
    let path = &request.path;
    let offset = request.range.start;
    let size = request.range.end - offset;
    let open = server
        .request("GET", "OPEN", path)
        .query("offset", offset)
        .query("length", size)
        .without_following_redirects();

    let attempt = || async {
        let response = server.session.send_once(&open).await?;
        // The HttpFS gateway sends the content itself.
        if response.status().is_success() {
            return Ok(response);
        }
        let url = data_node_url(server, &response, path)?;
        server.session.send_once(&Request::new("GET", url)).await
    };
    let response = server.session.retrying(attempt).await?;
    // The data node is sending the blocks of the file that it opened. If that is still the expected
    // version now, it cannot change during the read.
    request.check().await?;
    response.into_range(0..size)
}

/// Writes `body` to the file of `staged`, and returns the number of bytes written.
pub(crate) async fn upload(
    server: &Arc<Server>,
    staged: &StagedFile<Server>,
    body: Body,
    options: &WriteOptions,
) -> Result<u64> {
    // Buffer the whole body, so that a retry can send it to another data node.
    let content = Spill::of(body).await?;
    let mode = hadoop::file_mode(staged.old.as_ref(), options.mode);
    let uploads = AtomicU32::new(0);
    let create = |open_mode| create(server, staged, &content, mode, open_mode, &uploads);
    match staged.open_with(create).await {
        // This must not be taken for another writer's file, which a copy would leave as it is.
        Err(error) if error.kind() == ErrorKind::AlreadyExists && uploads.load(Relaxed) > 1 => {
            let message =
                "the upload was interrupted, and the file that is there now may be its own";
            return Err(Error::new(ErrorKind::Other, message));
        }
        result => result?,
    }

    if let Some(time) = options.modified {
        staged.check_attributes_set(server.set_modified(&staged.temp, time).await)?;
    }
    Ok(content.size())
}

/// Creates the file of `staged`, with `content` and the Unix `mode`. `uploads` counts the requests
/// that are sent to a data node.
async fn create(
    server: &Arc<Server>,
    staged: &StagedFile<Server>,
    content: &Spill,
    mode: u32,
    open_mode: OpenMode,
    uploads: &AtomicU32,
) -> Result<()> {
    let create = server
        .request("PUT", "CREATE", &staged.temp)
        .query("overwrite", open_mode == OpenMode::Truncate)
        .query("permission", format!("{mode:o}"))
        .without_following_redirects();

    let attempt = || async {
        let redirect = server.session.send_once(&create).await?;
        let url = data_node_url(server, &redirect, &staged.temp)?;
        uploads.fetch_add(1, Relaxed);
        let put = Request::new("PUT", url)
            .header("content-type", "application/octet-stream")
            .body(content.clone());
        let server = server.clone();
        let send = async move {
            server.session.fetch_once(&put).await?;
            Ok(())
        };
        // A busy data node queues the request, and creates the file even if we have disconnected.
        // `create_with` lets a cancelled write wait for that, and then remove the file.
        staged.create_with(send).await
    };
    server.session.retrying(attempt).await
}

/// Returns the URL to which the name node redirects a request about `path`.
fn data_node_url(server: &Server, redirect: &Response, path: &Path) -> Result<Url> {
    let location = match redirect.headers().get("location") {
        // The path in it may not be ASCII.
        Some(location) if redirect.status().is_redirection() => {
            String::from_utf8_lossy(location.as_bytes())
        }
        _ => {
            let status = redirect.status();
            let message = format!("the server returned {status}, and did not name a data node");
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
    };
    let mut url = match server.endpoint.join(&location) {
        // Never downgrade from HTTPS to HTTP.
        Ok(url) if url.scheme() == "https" || url.scheme() == server.endpoint.scheme() => url,
        _ => {
            let message = "the data node's URL is malformed or insecure";
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
    };
    // Java composes letters and accents (Unicode NFC) when it builds the URL, which can turn the
    // path into that of another file. Restore the original.
    if !path.as_str().is_ascii()
        && let Some((prefix, _)) = url.path().split_once("/webhdfs/v1/")
    {
        url.set_path(&format!("{prefix}/webhdfs/v1/{}", encode_path(path.as_str())));
    }
    Ok(url)
}

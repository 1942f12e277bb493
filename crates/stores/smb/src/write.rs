//! Uploads a body to a file on an SMB share.

use futures::TryStreamExt;
use wharf_core::backend::{Body, WriteOptions};
use wharf_core::{Error, Result};
use wharf_tree::{OpenMode, StagedFile, WritableStore};

use crate::connection::Share;
use crate::server::Server;

/// Writes `body` to the file of `staged`, and returns the number of bytes written.
pub(crate) async fn upload(
    server: &Server,
    staged: &StagedFile<Server>,
    mut body: Body,
    options: &WriteOptions,
) -> Result<u64> {
    let path = &staged.temp;
    if staged.is_in_place() && staged.old.is_some() {
        server.check_spelling(path).await?;
    }
    let open = |mode| {
        server.with_share(move |share: Share| async move {
            let Share { tree, connection, .. } = share;
            match mode {
                OpenMode::CreateNew => {
                    tree.create_file_writer_exclusive(connection, path.as_str()).await
                }
                OpenMode::Truncate => tree.create_file_writer(connection, path.as_str()).await,
            }
        })
    };
    let mut file = staged.open_with(open).await?;

    let mut size = 0;
    let write_all = async {
        while let Some(chunk) = body.try_next().await? {
            size += chunk.len() as u64;
            file.write_chunk(&chunk).await.map_err(|error| server.convert_error(error))?;
        }
        Ok::<_, Error>(())
    };
    if let Err(error) = write_all.await {
        // Close the file, because the caller cannot delete it while it is open.
        let _ = file.abort().await;
        return Err(error);
    }
    file.finish().await.map_err(|error| server.convert_error(error))?;

    if let Some(time) = options.modified {
        staged.check_attributes_set(server.set_modified(path, time).await)?;
    }
    Ok(size)
}

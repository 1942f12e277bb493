//! Uploads a body to a file in HDFS, and sets its mode and modification time.

use futures::TryStreamExt;
use hdfs_native::Client;
use wharf_core::Result;
use wharf_core::backend::{Body, WriteOptions};
use wharf_hadoop as hadoop;
use wharf_tree::{OpenMode, StagedFile, WritableStore};

use crate::server::{Server, remote_path};

/// The size of one timed write. It is limited so that only a stalled upload times out, and not a
/// slow one.
const WRITE_SIZE: usize = 1 << 20;

/// Writes `body` to the file of `staged`, and returns the number of bytes written.
pub(crate) async fn upload(
    server: &Server,
    staged: &StagedFile<Server>,
    mut body: Body,
    options: &WriteOptions,
) -> Result<u64> {
    let mode = hadoop::file_mode(staged.old.as_ref(), options.mode);
    let open = |open_mode| {
        server.with_client(move |client: Client| async move {
            let create_options = hdfs_native::WriteOptions::default()
                .permission(mode)
                .overwrite(open_mode == OpenMode::Truncate);
            client.create(&remote_path(&staged.temp), create_options).await
        })
    };
    let mut writer = staged.open_with(open).await?;

    let mut size = 0;
    while let Some(mut chunk) = body.try_next().await? {
        size += chunk.len() as u64;
        while !chunk.is_empty() {
            let bytes = chunk.split_to(chunk.len().min(WRITE_SIZE));
            server.with_timeout(writer.write_bytes(bytes)).await?;
        }
    }
    if options.durable && size > 0 {
        server.with_timeout(writer.hsync()).await?;
    }
    server.with_timeout(writer.close()).await?;

    if let Some(time) = options.modified {
        staged.check_attributes_set(server.set_modified(&staged.temp, time).await)?;
    }
    Ok(size)
}

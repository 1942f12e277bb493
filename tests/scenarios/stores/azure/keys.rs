//! Tests blob names that are not valid paths.

use wharf::backend::ReadOptions;
use wharf::{ErrorKind, Result};
use wharf_tests::gen2::{Account, Blob};
use wharf_tests::{fails, tree};

use super::start;

#[tokio::test]
async fn a_name_with_an_empty_segment_is_read_and_deleted_exactly() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    for key in ["a/b", "a//b", "/a/b"] {
        account.put(key, Blob::new("BlockBlob", key));
    }
    let backend = root.store().backend()?;

    for key in ["a//b", "/a/b"] {
        let (store, path) = backend.open_key(key).await?;
        let download = store.read(&path, ReadOptions::default()).await?;
        assert_eq!(download.body.into_bytes().await?, key);
        backend.delete_key(key).await?;
        fails(backend.open_key(key).await, ErrorKind::NotFound, "");
    }

    assert_eq!(tree(&root).await, ["a/", "a/b"]);
    Ok(())
}

#[tokio::test]
async fn a_dot_segment_is_refused_because_azure_would_resolve_it() -> Result<()> {
    let (root, server) = start(&Account::flat()).await;
    let backend = root.store().backend()?;

    for key in ["a/./b", "a/../b"] {
        fails(backend.open_key(key).await, ErrorKind::InvalidName, "");
        fails(backend.delete_key(key).await, ErrorKind::InvalidName, "");
    }
    assert!(server.requests().is_empty());
    Ok(())
}

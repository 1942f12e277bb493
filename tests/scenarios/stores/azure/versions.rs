//! Tests listing and reading the old versions of blobs.

use futures::TryStreamExt;
use wharf::backend::{ListOptions, ListedVersion, ReadOptions};
use wharf::{Dir, ErrorKind, Path, Result};
use wharf_tests::gen2::Account;
use wharf_tests::{fails, fill};

use super::start;

async fn list(dir: &Dir, recursive: bool) -> Result<Vec<ListedVersion>> {
    let mut options = ListOptions::default();
    options.recursive = recursive;
    dir.store().backend()?.list_versions(dir.path(), options).try_collect().await
}

#[tokio::test]
async fn versions_are_listed_newest_first_and_can_be_read() -> Result<()> {
    let account = Account::flat();
    let (root, _server) = start(&account).await;
    fill(&root, &["d/before"]).await;
    account.state().keeps_versions = true;
    // One blob's versions span pages.
    account.state().page_size = 2;
    for content in ["1", "22", "333"] {
        root.file("d/a b")?.write(content).await?;
    }
    fill(&root, &["d/sub/gone"]).await;
    root.dir("d/sub")?.create().await?;
    root.file("d/sub/gone")?.remove().await?;
    let dir = root.dir("d")?;
    let backend = root.store().backend()?;

    let mut found = Vec::new();
    for version in list(&dir, true).await? {
        let path = dir.path().concat(&version.path);
        let id = version.id.unwrap();
        let stat = backend.stat_version(&path, &id).await?;
        assert_eq!((stat.size(), stat.version()), (version.stat.size(), version.stat.version()));
        let download = backend.read_version(&path, &id, ReadOptions::default()).await?;
        let content = String::from_utf8(download.body.into_bytes().await?.to_vec()).unwrap();
        let state = if version.is_latest { "current" } else { "old" };
        found.push(format!("{}: {content}, {state}", version.path));
    }

    let expected = [
        "a b: 333, current",
        "a b: 22, old",
        "a b: 1, old",
        "before: d/before, current",
        "sub/gone: d/sub/gone, old",
    ];
    assert_eq!(found, expected);
    let one_level = list(&dir, false).await?;
    let dirs: Vec<_> = one_level.iter().filter(|version| version.stat.is_dir()).collect();
    assert_eq!((one_level.len(), dirs.len(), dirs[0].path.as_str()), (5, 1, "sub"));
    Ok(())
}

#[tokio::test]
async fn a_wrong_version_id_never_reads_the_current_version() -> Result<()> {
    let account = Account::flat();
    account.state().keeps_versions = true;
    let (root, _server) = start(&account).await;
    fill(&root, &["a"]).await;
    let backend = root.store().backend()?;
    let path = Path::parse("a")?;

    for (id, kind) in [
        ("2001-01-01T00:00:00.0000000Z", ErrorKind::NotFound),
        ("x&comp=tags", ErrorKind::InvalidInput),
        ("", ErrorKind::InvalidInput),
        // The blob that had no ID, if there was one, has been replaced.
        ("null", ErrorKind::NotFound),
    ] {
        fails(backend.stat_version(&path, id).await, kind, "");
        fails(backend.read_version(&path, id, ReadOptions::default()).await.map(drop), kind, "");
    }
    Ok(())
}

#[tokio::test]
async fn gen2_has_no_versions() {
    let (root, _server) = start(&Account::gen2()).await;
    fails(list(&root, true).await, ErrorKind::Unsupported, "HierarchicalNamespace");
}

//! Tests old generations, odd names in every kind of listing, and keys that are not valid paths.

use std::time::Duration;

use futures::TryStreamExt;
use wharf::backend::{Backend, ListOptions, ListedVersion, ReadOptions, WriteOptions};
use wharf::{ErrorKind, Path, Result, Store};
use wharf_tests::gcs_model::GcsModel;
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, tree};

async fn versions(backend: &dyn Backend, recursive: bool) -> Result<Vec<ListedVersion>> {
    let mut options = ListOptions::default();
    options.recursive = recursive;
    backend.list_versions(&Path::root(), options).try_collect().await
}

fn summary(version: &ListedVersion) -> String {
    let content = if version.is_delete_marker {
        "deleted".to_owned()
    } else if version.stat.is_dir() {
        "directory".to_owned()
    } else {
        version.stat.size().to_string()
    };
    format!("{} {content}{}", version.path, if version.is_latest { " latest" } else { "" })
}

#[tokio::test]
async fn generations_are_listed_newest_first_with_their_deletions() -> Result<()> {
    let model = GcsModel::start();
    let root = model.root().await;
    let pass_a_minute = || model.bucket().clock_offset += Duration::from_secs(60);
    let file = root.file("a")?;
    file.write("1").await?;
    file.write("22").await?;
    pass_a_minute();
    file.remove().await?;
    pass_a_minute();
    file.write("333").await?;
    root.file("dir/gone")?.write("1").await?;
    root.file("dir/gone")?.remove().await?;
    root.file("z")?.write("1").await?;
    let backend = root.store().backend()?;

    for page_size in [1, 2, 1000] {
        model.bucket().page_size = Some(page_size);
        let of_a = ["a 3 latest", "a deleted", "a 2", "a 1"];

        let listed = versions(&*backend, true).await?;
        let summaries: Vec<_> = listed.iter().map(summary).collect();
        assert_eq!(summaries[..4], of_a);
        assert_eq!(summaries[4..], ["dir/gone deleted latest", "dir/gone 1", "z 1 latest"]);
        let deleted_at = model.bucket().objects["a"][1].ended.unwrap();
        let reported = chrono::DateTime::<chrono::Utc>::from(listed[1].stat.modified().unwrap());
        assert_eq!(reported.timestamp_millis(), deleted_at.timestamp_millis());

        let summaries: Vec<_> = versions(&*backend, false).await?.iter().map(summary).collect();
        assert_eq!(summaries[..4], of_a);
        assert_eq!(summaries[4..], ["dir directory", "z 1 latest"]);
    }
    Ok(())
}

#[tokio::test]
async fn an_old_generation_can_be_read() -> Result<()> {
    let model = GcsModel::start();
    model.root_with(&[("storage_class", "NEARLINE")]).await.file("a")?.write("first").await?;
    let root = model.root().await;
    root.file("a")?.write("the second").await?;
    let backend = root.store().backend()?;
    let path = Path::parse("a")?;
    let old = versions(&*backend, true).await?.pop().unwrap();
    let id = old.id.unwrap();

    let stat = backend.stat_version(&path, &id).await?;
    assert_eq!((stat.size(), stat.storage_class()), (5, Some("NEARLINE")));
    assert_eq!(stat.version(), old.stat.version());
    let pinned = ReadOptions::new(1..4, stat.version().cloned());
    let download = backend.read_version(&path, &id, pinned).await?;
    assert_eq!(download.body.into_bytes().await?, "irs");

    fails(backend.stat_version(&path, "12345").await, ErrorKind::NotFound, "");
    for id in ["", "0", "null", "1&generation=2"] {
        fails(backend.stat_version(&path, id).await, ErrorKind::InvalidInput, "generation");
    }
    Ok(())
}

#[tokio::test]
async fn a_listing_that_is_not_a_complete_history_is_an_error() -> Result<()> {
    for (elements, kind, text) in [
        ("<IsTruncated>true</IsTruncated>", ErrorKind::InvalidData, "cut the listing short"),
        ("<Contents><Key>a</Key></Contents>", ErrorKind::Unsupported, "old versions"),
    ] {
        let server = Server::start(move |_, _| {
            Reply::new(200, format!("<ListBucketResult>{elements}</ListBucketResult>"))
        });
        let backend = wharf::gcs::Gcs::builder("b").anonymous().endpoint(&server.url).await?;
        fails(versions(&backend, true).await, kind, text);
    }
    Ok(())
}

#[tokio::test]
async fn odd_names_are_listed_as_stored_whether_or_not_the_encoding_is_echoed() -> Result<()> {
    let mut names =
        [" a ", "100%", "<&>", "a b", "a%20b", "a+b", "a:b", "bell\u{7}", "é\u{85}\u{2028}"];
    names.sort();
    for echoes_encoding_type in [true, false] {
        let model = GcsModel::start();
        model.bucket().echoes_encoding_type = echoes_encoding_type;
        model.bucket().page_size = Some(1);
        let root = model.root().await;
        let backend = root.store().backend()?;
        for name in names {
            root.file(name)?.write("x").await?;
            backend.begin_upload(&Path::parse(name)?, &WriteOptions::default()).await?;
        }

        assert_eq!(tree(&root).await, names);
        let listed = versions(&*backend, true).await?;
        assert_eq!(listed.iter().map(|version| version.path.as_str()).collect::<Vec<_>>(), names);
        let uploads: Vec<_> = backend.list_uploads(&Path::root()).try_collect().await?;
        assert_eq!(uploads.iter().map(|upload| upload.path.as_str()).collect::<Vec<_>>(), names);
    }
    Ok(())
}

#[tokio::test]
async fn a_key_that_is_not_a_path_can_be_read_and_deleted() -> Result<()> {
    let model = GcsModel::start();
    model.bucket().insert("a/b", "ordinary");
    let backend = model.root().await.store().backend()?;

    for key in ["a//b", "/a/b", "a/./b", "x/../a/b"] {
        model.bucket().insert(key, key);
        let (opened, path) = backend.open_key(key).await?;
        assert_eq!(Store::from_shared(opened).file(path)?.read().await?, key);
        backend.delete_key(key).await?;
    }
    assert_eq!(model.bucket().live_keys(), ["a/b"]);
    Ok(())
}

#[tokio::test]
async fn a_newer_file_is_left_out_of_the_past_only_if_versioning_is_confirmed() -> Result<()> {
    let model = GcsModel::start();
    let root = model.root().await;
    root.file("new")?.write("only copy").await?;
    let earlier = std::time::SystemTime::now() - Duration::from_secs(3600);

    assert!(root.as_of(earlier)?.walk().all().await?.is_empty());

    let restricted = model.root_as(&["objects.list", "objects.get"]).await;
    let listed = restricted.as_of(earlier)?.walk().all().await;
    fails(listed, ErrorKind::InvalidData, "its earlier state is unknown");
    Ok(())
}

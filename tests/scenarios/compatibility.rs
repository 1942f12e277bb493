//! Each release must open `tests/samples`, which earlier ones wrote. Add samples, and never change one.

use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use wharf::cache::indexed::{FileCache, IndexedCache};
use wharf::cache::{ContentCache, HttpCache};
use wharf::dataset::{Dataset, Row};
use wharf::prelude::*;
use wharf::{Dir, Queue, Result};
use wharf_tests::damage::damaged;
use wharf_tests::frozen::{self, CONTENT, NAME};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{disk, fill, memory, script, tree};

fn sample(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("samples").join(name)
}

/// A copy of a sample, since using one changes it.
async fn copy_of(name: &str, below: &str) -> Result<(Dir, tempfile::TempDir)> {
    let (dir, guard) = disk();
    wharf::dir(sample(name)).await?.copy_to(dir.dir(below)?).await?;
    Ok((dir, guard))
}

/// `works` must hold of the sound sample. Damage to any file of it may only make that false.
async fn check(
    name: &str,
    below: &str,
    works: impl AsyncFn(&std::path::Path) -> Result<bool>,
) -> Result<()> {
    assert!(!works(disk().1.path()).await.unwrap_or(false), "{name} is not needed");
    assert!(works(copy_of(name, below).await?.1.path()).await?, "{name}");
    for entry in wharf::dir(sample(name)).await?.walk().all().await? {
        for content in damaged(&entry.clone().into_file()?.read().await?, 40) {
            let (dir, guard) = copy_of(name, below).await?;
            dir.dir(below)?.file(entry.path())?.write(content).await?;
            assert!(works(guard.path()).await.unwrap_or(true), "{name} gives a wrong result");
        }
    }
    Ok(())
}

fn source() -> Dir {
    frozen::dir("frozen", "source")
}

#[tokio::test]
async fn the_journal_of_a_sync_and_its_log() -> Result<()> {
    for name in ["journal-1", "log-1"] {
        check(name, ".wharf-transfers", async |state| {
            Ok(source()
                .sync_to(frozen::dir("frozen", "the target"))
                .state_dir(state)
                .await?
                .skipped()
                == 1)
        })
        .await?;
    }
    Ok(())
}

#[tokio::test]
async fn an_unfinished_upload() -> Result<()> {
    check("upload-1", ".wharf-transfers", async |state| {
        let uploads = frozen::dir("s3:127.0.0.1:28352", "bucket")
            .unfinished_uploads()
            .state_dir(state)
            .await?
            .all()
            .await?;
        let upload = uploads.first().ok_or(wharf::ErrorKind::NotFound)?;
        Ok((upload.path().as_str(), upload.resumable_bytes()) == ("large", Some(8 << 20)))
    })
    .await
}

#[tokio::test]
async fn the_cache_on_disk() -> Result<()> {
    check("content-1", "content-v1", async |folder| {
        Ok(source().with_cache(&ContentCache::on_disk(folder).build()).file(NAME)?.read().await?
            == CONTENT)
    })
    .await
}

#[tokio::test]
async fn the_shared_cache() -> Result<()> {
    check("http-1", "", async |folder| {
        let folder = folder.to_owned();
        let server = Server::start(move |request, _| {
            match std::fs::read(folder.join(&request.target[1..])) {
                Ok(entry) => Reply::new(200, entry),
                Err(_) => Reply::new(404, ""),
            }
        });
        Ok(source()
            .with_cache(&HttpCache::builder(&server.url).build()?)
            .file(NAME)?
            .read()
            .await?
            == CONTENT)
    })
    .await
}

#[tokio::test]
async fn the_cache_of_rows() -> Result<()> {
    check("rows-1", "", async |folder| {
        let dataset =
            Dataset::new(&source(), "{name}.json")?.cache(&wharf::dir(folder).await?, "rows")?;
        Ok(dataset.select().one::<Row>().await?.to_string()
            == CONTENT.replacen('{', r#"{"name":"a","#, 1))
    })
    .await
}

#[test]
fn a_preserved_cache() -> Result<()> {
    let cache = FileCache::preload(sample("indexed-1/items"))?;
    assert_eq!((cache.len(), cache.get(0)?, cache.get(1)?), (3, Some("bytes".into()), None));
    assert_eq!(cache.get_value(2)?, Some(("cat".to_owned(), 7)));
    Ok(())
}

#[tokio::test]
async fn a_lock() -> Result<()> {
    let dir = memory();
    dir.file(".wharf-lock")?.write(std::fs::read(sample("lock-1/held.json"))?).await?;
    assert_eq!(dir.lock_holder().await?.unwrap().note(), "nightly");
    dir.file(".wharf-lock")?.write(std::fs::read(sample("lock-1/free.json"))?).await?;
    dir.lock().timeout(Duration::ZERO).await?.release().await
}

#[tokio::test]
async fn a_batch_on_a_queue() -> Result<()> {
    let from = memory();
    let to = memory();
    let queue = Queue::new(wharf::memory_queue::MemoryQueue::new());
    fill(&from, &["a", "d/é", "not in the batch"]).await;
    from.dir("void")?.create().await?;
    queue.push(std::fs::read(sample("batch-1/message.json"))?).await?;
    from.copy_to(&to).work_from(&queue).await?;
    assert_eq!(tree(&to).await, ["a", "d/", "d/é", "void/"]);
    Ok(())
}

#[tokio::test]
async fn metadata_on_a_cloud() -> Result<()> {
    check_metadata("metadata-1/headers.txt").await?;
    check_metadata("metadata-2/headers.txt").await
}

async fn check_metadata(name: &'static str) -> Result<()> {
    let server = Server::start(move |_, _| {
        let headers = std::fs::read_to_string(sample(name)).unwrap();
        let pairs = headers.lines().filter_map(|line| line.split_once(": "));
        pairs.fold(Reply::new(200, ""), |reply, (name, value)| reply.with(name, value))
    });
    for dir in script::clouds_at(&server).await {
        let properties = dir.file("a")?.properties().await?;
        assert_eq!(
            properties.source_modified,
            Some(UNIX_EPOCH + Duration::from_millis(1_700_000_000_500))
        );
        assert_eq!(
            Vec::from_iter(properties.metadata),
            [("run-id".to_owned(), "Malmö".to_owned())]
        );
    }
    Ok(())
}

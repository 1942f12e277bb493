//! Tests how a sync detects changed files on each store, and how many requests that takes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tempfile::TempDir;
use wharf::prelude::*;
use wharf::transfer::SyncTo;
use wharf::{Dir, Result};
use wharf_tests::proxy::Cloud;
use wharf_tests::script::is_listing;
use wharf_tests::server::Server;
use wharf_tests::{MIB, disk, fill, memory, noise, servers, snapshot};

/// Runs syncs that share one state directory, and so one set of journals.
struct Syncer {
    state: TempDir,
}

impl Syncer {
    fn new() -> Self {
        Self { state: tempfile::tempdir().unwrap() }
    }

    fn of(&self, from: &Dir, to: &Dir) -> SyncTo {
        from.sync_to(to).state_dir(self.state.path()).chunk_size(5 << 20)
    }

    async fn copied(&self, from: &Dir, to: &Dir) -> Result<u64> {
        Ok(self.of(from, to).await?.completed())
    }
}

fn at(seconds: f64) -> SystemTime {
    UNIX_EPOCH + Duration::from_millis((seconds * 1000.0).round() as u64)
}

/// Runs `sync`, which must copy nothing, and counts its requests other than listings.
async fn requests_per_file(proxy: &Server, sync: SyncTo) -> Result<usize> {
    let count = || proxy.requests().iter().filter(|request| !is_listing(request)).count();
    let before = count();
    assert_eq!(sync.await?.completed(), 0);
    Ok(count() - before)
}

/// Syncs a tree up to `remote` and down again, and checks that only real changes are copied.
async fn check_through(remote: Dir) -> Result<()> {
    let (local, _guard) = disk();
    let syncer = Syncer::new();
    let first = local.dir("first")?;
    let second = local.dir("second")?;
    for (name, time) in [("noon", 1_780_315_200.7), ("d/2090", 3_786_912_000.0), ("d/old", 1e9)] {
        first.file(name)?.write(name).modified(at(time)).await?;
    }
    first.file("large")?.write(noise(1, 6 * MIB)).await?;
    first.file("empty")?.write("").await?;
    assert_eq!(syncer.copied(&first, &remote).await?, 5);
    assert_eq!(syncer.copied(&remote, &second).await?, 5);
    for syncer in [&syncer, &Syncer::new()] {
        for (from, to) in
            [(&first, &remote), (&remote, &first), (&second, &remote), (&remote, &second)]
        {
            assert_eq!(syncer.copied(from, to).await?, 0, "{from} to {to}");
        }
    }

    // The same size, and older than its copy.
    first.file("noon")?.write("NOON").modified(at(5e8)).await?;
    assert_eq!(syncer.of(&first, &remote).only_if_newer().await?.completed(), 0);
    assert_eq!(syncer.copied(&first, &remote).await?, 1);
    // Again, within the same second.
    first.file("noon")?.write("Noon").modified(at(5e8 + 0.5)).await?;
    assert_eq!(syncer.copied(&first, &remote).await?, 1);
    assert_eq!(syncer.copied(&remote, &second).await?, 1);
    assert!(snapshot(&second).await? == snapshot(&first).await?);
    Ok(())
}

macro_rules! through {
    ($($name:ident: $remote:expr,)*) => {$(
        #[tokio::test(flavor = "multi_thread")]
        #[ignore = "needs emulators"]
        async fn $name() -> Result<()> {
            check_through($remote.await).await
        }
    )*};
}

through! {
    up_down_and_up_again_on_s3: wharf_tests::emulators::s3_signed(),
    up_down_and_up_again_on_azure: wharf_tests::emulators::azure(),
    up_down_and_up_again_on_sftp: servers::sftp(),
    up_down_and_up_again_on_hdfs: servers::hdfs(),
    up_down_and_up_again_on_dav: servers::dav(),
}

#[tokio::test]
async fn up_down_and_up_again_in_memory_and_on_local_disk() -> Result<()> {
    let (local, _guard) = disk();
    check_through(memory()).await?;
    check_through(local).await
}

async fn check_requests(cloud: Cloud) -> Result<()> {
    let (local, _guard) = disk();
    let proxy = cloud.proxy();
    let syncer = Syncer::new();
    let remote = cloud.bucket(&proxy).await;
    let first = local.dir("first")?;
    let second = local.dir("second")?;
    first.file("a")?.write("one").modified(at(1e9 + 0.25)).await?;
    first.file("d/large")?.write(noise(1, 6 * MIB)).await?;
    syncer.of(&first, &remote).await?;
    syncer.of(&remote, &second).await?;
    assert_eq!(second.file("a")?.stat().await?.modified(), Some(at(1e9 + 0.25)));
    assert!(remote.file("a")?.properties().await?.metadata.is_empty());
    for (from, to) in [(&first, &remote), (&remote, &first), (&remote, &second), (&second, &remote)]
    {
        assert_eq!(requests_per_file(&proxy, syncer.of(from, to)).await?, 0, "{from} to {to}");
    }

    syncer.of(&first, &remote).include("nothing").await?;
    assert_eq!(requests_per_file(&proxy, syncer.of(&first, &remote)).await?, 0);

    // Two uploads in one second, with a download between them.
    let twice = remote.dir("twice")?;
    let third = local.dir("third")?;
    twice.file("a")?.write("aa").await?;
    twice.copy_to(&third).await?;
    twice.file("a")?.write("bb").await?;
    assert_eq!(syncer.copied(&twice, &third).await?, 1);

    // A damaged journal costs one request a file, once.
    for entry in std::fs::read_dir(syncer.state.path().join(".wharf-transfers"))? {
        let path = entry?.path();
        std::fs::write(&path, &std::fs::read(&path)?[..40])?;
    }
    assert_eq!(requests_per_file(&proxy, syncer.of(&first, &remote)).await?, 2);
    assert_eq!(requests_per_file(&proxy, syncer.of(&first, &remote)).await?, 0);

    // `checksum` detects an edit that keeps the inode, the size and the time.
    requests_per_file(&proxy, syncer.of(&first, &remote).checksum()).await?;
    for name in ["a", "d/large"] {
        let file = first.file(name)?;
        let path = _guard.path().join("first").join(name);
        let time = file.stat().await?.modified().unwrap();
        std::io::Write::write_all(&mut std::fs::File::options().write(true).open(path)?, b"two")?;
        file.set_modified(time).await?;
    }
    assert_eq!(syncer.copied(&first, &remote).await?, 0);
    assert_eq!(syncer.of(&first, &remote).checksum().await?.completed(), 2);
    assert_eq!(requests_per_file(&proxy, syncer.of(&first, &remote).checksum()).await?, 0);

    // What another tool uploaded has no stored time, so it is compared by its ETag or checksum. Only
    // S3 has one for a file that was uploaded in parts, so elsewhere that file is uploaded again.
    let expected = if matches!(cloud, Cloud::S3) { 1 } else { 2 };
    let other = remote.dir("other")?;
    other.file("a")?.write("owt").await?;
    other.file("d/large")?.write(first.file("d/large")?.read().await?).chunk_size(5 << 20).await?;
    assert_eq!(syncer.copied(&first, &other).await?, expected);
    assert_eq!(requests_per_file(&proxy, syncer.of(&first, &other)).await?, 0);

    let mirror = remote.dir("mirror")?;
    assert_eq!(syncer.copied(&other, &mirror).await?, 2);
    assert_eq!(requests_per_file(&proxy, syncer.of(&other, &mirror)).await?, 0);
    assert_eq!(Syncer::new().copied(&other, &mirror).await?, 0);
    assert!(snapshot(&mirror).await? == snapshot(&first).await?);
    Ok(())
}

wharf_tests::on_each_cloud!(a_second_run_makes_no_request_per_file, check_requests);

#[tokio::test]
async fn an_etag_that_looks_like_another_md5_proves_nothing() -> Result<()> {
    const ETAG: &str = "0123456789abcdef0123456789abcdef";
    let server = Server::start(|request, _| wharf_tests::script::object(request, b"a", ETAG));
    let remote = wharf_tests::script::s3_at(&server).await.file("a")?;
    let (local, _guard) = disk();
    fill(&local, &["a"]).await;
    let sync = || remote.sync_to(&local).checksum().without_journal();
    assert_eq!(sync().await?.completed(), 0);
    local.file("a")?.write("b").await?;
    assert_eq!(sync().await?.completed(), 1);
    assert_eq!(local.file("a")?.read().await?, "a");
    Ok(())
}

#[tokio::test]
async fn an_unusable_state_directory_does_not_fail_the_sync() -> Result<()> {
    let source = memory();
    let (local, guard) = disk();
    source.file("a")?.write(noise(1, 100)).modified(at(1e9)).await?;
    fill(&local, &["file"]).await;
    let sync = || {
        source
            .sync_to(local.dir("out").unwrap())
            .resume()
            .chunk_size(10)
            .state_dir(guard.path().join("file"))
    };
    assert_eq!(sync().await?.completed(), 1);
    assert_eq!(sync().await?.completed(), 0);
    Ok(())
}

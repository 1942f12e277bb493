//! The HTTP cache, on nginx and beside pfio itself.

use serde_json::json;
use tempfile::NamedTempFile;
use wharf::Result;
use wharf::cache::indexed::IndexedCache;
use wharf::cache::{HttpCache, HttpCacheBuilder};
use wharf::prelude::*;
use wharf_tests::emulators::{self, SECRET, unique_name, variable};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, disk, fill, memory, noise, peer};

/// A URL of its own and a builder for it, and the token's file.
pub fn on_nginx() -> ((String, HttpCacheBuilder), NamedTempFile) {
    let (url, token) = (
        format!("{}/{}", variable("WHARF_TEST_NGINX"), unique_name()),
        NamedTempFile::new().unwrap(),
    );
    std::fs::write(&token, SECRET).unwrap();
    ((url.clone(), HttpCache::builder(url).token_file(token.path())), token)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn machines_share_each_version_through_nginx() -> Result<()> {
    let (((_, builder), token), file) = (on_nginx(), memory().file("a")?);
    let is_hit = async |builder: &HttpCacheBuilder| {
        let cache = builder.clone().build()?;
        assert!(file.with_cache(&cache).read_range(1..).await? == file.read_range(1..).await?);
        Ok::<_, wharf::Error>(cache.stats().hits() == 1)
    };
    for seed in [1, 2] {
        file.write(noise(seed, 3 * MIB)).await?;
        assert_eq!((is_hit(&builder).await?, is_hit(&builder).await?), (false, true));
    }
    assert!(!is_hit(&builder.clone().max_file_size(3 << 20)).await?);

    let index = builder.build_indexed(2)?;
    std::fs::write(&token, "expired")?;
    assert!(!index.put(0, b"item")?);
    std::fs::write(&token, format!("{SECRET}\n"))?;
    std::thread::sleep(std::time::Duration::from_millis(1100));
    assert_eq!(
        (index.put(0, b"item")?, index.put(0, b"late")?, index.get(0)?, index.get(1)?),
        (true, false, Some("item".into()), None)
    );
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn entries_on_nginx_are_shared_with_pfio_for_local_s3_and_zip() -> Result<()> {
    let (((url, builder), token), (local, guard)) = (on_nginx(), disk());
    let (cache, s3, members) =
        (builder.clone().pfio_keys().build()?, emulators::s3().await, memory());
    let pfio = |step: serde_json::Value| {
        peer::run("pfio", &url, json!([{ "token": token.path(), "step": step }])).remove(0)
    };
    let stores = [(local.clone(), guard.path().display().to_string()), (s3.clone(), s3.url())];
    for (dir, base) in stores {
        let write = async |content: &str| {
            for name in ["ours", "theirs"] {
                dir.file(name)?.write(content).await?;
                members.file(name)?.write(content).await?;
            }
            members.zip_to(&dir.file("a.zip")?).await
        };
        let ours = async |name| {
            let archive = wharf::Store::new(wharf::zip::Zip::new(dir.file("a.zip")?)?).root();
            Ok::<_, wharf::Error>(json!([
                dir.with_cache(&cache).file(name)?.read_text().await?,
                archive.with_cache(&cache).file(name)?.read_text().await?
            ]))
        };
        let theirs = |name| pfio(json!({ "do": "read", "base": base, "name": name }));
        write("cached").await?;
        assert_eq!(
            (ours("ours").await?, theirs("theirs")),
            (json!(["cached", "cached"]), json!(["cached", "cached"]))
        );
        // Only the other's entries can now give the old text.
        write("latest").await?;
        assert_eq!(
            (ours("theirs").await?, theirs("ours")),
            (json!(["cached", "cached"]), json!(["cached", "cached"])),
            "{base}"
        );
        dir.with_cache(&cache).file("theirs")?.write("own").await?;
        assert_eq!(ours("theirs").await?[0], "own");
    }
    let index = builder.build_indexed(2)?;
    assert!(index.put(0, b"from Wharf")?);
    assert_eq!(pfio(json!({ "do": "index" })), "from Wharf");
    assert_eq!(index.get(1)?.unwrap(), "from pfio");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_is_dead_or_wrong_only_costs_speed() -> Result<()> {
    let dir = memory();
    fill(&dir, &["a"]).await;
    for reply in [
        Reply::lost(),
        Reply::new(500, ""),
        Reply::new(200, "b12345678"),
        Reply::new(200, "far too long for it"),
    ] {
        let is_dead = reply.status == 0;
        let server = Server::start(move |_, _| reply.clone());
        let cache = HttpCache::builder(&server.url).build()?;
        for _ in 0..3 {
            fill(&dir, &["a"]).await;
            assert_eq!(dir.with_cache(&cache).file("a")?.read().await?, "a");
        }
        assert_eq!(
            (cache.stats().hits(), server.requests().len()),
            (0, if is_dead { 1 } else { 6 })
        );
    }
    Ok(())
}

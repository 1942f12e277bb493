//! What other S3 providers do differently, with the option `provider` and without it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::time::Duration;

use futures::TryStreamExt;
use wharf::backend::WriteOptions;
use wharf::prelude::*;
use wharf::{Capability, ErrorKind, Result, Store};
use wharf_tests::emulators::s3_builder;
use wharf_tests::s3_model::{Object, Profile, S3Model};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, fails, fill, memory, noise, script, tree};

use super::bucket_with;

const UNNAMED: &[(&str, &str)] = &[];

#[tokio::test]
async fn without_conditional_writes_a_copy_checks_first_and_a_lock_refuses() -> Result<()> {
    for options in [UNNAMED, &[("provider", "b2")]] {
        let model = S3Model::start(Profile::B2);
        model.bucket().insert("taken", Object::new("old"));
        let source = memory();
        fill(&source, &["new", "taken"]).await;
        source.file("large")?.write(noise(1, 9 * MIB)).await?;
        let root = model.root(options).await;

        fails(root.file("x")?.write("x").if_absent().await, ErrorKind::Unsupported, "x");
        // The refusal comes only at the commit, and the parts must not be sent again.
        source.file("large")?.copy_to(&root).await?;
        assert_eq!(model.server.count("PUT", "partNumber"), 2);
        root.file("large")?.rename(&root.file("renamed")?).await?;
        let report = source.copy_to(&root).if_exists(IfExists::Skip).await?;
        assert_eq!((report.completed(), report.skipped()), (2, 1));
        fails(source.file("taken")?.copy_to(&root).await, ErrorKind::AlreadyExists, "taken");

        assert_eq!(root.file("taken")?.read().await?, "old");
        assert!(!root.store().capabilities().has(Capability::CreateIfAbsent));
        fails(root.lock().await, ErrorKind::Unsupported, "conditional writes");
        let version = root.file("taken")?.stat().await?.version().unwrap().clone();
        fails(
            root.file("taken")?.write("x").if_version(version).await,
            ErrorKind::Unsupported,
            "taken",
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_copy_that_can_neither_check_nor_be_conditional_writes_nothing() -> Result<()> {
    for options in [UNNAMED, &[("provider", "b2")]] {
        let model = S3Model::start(Profile::B2);
        model.bucket().insert("a", Object::new("old"));
        model.bucket().allow_only(&["PutObject"], "");
        let source = memory();
        fill(&source, &["a"]).await;

        let copied = source.file("a")?.copy_to(model.root(options).await).await;

        fails(copied, ErrorKind::PermissionDenied, "allow overwriting");
        assert_eq!(*model.bucket().get("a").unwrap().content, b"old");
    }
    Ok(())
}

#[tokio::test]
async fn another_refused_header_does_not_turn_conditions_off() -> Result<()> {
    let model = S3Model::start(Profile::R2);
    let source = memory().file("a")?;
    source.write("a").tags([("team", "x")]).await?;
    let root = model.root(UNNAMED).await;

    fails(source.copy_to(&root).with_tags().await, ErrorKind::Unsupported, "NotImplemented");

    assert!(root.store().capabilities().has(Capability::CreateIfAbsent));
    Ok(())
}

#[tokio::test]
async fn the_tagging_directive_is_dropped_once_it_is_refused() -> Result<()> {
    for profile in [Profile::R2, Profile::B2] {
        let model = S3Model::start(profile);
        let root = model.root(UNNAMED).await;
        root.file("a")?.write("a").await?;

        root.file("a")?.rename(&root.file("b")?).overwrite().await?;
        root.file("b")?.rename(&root.file("c")?).overwrite().await?;

        assert_eq!(model.bucket().keys(), ["c"]);
        assert_eq!((model.server.count("PUT", "/b/b"), model.server.count("PUT", "/b/c")), (2, 1));
        assert_eq!(model.server.count("GET", "tagging"), 1);
    }
    Ok(())
}

#[tokio::test]
async fn compare_and_swap_works_whichever_quotes_the_server_needs() -> Result<()> {
    let named_ceph: &[_] = &[("provider", "ceph")];
    for (profile, options) in
        [(Profile::Ceph, UNNAMED), (Profile::Ceph, named_ceph), (Profile::R2, UNNAMED)]
    {
        let model = S3Model::start(profile);
        let root = model.root(options).await;
        let file = root.file("a")?;
        let first = file.write("1").await?.version().unwrap().clone();

        file.write("2").if_version(first.clone()).await?;
        fails(file.write("3").if_version(first).await, ErrorKind::Changed, "a");
        root.lock().await?.release().await?;
        file.move_to(root.file("b")?).await?;

        assert_eq!(root.file("b")?.read().await?, "2");
        assert!(!file.exists().await?);
    }
    Ok(())
}

#[tokio::test]
async fn r2_gets_equal_parts_and_its_own_region() -> Result<()> {
    let model = S3Model::start(Profile::R2);
    let options = model.options(&[("provider", "r2")]);
    let without_region = options.iter().filter(|(name, _)| *name != "region").collect();
    let root = wharf::dir("s3://b").options(&without_region).await?;

    root.file("a")?.write("a").await?;

    assert!(model.server.requests()[0].header("authorization").contains("/auto/s3/"));
    assert!(root.store().backend()?.part_limits().unwrap().equal_sizes);
    Ok(())
}

#[tokio::test]
async fn a_gzip_object_is_read_as_it_is_stored() -> Result<()> {
    for profile in [Profile::R2, Profile::Gcs] {
        let model = S3Model::start(profile);
        let stored = noise(1, 9 * MIB);
        model.bucket().insert("a.gz", Object::new(stored.clone()).with("content-encoding", "gzip"));
        let file = model.root(UNNAMED).await.file("a.gz")?;
        let copy = memory().file("copy")?;

        assert_eq!(file.size().await?, stored.len() as u64);
        assert!(file.read().await? == stored);
        assert_eq!(file.read_range(5..9).await?, stored.slice(5..9));
        file.copy_to(&copy).await?;
        assert!(copy.read().await? == stored);
        assert_eq!(copy.properties().await?.content_encoding.as_deref(), Some("gzip"));
    }
    Ok(())
}

#[tokio::test]
async fn a_body_that_stays_inflated_is_an_error_and_is_not_cut() -> Result<()> {
    let server = Server::start(|_, _| {
        Reply { has_no_length: true, ..Reply::new(200, "inflated text") }
            .with("x-goog-stored-content-encoding", "gzip")
            .with("x-goog-stored-content-length", 4)
    });
    fails(
        script::s3_at(&server).await.file("a")?.read().await,
        ErrorKind::InvalidData,
        "decompresses",
    );
    Ok(())
}

#[tokio::test]
async fn odd_names_are_listed_by_a_server_that_does_not_report_its_encoding() -> Result<()> {
    let model = S3Model::start(Profile::Gcs);
    let root = model.root(&[("provider", "gcs")]).await;
    fill(&root, &["100%25", "a b+c"]).await;
    assert_eq!(tree(&root).await, ["100%25", "a b+c"]);
    Ok(())
}

#[tokio::test]
async fn a_server_with_only_version_1_listings_is_listed_whole() -> Result<()> {
    for profile in [Profile::IgnoresListingV2, Profile::RefusesListingV2] {
        let model = S3Model::start(profile);
        model.bucket().page_size = 100;
        let mut keys: Vec<_> = (0..900).map(|n| format!("d{:03}/a b+{n}", n % 250)).collect();
        keys.extend((0..450).map(|n| format!("f {n:03}")));
        keys.sort();
        for key in &keys {
            model.bucket().insert(key, Object::new("x"));
        }
        let root = model.root(UNNAMED).await;

        let walked: Vec<_> =
            root.walk().map_ok(|entry| entry.path().to_string()).try_collect().await?;

        assert_eq!(walked, keys);
        assert_eq!(root.list().all().await?.len(), 250 + 450);
    }
    Ok(())
}

#[tokio::test]
async fn uploads_are_found_where_a_prefix_must_be_a_whole_key() -> Result<()> {
    let model = S3Model::start(Profile::Minio);
    let backend = model.root(UNNAMED).await.store().backend()?;
    for key in ["d/a", "other/b"] {
        backend.begin_upload(&key.parse()?, &WriteOptions::default()).await?;
    }

    let uploads: Vec<_> = backend.list_uploads(&"d".parse()?).try_collect().await?;

    assert_eq!(uploads.iter().map(|upload| upload.path.as_str()).collect::<Vec<_>>(), ["d/a"]);
    Ok(())
}

/// `rclone serve s3` has another root element for a new upload, and ignores `?tagging`.
#[tokio::test]
async fn a_server_that_ignores_tagging_never_gets_tags_as_content() -> Result<()> {
    let model = bucket_with(&[]);
    let endpoint = model.server.url.clone();
    let server = Server::start(move |request, _| {
        if request.target.contains("tagging") {
            return Reply::new(200, "content").with("etag", "\"e\"").with("accept-ranges", "bytes");
        }
        let reply = request.forward(&endpoint);
        if !request.is("POST", "uploads=") {
            return reply;
        }
        Reply::new(200, reply.text().replace("UploadResult", "Upload"))
    });
    let root = model.root(&[("endpoint", &server.url)]).await;

    root.file("a")?.write(noise(1, 9 * MIB)).await?;
    fails(
        root.file("a")?.update_properties().tags([("a", "b")]).await,
        ErrorKind::Unsupported,
        "tags",
    );
    root.file("a")?.move_to(root.file("b")?).await?;

    assert_eq!(server.count("PUT", "tagging"), 0);
    assert_eq!(model.bucket().keys(), ["b"]);
    Ok(())
}

#[tokio::test]
async fn a_wrong_clock_is_corrected_once() -> Result<()> {
    let model = bucket_with(&["a"]);
    model.bucket().clock_ahead = Duration::from_secs(20 * 60);
    let file = model.root(UNNAMED).await.file("a")?;

    // The response to HEAD has no error code to go by.
    assert_eq!(file.size().await?, 1);
    file.write("new").await?;

    assert_eq!(model.server.requests().len(), 3);
    Ok(())
}

#[tokio::test]
async fn a_large_upload_finds_the_region_although_its_connection_is_reset() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let endpoint = format!("http://{}", listener.local_addr()?);
    // It answers three requests: the upload, the question about the region, and the upload again.
    let server = std::thread::spawn(move || {
        let mut stored = 0;
        for stream in listener.incoming().take(3) {
            let mut reader = BufReader::new(stream.unwrap());
            let head: Vec<_> = (&mut reader)
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            let response = if head.iter().any(|line| line.contains("/eu-north-1/s3/")) {
                let mut body = std::io::Read::take(&mut reader, 4 * MIB as u64);
                stored = std::io::copy(&mut body, &mut std::io::sink()).unwrap();
                "200 OK"
            } else if head[0].starts_with("HEAD") {
                "301 Moved\r\nx-amz-bucket-region: eu-north-1"
            } else {
                continue;
            };
            write!(
                reader.get_mut(),
                "HTTP/1.1 {response}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n"
            )
            .unwrap();
        }
        stored
    });

    let store = Store::new(s3_builder("b", &endpoint).retries(0).await?);
    store.file("a")?.write(noise(1, 4 * MIB)).await?;

    assert_eq!(server.join().unwrap(), 4 * MIB as u64);
    Ok(())
}

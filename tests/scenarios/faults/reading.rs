//! Tests downloads from servers that ignore headers, stall or cut off the response.

use std::io::SeekFrom;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncSeekExt};
use wharf::{Buffering, Error, ErrorKind, Result, Store};
use wharf_tests::emulators::s3_builder;
use wharf_tests::script::{self, clouds_at, object};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, fails, noise};

#[tokio::test]
async fn a_change_is_seen_even_if_the_server_ignores_if_match() -> Result<()> {
    let server = Server::start(|request, index| object(request, b"0123456789", &index.to_string()));
    for root in clouds_at(&server).await {
        let mut reader = root.file("a")?.reader().buffering(Buffering::Fixed(4)).await?;
        fails(
            reader.read_to_end(&mut Vec::new()).await.map_err(Error::from),
            ErrorKind::Changed,
            "/a",
        );
    }
    assert_eq!(server.requests()[1].header("if-match"), "\"0\"");
    Ok(())
}

#[tokio::test]
async fn a_server_that_ignores_range_still_returns_the_slice() -> Result<()> {
    let server = Server::start(|_, _| Reply::new(200, "0123456789").with("etag", "\"v\""));
    for root in clouds_at(&server).await {
        let file = root.file("a")?;
        assert_eq!(file.read_range(3..6).await?, "345");
        assert_eq!(file.read_range(8..100).await?, "89");
        assert_eq!(file.read_range(20..).await?, "");
    }
    Ok(())
}

#[tokio::test]
async fn a_range_that_comes_with_status_200_is_not_taken_for_the_whole_file() -> Result<()> {
    let server = Server::start(|request, _| {
        let reply = object(request, b"0123456789", "v");
        if reply.status == 206 { Reply { status: 200, ..reply } } else { reply }
    });
    let mut roots = Vec::from(clouds_at(&server).await);
    roots.push(wharf::file(format!("{}/a", server.url)).await?.parent());
    for root in roots {
        let file = root.file("a")?;
        assert_eq!(file.read_range(3..6).await?, "345");
        let mut content = String::new();
        file.reader().buffering(Buffering::Fixed(4)).await?.read_to_string(&mut content).await?;
        assert_eq!(content, "0123456789");
    }
    Ok(())
}

#[tokio::test]
async fn a_whole_file_that_comes_with_a_content_range_still_returns_the_slice() -> Result<()> {
    let server = Server::start(|_, _| {
        Reply::new(200, "0123456789").with("etag", "\"v\"").with("content-range", "bytes 3-5/10")
    });
    for root in clouds_at(&server).await {
        assert_eq!(root.file("a")?.read_range(3..6).await?, "345");
    }
    Ok(())
}

#[tokio::test]
async fn a_server_that_sends_another_range_is_an_error() -> Result<()> {
    let server = Server::start(|_, _| Reply::new(206, "567").with("content-range", "bytes 5-7/10"));
    fails(
        script::s3_at(&server).await.file("a")?.read_range(2..5).await,
        ErrorKind::InvalidData,
        "range",
    );
    Ok(())
}

#[tokio::test]
async fn a_missing_kms_key_is_not_taken_for_a_missing_file() -> Result<()> {
    for (status, code) in [(400, "KMS.NotFoundException"), (404, "kms:KeyNotFound")] {
        let server = Server::start(move |_, _| script::error(status, code));
        let file = script::s3_at(&server).await.file("a")?;
        fails(file.read().await, ErrorKind::PermissionDenied, "KMS key");
    }
    Ok(())
}

#[tokio::test]
async fn a_slow_body_outlasts_the_timeout_and_resumes_after_each_cut() -> Result<()> {
    let content = noise(1, 300);
    let served = content.clone();
    let server = Server::start(move |request, index| {
        // The first response takes 10 s in all. Each is cut, more often than there are retries.
        let (cut, drip) =
            if index == 0 { (250, Duration::from_millis(40)) } else { (10, Duration::ZERO) };
        Reply { cut: Some(cut), drip, ..object(request, &served, "v") }
    });
    let store =
        Store::new(s3_builder("b", &server.url).timeout(Duration::from_secs(8)).retries(1).await?);
    assert_eq!(store.file("a")?.read().await?, content);
    let ranges: Vec<_> =
        server.requests().iter().map(|request| request.header("range").to_owned()).collect();
    assert_eq!(ranges[..3], ["", "bytes=250-299", "bytes=260-299"]);
    Ok(())
}

#[tokio::test]
async fn a_cut_body_is_never_spliced_with_a_newer_version() -> Result<()> {
    let server = Server::start(|request, index| Reply {
        cut: Some(4),
        ..object(request, b"0123456789", &index.to_string())
    });
    for root in clouds_at(&server).await {
        fails(root.file("a")?.read().await, ErrorKind::Changed, "changed");
    }
    Ok(())
}

#[tokio::test]
async fn a_timeout_or_a_refused_connection_names_the_host_and_port() -> Result<()> {
    let silent = std::net::TcpListener::bind("127.0.0.1:0")?;
    let address = silent.local_addr()?.to_string();
    // Neither is limited by the timeout or the retries, but by never having answered.
    for (address, kind, text) in [
        (&*address, ErrorKind::TimedOut, "did not respond"),
        ("127.0.0.1:1", ErrorKind::Unavailable, "refused"),
    ] {
        let builder = s3_builder("b", &format!("http://{address}"))
            .timeout(Duration::from_secs(3600))
            .retries(u32::MAX);
        let error = fails(Store::new(builder.await?).file("a")?.read().await, kind, address);
        assert!(error.is_retryable() && error.to_string().contains(text), "{error}");
    }
    Ok(())
}

#[tokio::test]
async fn buffering_sets_the_number_of_requests() -> Result<()> {
    let content = noise(2, 4 * MIB);
    let server = Server::start(move |request, _| object(request, &content, "v"));
    let file = script::s3_at(&server).await.file("a")?;
    for (buffering, expected) in
        [(Buffering::Off, 1 + 5), (Buffering::Fixed(2000), 3), (Buffering::Adaptive, 1)]
    {
        let before = server.requests().len();
        let mut reader = file.reader().buffering(buffering).await?;
        for _ in 0..5 {
            reader.read_exact(&mut [0; 1000]).await?;
        }
        assert_eq!(server.requests().len() - before, expected, "{buffering:?}");
    }
    let mut reader = file.reader().await?;
    reader.seek(SeekFrom::Start(MIB as u64)).await?;
    reader.read_u8().await?;
    assert_eq!(
        server.requests().last().unwrap().header("range"),
        format!("bytes={MIB}-{}", MIB + 65_535)
    );
    Ok(())
}

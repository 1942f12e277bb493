//! Tests the read-only HTTP store: queries, redirects, missing range support and resuming.

use tokio::io::AsyncReadExt;
use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_conformance::{check_read_only, sample};
use wharf_tests::emulators::{KEY_ID, SECRET, variable};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, fails, memory, noise, script, servers};

#[tokio::test]
#[ignore = "needs emulators"]
async fn files_on_the_dav_server_pass_the_read_only_suite() -> Result<()> {
    let dir = servers::dav().await;
    for (name, content) in sample() {
        dir.file(name)?.write(content).await?;
    }
    let address = variable("WHARF_TEST_DAV");
    let web =
        wharf::file(format!("http://{KEY_ID}:{SECRET}@{address}/{}/a%20b", dir.path())).await?;
    assert_eq!(web.read().await?, "a b");
    check_read_only(&web.parent()).await?;
    let wrong_password = wharf::dir(format!("dav://{KEY_ID}:hunter2@{address}/")).await?;
    let error = fails(wrong_password.list().all().await, ErrorKind::Unauthenticated, &address);
    assert!(!format!("{error:?} {wrong_password:?}").contains("hunter2"));
    Ok(())
}

#[tokio::test]
async fn the_url_is_requested_as_given_and_its_query_is_not_shown() -> Result<()> {
    let server = Server::start(|request, _| script::object(request, b"hello", "1"));
    for target in ["/a%2Fb//c.txt?sig=hunter2&x=%20", "/folder/", "/"] {
        let file = wharf::file(format!("{}{target}#part", server.url)).await?;
        assert_eq!(file.read().await?, "hello");
        assert_eq!(server.requests().last().unwrap().target, target);
        assert!(!format!("{file} {file:?}").contains("hunter2"));
    }
    Ok(())
}

#[tokio::test]
async fn redirects_take_credentials_to_no_other_server() -> Result<()> {
    let other = Server::start(|request, _| script::object(request, b"hello", "1"));
    let away = format!("{}/there", other.url);
    let server = Server::start(move |request, _| match &*request.target {
        "/first" => Reply::new(301, "").with("location", "/second"),
        "/second" => Reply::new(302, "").with("location", &away),
        _ => Reply::new(307, "").with("location", "/loop"),
    });
    let open = |path| wharf::file(format!("{}/{path}", server.url)).option("token", "t");
    assert_eq!(open("first").await?.read_range(1..3).await?, "el");
    let sent = |server: &Server| {
        server
            .requests()
            .iter()
            .map(|request| request.header("authorization").to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (sent(&server), sent(&other)),
        (vec!["Bearer t".to_owned(); 2], vec![String::new()])
    );
    assert!(open("loop").await?.read().await.unwrap_err().to_string().contains("redirect"));
    Ok(())
}

#[tokio::test]
async fn a_server_with_no_ranges_or_no_length_gives_the_right_bytes() -> Result<()> {
    for has_length in [true, false] {
        let content = noise(1, 3 * MIB);
        let reply = Reply { has_no_length: !has_length, ..Reply::new(200, content.clone()) };
        let server = Server::start(move |_, _| reply.clone());
        let file = wharf::file(format!("{}/data", server.url)).await?;
        let mut all = Vec::new();
        file.reader().await?.read_to_end(&mut all).await?;
        assert!(
            all == content && server.requests().len() <= 2,
            "{} requests",
            server.requests().len()
        );
        assert_eq!(file.read_range(1000..1010).await?, content[1000..1010]);
        assert_eq!(file.size().await?, content.len() as u64);
        let copy = memory().file("copy")?;
        file.copy_to(&copy).await?;
        assert!(copy.read().await? == content);
    }
    Ok(())
}

#[tokio::test]
async fn a_cut_body_is_resumed_and_never_spliced() -> Result<()> {
    for (later, is_same) in [("1", true), ("2", false)] {
        let server = Server::start(move |request, index| match index {
            0 => Reply { cut: Some(3), ..script::object(request, b"0123456789", "1") },
            _ => script::object(request, b"0123456789", later),
        });
        let read = wharf::file(format!("{}/a", server.url)).await?.read().await;
        if is_same {
            assert_eq!(read?, "0123456789");
        } else {
            fails(read, ErrorKind::Changed, "/a");
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_cut_body_without_a_validator_is_not_resumed() -> Result<()> {
    let server = Server::start(|_, _| Reply { cut: Some(3), ..Reply::new(200, "0123456789") });
    assert!(wharf::file(format!("{}/a", server.url)).await?.read().await.is_err());
    assert_eq!(server.requests().len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_folder_is_neither_listed_nor_copied_as_its_index_page() -> Result<()> {
    let server = Server::start(|request, _| match &*request.target {
        "/folder" => Reply::new(301, "").with("location", "/folder/"),
        "/export/" => Reply::new(200, "a,b").with("content-type", "text/csv"),
        "/download/" => Reply::new(200, "data").with("content-disposition", "attachment"),
        _ => script::object(request, b"page", "1"),
    });
    let copy_recursively = async |path: &str| {
        let destination = memory();
        let source = wharf::source(format!("{}{path}", server.url));
        source.run(move |source| source.copy_to(&destination)).await
    };
    for path in ["", "/", "/folder/", "/folder", "/folder/?C=M"] {
        fails(copy_recursively(path).await, ErrorKind::Unsupported, "no listings");
        let url = format!("{}{path}", server.url);
        fails(wharf::open(&url).prefer_dir().await, ErrorKind::Unsupported, "dav://");
        assert_eq!(wharf::file(&url).await?.read().await?, "page");
    }
    for path in ["/folder/index.html", "/download/", "/export/"] {
        assert_eq!(copy_recursively(path).await?.completed(), 1);
    }
    Ok(())
}

#[tokio::test]
async fn a_status_that_cannot_change_is_not_retried() -> Result<()> {
    for status in [501, 505, 508, 511] {
        let server = Server::start(move |_, _| Reply::new(status, ""));
        let error = wharf::file(format!("{}/a", server.url)).await?.read().await.unwrap_err();
        assert!(error.to_string().contains(&status.to_string()), "{error}");
        assert_eq!(server.requests().len(), 1);
    }
    Ok(())
}

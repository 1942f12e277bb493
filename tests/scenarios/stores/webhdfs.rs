//! Tests WebHDFS on clusters and gateways that lack `noredirect` and paged listings.

use serde_json::json;
use wharf::{Dir, ErrorKind, Result};
use wharf_tests::emulators::{unique_name, variable};
use wharf_tests::mocks::reply;
use wharf_tests::server::{Reply, Request, Server};
use wharf_tests::{MIB, fails, fill, noise, tree};

fn open(server: &Server, path: &str) -> wharf::Open<Dir> {
    wharf::dir(format!("{}/{path}", server.url.replace("http://", "webhdfs://")))
}

fn exception(status: u16, class: &str) -> Reply {
    reply(status, &json!({ "RemoteException": { "exception": class, "message": "as scripted" } }))
}

/// Makes the real name node behave like that of Hadoop 2.7.
fn old_name_node() -> Server {
    let endpoint = format!("http://{}", variable("WHARF_TEST_WEBHDFS"));
    Server::start(move |request, _| {
        if request.is("GET", "op=LISTSTATUS_BATCH") {
            return exception(400, "IllegalArgumentException");
        }
        let target = request.target.replace("&noredirect=true", "");
        Request { target, ..request.clone() }.forward(&endpoint)
    })
}

/// A server whose root holds one file, named `é`. `transfer` answers `OPEN` and `CREATE`.
fn one_file_server(
    size: usize,
    transfer: impl Fn(&Request) -> Reply + Send + Sync + 'static,
) -> Server {
    Server::start(move |request, _| {
        if !request.is("GET", "op=GETFILESTATUS") {
            return transfer(request);
        }
        let kind = match request.target.split_once('?').unwrap().0 {
            "/webhdfs/v1/" => "DIRECTORY",
            "/webhdfs/v1/%C3%A9" => "FILE",
            _ => return exception(404, "FileNotFoundException"),
        };
        let status = json!({
            "pathSuffix": "",
            "type": kind,
            "length": size,
            "modificationTime": 1,
            "permission": "644",
        });
        reply(200, &json!({ "FileStatus": status }))
    })
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_old_cluster_is_written_read_and_listed() -> Result<()> {
    let name_node = old_name_node();
    let user = variable("WHARF_TEST_HDFS_USER");
    let dir = open(&name_node, &unique_name()).option("user", user).create().await?;
    let names = ["a b+c%20", "e\u{301}", "é"];
    fill(&dir, &names).await;
    for name in names {
        assert_eq!(dir.file(name)?.read().await?, name);
    }
    let large = dir.file("é")?;
    large.write(noise(1, 3 * MIB)).await?;
    assert!(large.read_range(5..2000).await? == noise(1, 3 * MIB)[5..2000]);

    assert_eq!(tree(&dir).await, names);
    assert_eq!(tree(&dir).await, names);
    assert_eq!(name_node.count("GET", "op=LISTSTATUS_BATCH"), 1);
    Ok(())
}

#[tokio::test]
async fn a_redirect_whose_path_is_not_ascii_is_followed() -> Result<()> {
    let data_node = Server::start(|_, _| Reply::new(200, "data"));
    let location = format!("{}/webhdfs/v1/é?op=OPEN", data_node.url);
    let name_node = one_file_server(4, move |_| Reply::new(307, "").with("location", &location));
    assert_eq!(open(&name_node, "").await?.file("é")?.read().await?, "data");
    assert_eq!(data_node.requests()[0].target, "/webhdfs/v1/%C3%A9?op=OPEN");
    Ok(())
}

#[tokio::test]
async fn content_from_a_gateway_is_not_taken_for_a_redirect() -> Result<()> {
    let elsewhere = Server::start(|_, _| Reply::new(200, "another file"));
    let content = json!({ "Location": elsewhere.url }).to_string();
    let download = Reply::new(200, content.clone());
    let gateway = one_file_server(content.len(), move |_| download.clone());
    assert_eq!(open(&gateway, "").await?.file("é")?.read().await?, content);
    assert!(elsewhere.requests().is_empty());
    Ok(())
}

#[tokio::test]
async fn a_write_that_gets_no_data_node_fails_and_publishes_nothing() -> Result<()> {
    for answer in [Reply::new(201, ""), Reply::new(307, "")] {
        let name_node = one_file_server(4, move |_| answer.clone());
        let written = open(&name_node, "").await?.file("é")?.write("new").await;
        fails(written, ErrorKind::InvalidData, "did not name a data node");
        assert_eq!(name_node.count("PUT", "op=RENAME"), 0);
    }
    Ok(())
}

#[tokio::test]
async fn safe_mode_that_an_administrator_turned_on_is_not_waited_for() -> Result<()> {
    let server = one_file_server(1, |_| {
        let message = "Name node is in safe mode.\nIt was turned on manually.";
        let exception = json!({ "exception": "SafeModeException", "message": message });
        reply(403, &json!({ "RemoteException": exception }))
    });
    let dir = open(&server, "new").await?;
    fails(dir.create().await, ErrorKind::Unavailable, "turn safe mode off");
    assert_eq!(server.count("PUT", ""), 1);
    Ok(())
}

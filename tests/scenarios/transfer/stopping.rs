//! Tests that a cancelled or failed transfer stops early and leaves no partial files behind.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::json;
use tokio::sync::Notify;
use wharf::prelude::*;
use wharf::transfer::Event;
use wharf::{Dir, Error, ErrorKind, Result};
use wharf_tests::emulators::{self, open_uploads};
use wharf_tests::script::{self, object};
use wharf_tests::server::{Reply, Server};
use wharf_tests::wrapped::Minimal;
use wharf_tests::{MIB, disk, fails, memory, noise, tree};

/// Copies a file whose second part never arrives, and cancels once the first is in flight.
async fn check_cancelled(target: &Dir) -> Result<()> {
    let content = noise(1, 9 * MIB);
    let server = Server::start(move |request, _| {
        let is_first = request.method == "HEAD" || request.header("range").starts_with("bytes=0-");
        Reply {
            drip: if is_first { Duration::ZERO } else { Duration::from_secs(1) },
            ..object(request, &content, "v")
        }
    });
    target.file("a")?.write("old").await?;
    let begun = Arc::new(Notify::new());
    let signal = begun.clone().notified_owned();
    let copy =
        script::s3_at(&server).await.file("a")?.copy_to(target).if_exists(IfExists::Overwrite);
    let notify = move |event: &Event| {
        if let Event::Progress { .. } = event {
            begun.notify_one();
        }
    };
    let error =
        fails(copy.on_event(notify).cancel_on(signal).await, ErrorKind::Cancelled, "cancelled");
    assert_eq!(error.report().unwrap().completed(), 0);
    assert_eq!(tree(target).await, ["a"]);
    assert_eq!(target.file("a")?.read().await?, "old");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn cancelling_leaves_nothing_on_local_disk() -> Result<()> {
    let (target, _guard) = disk();
    check_cancelled(&target).await
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn cancelling_leaves_no_parts_on_s3() -> Result<()> {
    let target = emulators::s3().await;
    check_cancelled(&target).await?;
    assert_eq!(open_uploads(&target), 0);
    Ok(())
}

/// Cancels a copy of many files while some are open on the server.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn cancelling_leaves_no_temporary_file_on_smb() -> Result<()> {
    let target = wharf_tests::servers::smb().await;
    let source = memory();
    let first = Arc::new(Notify::new());
    for number in 0..100 {
        source.file(number.to_string())?.write(noise(number, MIB / 4)).await?;
    }
    let signal = first.clone().notified_owned();
    let notify = move |event: &Event| {
        if let Event::Done { .. } = event {
            first.notify_one();
        }
    };
    let copy = source.copy_to(&target).concurrency(8).on_event(notify);
    fails(copy.cancel_on(signal).await, ErrorKind::Cancelled, "cancelled");
    let names = tree(&target).await;
    assert!(
        !names.is_empty() && names.iter().all(|name| !name.starts_with(".wharf-")),
        "{names:?}"
    );
    Ok(())
}

/// The data node receives the request, and creates the file two seconds later.
#[tokio::test(flavor = "multi_thread")]
async fn cancelling_waits_for_a_busy_data_node_and_removes_its_file() -> Result<()> {
    let asked = Arc::new(Notify::new());
    let log = Arc::new(Mutex::new(Vec::new()));
    let signal = asked.clone().notified_owned();
    let changes = log.clone();
    let server = Server::start(move |request, _| {
        if request.is("PUT", "op=CREATE") {
            let url = format!("http://{}/data-node", request.header("host"));
            return Reply::new(307, "").with("location", url);
        } else if request.is("PUT", "/data-node") {
            asked.notify_one();
            std::thread::sleep(Duration::from_secs(2));
            changes.lock().unwrap().push("created");
        } else if request.method == "DELETE" {
            changes.lock().unwrap().push("deleted");
        }
        let kind = match request.target.split_once('?').map(|(path, _)| path) {
            _ if request.method != "GET" => return Reply::new(200, ""),
            Some("/webhdfs/v1/") => "DIRECTORY",
            _ if *changes.lock().unwrap() == ["created"] => "FILE",
            _ => {
                let missing = json!({"RemoteException": {"exception": "FileNotFoundException"}});
                return Reply::new(404, missing.to_string());
            }
        };
        let status = json!({
            "pathSuffix": "", "type": kind, "length": 1, "modificationTime": 0, "permission": "644",
        });
        Reply::new(200, json!({"FileStatus": status}).to_string())
    });
    let source = memory().file("a")?;
    source.write("x").await?;
    let target = wharf::file(format!("{}/a", server.url.replace("http", "webhdfs"))).await?;
    fails(source.copy_to(&target).cancel_on(signal).await, ErrorKind::Cancelled, "cancelled");
    assert_eq!(*log.lock().unwrap(), ["created", "deleted"]);
    Ok(())
}

#[tokio::test]
async fn a_source_that_changes_between_parts_is_not_published() -> Result<()> {
    let server = Server::start(|request, _| {
        object(
            request,
            b"0123456789",
            if request.header("range") == "bytes=8-9" { "new" } else { "old" },
        )
    });
    let (target, _guard) = disk();
    fails(
        script::s3_at(&server).await.file("a")?.copy_to(&target).chunk_size(4).await,
        ErrorKind::Changed,
        "read s3://b/a",
    );
    assert!(tree(&target).await.is_empty());
    Ok(())
}

#[tokio::test]
async fn an_outage_ends_the_transfer_early() -> Result<()> {
    let source = memory();
    for number in 0..1000 {
        source.file(number.to_string())?.write("").await?;
    }
    let down = || Error::new(ErrorKind::Unavailable, "down");
    let target = Minimal::with_hook(
        move |call| if call.starts_with("write") { Err(down()) } else { Ok(()) },
    );
    let error = fails(source.copy_to(target.root()).await, ErrorKind::Unavailable, "gave up");
    assert_eq!(error.report().unwrap().failed(), 100);
    Ok(())
}

#[tokio::test]
async fn credentials_that_may_only_write_are_enough() -> Result<()> {
    let server = Server::start(|request, _| match request.method.as_str() {
        "PUT" => Reply::new(200, ""),
        _ => script::error(403, "AccessDenied"),
    });
    let source = memory();
    wharf_tests::fill(&source, &["a", "d/b"]).await;
    let copy =
        source.copy_to(script::s3_at(&server).await.dir("drop")?).if_exists(IfExists::Overwrite);
    assert_eq!(copy.await?.completed(), 2);
    assert_eq!(server.count("PUT", ""), 2);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn cancelling_while_s3_begins_an_upload_aborts_it() -> Result<()> {
    let asked = Arc::new(Notify::new());
    let signal = asked.clone().notified_owned();
    let server = Server::start(move |request, _| {
        if request.method == "POST" {
            asked.notify_one();
            std::thread::sleep(Duration::from_millis(300));
        }
        Reply::new(
            200,
            "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
        )
    });
    let source = memory().file("a")?;
    source.write(noise(1, 9 * MIB)).await?;
    let copy = source.copy_to(script::s3_at(&server).await).if_exists(IfExists::Overwrite);
    fails(copy.cancel_on(signal).await, ErrorKind::Cancelled, "cancelled");
    assert_eq!(server.count("DELETE", "uploadId=u"), 1);
    Ok(())
}

//! Tests the WebDAV store against WsgiDAV, with a proxy that imitates other servers' quirks.

use wharf::prelude::*;
use wharf::{Dir, ErrorKind, Result};
use wharf_tests::emulators::{KEY_ID, SECRET, variable};
use wharf_tests::server::{Reply, Request, Server};
use wharf_tests::{fails, failures, fill, memory, servers, tree};

fn forward(request: &Request) -> Reply {
    request.forward(&format!("http://{}", variable("WHARF_TEST_DAV")))
}

/// Leaves out each resource of a listing that `is_hidden` picks.
fn hiding(request: &Request, is_hidden: impl Fn(&str) -> bool) -> Reply {
    let reply = forward(request);
    if request.header("depth") != "1" {
        return reply;
    }
    let text = reply.text();
    let start = "<ns0:response>";
    let end = "</ns0:response>";
    let shown = |piece: &str| match piece.split_once(start) {
        Some((before, resource)) if is_hidden(resource) => before.to_owned(),
        _ => piece.to_owned(),
    };
    assert!(text.contains(start), "{text}");
    Reply::new(207, text.split_inclusive(end).map(shown).collect::<String>())
}

async fn through(proxy: &Server, dir: &Dir) -> Result<Dir> {
    wharf::dir(format!("dav://{KEY_ID}:{SECRET}@{}/{}", &proxy.url["http://".len()..], dir.path()))
        .await
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_dav_write_or_rename_never_lands_on_a_shorter_name() -> Result<()> {
    let dir = servers::dav().await;
    dir.file("why")?.write("kept").await?;
    for name in ["why?.txt", "why;1", "why#2", "w\thy"] {
        dir.file(name)?.write("written").await?;
        dir.file("source")?.write(name).await?;
        dir.file("source")?.rename(&dir.file(name)?).overwrite().await?;
        assert_eq!(
            (dir.file(name)?.read().await?, dir.file("why")?.read().await?),
            (name.into(), "kept".into())
        );
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_move_whose_reply_was_lost_is_not_sent_again() -> Result<()> {
    let proxy = Server::start(|request, _| {
        let reply = forward(request);
        // The server performs the `MOVE`, but its response is lost.
        if request.method == "MOVE" { Reply::default() } else { reply }
    });
    let dir = through(&proxy, &servers::dav().await).await?;
    dir.file("a")?.write("new").await?;
    assert_eq!((proxy.count("MOVE", ""), dir.file("a")?.read().await?), (1, "new".into()));
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn what_a_listing_hides_is_never_deleted() -> Result<()> {
    let dir = servers::dav().await;
    fill(&dir, &["d/.env", "d/v"]).await;
    let no_self =
        Server::start(|request, _| hiding(request, |resource| resource.contains("collection")));
    let moved = through(&no_self, &dir).await?.dir("d")?.move_to(memory()).await;
    assert!(format!("{moved:?}").contains("lacks the directory itself"), "{moved:?}");
    let no_dots = Server::start(|request, _| hiding(request, |resource| resource.contains("/.")));
    let messages = failures(through(&no_dots, &dir).await?.dir("d")?.move_to(memory()).await);
    assert!(messages[0].contains("may not be empty"), "{messages:?}");
    assert_eq!(tree(&dir).await, ["d/", "d/.env"]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_delete_does_not_follow_a_redirect_to_the_directory() -> Result<()> {
    let dir = servers::dav().await;
    fill(&dir, &["a", "b"]).await;
    let proxy = Server::start(|request, _| {
        if request.is("DELETE", "/a") {
            Reply::new(303, "").with("location", "./")
        } else {
            forward(request)
        }
    });
    fails(
        through(&proxy, &dir).await?.file("a")?.remove().await,
        ErrorKind::PermissionDenied,
        "redirects",
    );
    assert_eq!(tree(&dir).await, ["a", "b"]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_version_from_a_listing_with_no_etag_still_pins_a_read() -> Result<()> {
    let dir = servers::dav().await;
    fill(&dir, &["a"]).await;
    let proxy = Server::start(|request, _| match forward(request) {
        reply if reply.status == 207 => Reply::new(207, reply.text().replace("getetag", "other")),
        reply => reply,
    });
    let file = through(&proxy, &dir).await?.file("a")?;
    let pinned = wharf::backend::ReadOptions::new(.., file.stat().await?.version().cloned());
    assert_eq!(
        file.store().backend()?.read(file.path(), pinned).await?.body.into_bytes().await?,
        "a"
    );
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_directory_that_only_looks_empty_fails() -> Result<()> {
    let dir = servers::dav().await;
    fill(&dir, &["locked/secret"]).await;
    dir.dir("void")?.create().await?;
    let proxy = Server::start(|request, _| {
        let is_inside =
            request.target.split_once("/locked/").is_some_and(|(_, name)| !name.is_empty());
        if is_inside {
            return Reply::new(403, "");
        }
        hiding(request, |resource| resource.contains("secret"))
    });
    let messages = failures(through(&proxy, &dir).await?.copy_to(memory()).await);
    assert!(
        messages.len() == 1 && messages[0].contains("locked: the server lists it as empty"),
        "{messages:?}"
    );
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_refused_destination_is_sent_as_a_path_from_then_on() -> Result<()> {
    let proxy = Server::start(|request, _| {
        if request.header("destination").contains("://") {
            return Reply::new(502, "");
        }
        forward(request)
    });
    let dir = through(&proxy, &servers::dav().await).await?;
    fill(&dir, &["a", "b c"]).await;
    assert_eq!(tree(&dir).await, ["a", "b c"]);
    assert_eq!(proxy.count("MOVE", ""), 3);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_proxy_that_breaks_every_move_is_not_retried() -> Result<()> {
    let proxy = Server::start(|request, _| match &*request.method {
        "MOVE" => Reply::new(502, ""),
        _ => forward(request),
    });
    let dir = through(&proxy, &servers::dav().await).await?;
    let error = fails(dir.file("a")?.write("a").await, ErrorKind::Other, "`Destination` header");
    assert!(error.to_string().contains("`atomic=false`"), "{error}");
    assert_eq!((proxy.count("MOVE", ""), tree(&dir).await), (3, Vec::new()));
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn no_other_destination_is_tried_if_the_proxy_changes_paths() -> Result<()> {
    let proxy = Server::start(|request, _| {
        if request.method == "MOVE" {
            return Reply::new(502, "");
        }
        let target = request.target.replacen("/public", "", 1);
        forward(&Request { target, ..request.clone() })
    });
    let path = format!("public/{}", servers::dav().await.path());
    let dir = through(&proxy, &memory().dir(path)?).await?;
    fails(dir.file("a")?.write("a").await, ErrorKind::Other, "`Destination` header");
    assert!(proxy.requests().iter().all(|request| !request.header("destination").starts_with('/')));
    Ok(())
}

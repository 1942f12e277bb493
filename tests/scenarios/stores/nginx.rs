//! nginx as a file server, which lists no name that starts with a dot.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::variable;
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, failures, fill, memory, servers, tree};

use crate::transfer::Warnings;

#[tokio::test]
#[ignore = "needs emulators"]
async fn dot_files_survive_a_sync_there_and_back() -> Result<()> {
    let (server, _) = servers::nginx().await;
    let project = memory();
    fill(&project, &[".env", ".git/HEAD", "main.c"]).await;
    assert_eq!(project.sync_to(&server).without_journal().await?.completed(), 3);
    assert_eq!(project.sync_to(&server).without_journal().await?.completed(), 0);

    fill(&project, &["extra"]).await;
    let warnings = Warnings::default();
    server.sync_to(&project).delete().without_journal().on_event(warnings.listener()).await?;
    assert_eq!(tree(&project).await, [".env", ".git/", ".git/HEAD", "main.c"]);
    assert!(warnings.mention("does not list names that start with a dot"), "{warnings:?}");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn similar_names_are_synced_again_and_leave_no_temporary_files() -> Result<()> {
    let (server, folder) = servers::nginx().await;
    let project = memory();
    fill(&project, &[".a-b", ".a:b", ".cfg/é1", ".cfg/é1~", "a:b", "a_b"]).await;
    for copied in [6, 0] {
        assert_eq!(project.sync_to(&server).without_journal().await?.completed(), copied);
    }
    assert_eq!(std::fs::read_dir(folder)?.count(), 5);
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_move_or_removal_that_may_leave_files_fails() -> Result<()> {
    let (server, folder) = servers::nginx().await;
    fill(&server, &[".env", "main.c"]).await;
    let messages = failures(server.move_to(memory()).await);
    assert!(messages.len() == 1 && messages[0].contains("may not be empty"), "{messages:?}");
    fails(server.remove_all().await, ErrorKind::DirectoryNotEmpty, "hides names");
    assert!(folder.join(".env").exists() && !folder.join("main.c").exists());
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_error_of_the_disk_is_retried_only_briefly() -> Result<()> {
    let (server, _) = servers::nginx().await;
    let proxy = Server::start(|request, _| match &*request.method {
        "PUT" => Reply::new(500, ""),
        _ => request.forward(&format!("http://{}", variable("WHARF_TEST_NGINX_DAV"))),
    });
    let url = format!("{}/{}/a", proxy.url.replace("http://", "dav://"), server.path());
    fails(wharf::file(url).await?.write("a").await, ErrorKind::Other, "may lack permission");
    assert_eq!(proxy.count("PUT", ""), 3);
    Ok(())
}

//! Tests Dropbox's upload sessions, content hashes, symlinks and namespaces against a mock.

use wharf::prelude::*;
use wharf::{ErrorKind, Result};
use wharf_tests::mocks::Mock;
use wharf_tests::mocks::dropbox::{AppendFault, Dropbox, SHARED_NAMESPACE};
use wharf_tests::{MIB, disk, fails, failures, fill, memory, noise, tree};

fn team_account() -> Mock<Dropbox> {
    let mock = Mock::<Dropbox>::start();
    mock.with(|state| state.service.join_team());
    mock
}

#[tokio::test]
async fn an_upload_continues_from_the_offset_that_dropbox_reports() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    mock.with(|state| state.service.append_fault = Some(AppendFault::CutAfter(1000)));
    dir.file("a")?.write(noise(1, 5 * MIB)).await?;
    assert!(dir.file("a")?.read().await? == noise(1, 5 * MIB));

    let mut appends = mock.server.requests();
    appends.retain(|request| request.is("POST", "append"));
    let sizes: Vec<_> = appends.iter().map(|request| request.body.len()).collect();
    assert_eq!(sizes, [MIB, MIB, MIB - 1000]);
    Ok(())
}

#[tokio::test]
async fn an_upload_whose_session_lost_data_stops_and_keeps_the_old_file() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    fill(&dir, &["a"]).await;
    mock.with(|state| state.service.append_fault = Some(AppendFault::SessionShrinksTo(7)));
    let written = dir.file("a")?.write(noise(1, 9 * MIB)).await;
    fails(written, ErrorKind::InvalidData, "has 7 bytes of the upload");
    assert_eq!(mock.server.count("POST", "append"), 1);
    assert_eq!(dir.file("a")?.read().await?, "a");
    Ok(())
}

#[tokio::test]
async fn a_block_that_is_damaged_on_the_way_is_sent_again() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    mock.with(|state| state.service.append_fault = Some(AppendFault::Damaged));
    dir.file("a")?.write(noise(1, 5 * MIB)).await?;
    assert_eq!(mock.server.count("POST", "append"), 2);
    assert!(dir.file("a")?.read().await? == noise(1, 5 * MIB));
    Ok(())
}

#[tokio::test]
async fn a_damaged_download_fails_and_is_not_published() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    let (local, _guard) = disk();
    // Less than a block, exactly one, and enough for a copy in several ranges.
    for size in [10, 4 * MIB, 20 * MIB] {
        let file = dir.file("a")?;
        file.write(noise(1, size)).await?;
        file.copy_to(local.file(format!("good{size}"))?).await?;

        mock.with(|state| state.service.revisions.last_mut().unwrap()[size - 1] ^= 1);
        fails(file.read().await, ErrorKind::InvalidData, "checksum");
        let error = file.copy_to(local.file("bad")?).await.unwrap_err();
        assert!(error.to_string().contains("checksum"), "{error}");
        assert!(!local.file("bad")?.exists().await?);
    }
    Ok(())
}

#[tokio::test]
async fn the_content_hash_is_the_checksum_so_a_sync_downloads_nothing() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    let empty = dir.file("empty")?.write("").await?;
    assert_eq!(
        empty.checksum().unwrap().to_string(),
        "dropbox:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    );

    let (source, _guard) = disk();
    fill(&source, &["same", "edit"]).await;
    fill(&dir, &["same"]).await;
    dir.file("edit")?.write("EDIT").await?;
    assert_eq!(source.sync_to(&dir).checksum().await?.completed(), 1);
    assert_eq!(mock.server.count("POST", "download"), 0);
    assert_eq!(dir.file("edit")?.read().await?, "edit");
    Ok(())
}

#[tokio::test]
async fn a_symlink_is_never_taken_for_an_empty_file() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    fill(&dir, &["target"]).await;
    mock.with(|state| state.service.add_symlink("/top/link", "target"));
    let link = dir.file("link")?;
    fails(link.read().await, ErrorKind::Unsupported, "is a symlink to \"target\"");
    fails(link.write("x").await, ErrorKind::Unsupported, "symlink");
    fails(dir.file("link/below")?.write("x").await, ErrorKind::Unsupported, "symlink");

    let copy = memory();
    let messages = failures(dir.copy_to(&copy).await);
    assert!(messages.len() == 1 && messages[0].contains("is a symlink"), "{messages:?}");
    assert_eq!(tree(&copy).await, ["target"]);
    Ok(())
}

#[tokio::test]
async fn a_symlink_is_renamed_and_removed_without_its_target() -> Result<()> {
    let (dir, mock) = Mock::<Dropbox>::dir().await;
    fill(&dir, &["kept/a"]).await;
    mock.with(|state| {
        state.service.add_symlink("/top/one", "kept/a");
        state.service.add_symlink("/top/d/two", "../kept");
    });
    dir.file("one")?.rename(&dir.file("renamed")?).await?;
    dir.file("renamed")?.remove().await?;
    dir.dir("d")?.remove_all().await?;
    assert_eq!(tree(&dir).await, ["kept/", "kept/a"]);
    Ok(())
}

#[tokio::test]
async fn the_root_selects_the_team_space_or_a_namespace() -> Result<()> {
    let mock = team_account();
    let home = mock.open("").await?;
    let team = mock.open("").option("path_root", "team").await?;
    let shared = mock.open("").option("path_root", SHARED_NAMESPACE).await?;
    fill(&home, &["mine"]).await;
    fill(&shared, &["ours"]).await;
    team.file("Shared/large")?.write(noise(1, 5 * MIB)).await?;

    assert_eq!(tree(&team).await, ["Me/", "Me/mine", "Shared/", "Shared/large", "Shared/ours"]);
    assert_eq!(tree(&shared).await, ["large", "ours"]);
    assert_eq!(team.file("Me/mine")?.read().await?, "mine");
    assert_eq!(mock.server.count("POST", "get_current_account"), 1);

    // Equal paths under different roots are different files.
    home.file("mine")?.move_to(shared.file("mine")?).await?;
    assert_eq!(tree(&shared).await, ["large", "mine", "ours"]);
    assert_eq!(home.count().await?, 0);
    Ok(())
}

#[tokio::test]
async fn a_move_onto_itself_through_another_root_keeps_the_file() -> Result<()> {
    let mock = team_account();
    let home = mock.open("d").await?;
    let through_team = mock.open("Me/d").option("path_root", "team").await?;
    fill(&home, &["a"]).await;
    let file = home.file("a")?;
    assert!(file.move_to(through_team.file("a")?).if_exists(IfExists::Overwrite).await.is_err());
    assert!(home.move_to(&through_team).if_exists(IfExists::Overwrite).await.is_err());
    assert_eq!(file.read().await?, "a");
    Ok(())
}

#[tokio::test]
async fn a_wrong_root_is_an_error_and_not_an_empty_account() -> Result<()> {
    let mock = team_account();
    for malformed in ["", "/Shared", "1\"}"] {
        fails(
            mock.open("").option("path_root", malformed).await,
            ErrorKind::InvalidInput,
            "`path_root`",
        );
    }
    let forbidden = mock.open("").option("path_root", "999").await?;
    fails(forbidden.file("a")?.exists().await, ErrorKind::PermissionDenied, "`path_root`");
    fails(forbidden.exists().await, ErrorKind::PermissionDenied, "`path_root`");

    let team = mock.open("").option("path_root", "team").await?;
    assert!(team.exists().await?);
    mock.with(|state| state.service.root_namespace += 1);
    fails(team.list().all().await, ErrorKind::InvalidInput, "team space has changed");
    Ok(())
}

#[tokio::test]
async fn new_files_at_the_top_need_no_listing() -> Result<()> {
    let mock = Mock::<Dropbox>::start();
    let root = mock.open("").await?;
    fill(&root, &["a", "b", "c", "d/e"]).await;
    assert_eq!(mock.server.count("POST", "list_folder"), 0);
    Ok(())
}

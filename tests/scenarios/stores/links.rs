//! Symlinks that were created on a server, which may show them as directories.

use std::os::unix::fs::symlink;
use std::path::PathBuf;

use wharf::prelude::*;
use wharf::{Dir, Result};
use wharf_tests::{fill, memory, servers};

/// `on_disk` is the local directory that the server serves as `root`.
async fn check_nothing_outside_is_touched((root, on_disk): (Dir, PathBuf)) -> Result<()> {
    fill(&root, &["precious/f"]).await;
    let source = memory();
    fill(&source, &["link/f"]).await;
    for operation in ["remove", "remove the link", "empty", "move", "move in", "write"] {
        let dir = root.dir(operation)?;
        fill(&dir, &["a"]).await;
        symlink("../precious", on_disk.join(operation).join("link"))?;
        // Not every server can remove the link, so the result may be a failure.
        let result = match operation {
            "remove" => dir.remove_all().await,
            "remove the link" => dir.dir("link")?.remove_all().await,
            "empty" => memory().sync_to(&dir).delete().without_journal().await,
            "move" => dir.move_to(memory()).await,
            "move in" => source.move_to(&dir).overwrite().await,
            _ => source.sync_to(&dir).delete().without_journal().await,
        };
        let content = std::fs::read_to_string(on_disk.join("precious/f"));
        assert_eq!(content.ok().as_deref(), Some("precious/f"), "{operation}: {result:?}");
        let is_link_left = on_disk.join(operation).join("link").is_symlink();
        assert!(result.is_err() || !is_link_left, "{operation} reported success");
    }
    Ok(())
}

async fn check_a_file_is_not_moved_onto_itself((root, on_disk): (Dir, PathBuf)) -> Result<()> {
    fill(&root, &["real/f"]).await;
    symlink("real", on_disk.join("link"))?;
    // A server may also rename the file onto itself, which does no harm.
    let result = root.file("real/f")?.move_to(root.file("link/f")?).overwrite().await;
    let content = std::fs::read_to_string(on_disk.join("real/f"));
    assert_eq!(content.ok().as_deref(), Some("real/f"), "{result:?}");

    for name in ["alias", "f"] {
        symlink("real/f", on_disk.join(name))?;
        let result = root.file(name)?.move_to(root.file("real/f")?).overwrite().await;
        let content = std::fs::read_to_string(on_disk.join("real/f"));
        assert_eq!(content.ok().as_deref(), Some("real/f"), "{name}: {result:?}");
    }

    fill(&root, &["new", "old"]).await;
    root.file("new")?.move_to(root.file("old")?).overwrite().await?;
    assert_eq!(root.file("old")?.read().await?, "new");
    Ok(())
}

async fn check_the_destination_is_not_read((root, on_disk): (Dir, PathBuf)) -> Result<()> {
    fill(&root, &["home/a", "usb/old"]).await;
    symlink("../usb", on_disk.join("home/backup"))?;
    for _ in 0..2 {
        root.dir("home")?.sync_to(root.dir("usb")?).delete().without_journal().await?;
    }
    let entries = std::fs::read_dir(on_disk.join("usb"))?;
    let names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(names, ["a"]);
    Ok(())
}

macro_rules! on_servers {
    ($($name:ident: $open:expr,)*) => {$(
        #[tokio::test]
        #[ignore = "needs emulators"]
        async fn $name() -> Result<()> {
            check_nothing_outside_is_touched($open.await).await?;
            check_a_file_is_not_moved_onto_itself($open.await).await?;
            check_the_destination_is_not_read($open.await).await
        }
    )*};
}

on_servers! {
    nginx: servers::nginx(),
    nginx_behind_proxy: servers::nginx_behind_proxy(),
    pureftpd: servers::pureftpd(),
    sftp: servers::sftp_with_folder(),
    smb: servers::smb_with_folder(),
}

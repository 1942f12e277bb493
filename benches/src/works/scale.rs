//! How the time and memory of a sync grow with the tree.

use std::fs;

use anyhow::{Result, ensure};
use wharf_support::lock;

use super::{clear, thousands};
use crate::race::{Goal, Track, Work};
use crate::server::{Link, Server};

const IN_A_FOLDER: usize = 1000;

pub async fn run(track: &mut Track) -> Result<()> {
    let (server, top, rounds) =
        (Server::start(Link::NONE).await?, track.path("many"), track.rounds);
    let mut made = 0;
    for count in [100_000, 1_000_000] {
        // Hard links make a million names quickly.
        for folder in made..count / IN_A_FOLDER {
            let dir = top.join(folder.to_string());
            fs::create_dir_all(&dir)?;
            fs::write(dir.join("0"), "x")?;
            (1..IN_A_FOLDER).try_for_each(|number| {
                fs::hard_link(dir.join("0"), dir.join(number.to_string()))
            })?;
        }
        made = count / IN_A_FOLDER;
        server.objects.remove_all("");
        let check = |_: &str| {
            ensure!(lock(&server.objects.by_key).len() == count, "files are missing");
            Ok(())
        };
        for (run, rounds) in [("First", 1), ("Second", rounds)] {
            track.rounds = rounds;
            let (name, contenders) = (
                format!("{run} sync of {} files", thousands(count)),
                track.contenders(&[("Wharf", "wharf sync --delete many s3://bench/many")])?,
            );
            track
                .race(Work {
                    name,
                    goal: Goal::NONE,
                    server: Some(&server),
                    contenders,
                    reset: &|| Ok(()),
                    check: &check,
                })
                .await?;
        }
    }
    clear(&top)
}

//! Servers that stay running between commands.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use crate::backend::Backend;
use crate::process::kill_group;
use crate::{emulators, tools_dir};

/// One line for each server: its id, the time at which it started, and its scratch folder.
fn record() -> PathBuf {
    tools_dir().join("up.txt")
}

/// After a restart an id may be some other program's, but not with the same starting time.
fn started(id: &str) -> Result<String> {
    let output = Command::new("ps")
        .args(["-o", "lstart=", "-p", id])
        .env("LC_ALL", "C")
        .env("TZ", "UTC")
        .output()?;
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub fn up(backends: &[Backend]) -> Result<()> {
    down()?;
    let backends = if backends.is_empty() { Backend::all() } else { backends };
    let running = emulators::start(backends, &tools_dir().join("up"))?;
    let mut lines = String::new();
    for server in running.servers {
        let Some(id) = server.group.detach() else { continue };
        let scratch = server.scratch.map(TempDir::keep).unwrap_or_default();
        lines += &format!("{id}\t{}\t{}\n", started(&id.to_string())?, scratch.display());
        fs::write(record(), &lines)?;
    }
    print!("{}", running.environment.script());
    eprintln!("use them with `eval \"$(cargo xtask up)\"`, and stop them with `cargo xtask down`");
    Ok(())
}

pub fn down() -> Result<()> {
    let Ok(lines) = fs::read_to_string(record()) else { return Ok(()) };
    for line in lines.lines() {
        let [id, time, scratch] = line.splitn(3, '\t').collect::<Vec<_>>()[..] else { continue };
        if !time.is_empty() && started(id)? == time {
            kill_group(id.parse()?);
            if !scratch.is_empty() {
                fs::remove_dir_all(scratch)?;
            }
        }
    }
    Ok(fs::remove_file(record())?)
}

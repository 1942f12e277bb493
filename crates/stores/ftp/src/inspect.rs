//! Stats a path or lists a directory, using the best commands that the server supports.
//!
//! `MLST` and `MLSD` (<https://www.rfc-editor.org/rfc/rfc3659#section-7>) have a standard format
//! and are preferred. The fallbacks are `SIZE`, `MDTM`, `CWD` and `LIST`.

use std::collections::HashSet;

use tokio::io::AsyncReadExt;
use wharf_core::{Error, ErrorKind, Kind, Path, Result, Stat};

use crate::lease::Lease;
use crate::listing::{self, Entries, Format};
use crate::paths::remote_path;

/// A listing is held in memory, so the server must not be able to send an endless one.
const MAX_LISTING_SIZE: usize = 256 << 20;
const INITIAL_LISTING_CAPACITY: usize = 8 << 10;
/// The length of the code and space that start a reply, as in `213 `.
const REPLY_PREFIX_LEN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Symlinks {
    Follow,
    NoFollow,
}

/// Whether `path`, which `LIST` shows as a directory, is really a symlink.
///
/// ProFTPD can be configured to hide symlinks and to leave `MLST` out of `FEAT`. It still
/// implements the command then.
pub(crate) async fn is_hidden_link(mut lease: Lease, path: String) -> Result<bool> {
    // If `MLST` is advertised, the listing came from `MLSD` and already had the same facts.
    if lease.has_feature("MLST") || lease.quirks().lacks_mlst.get() {
        return Ok(false);
    }
    match lease.command("MLST", &path).await {
        Ok(reply) => Ok(parse_mlst_reply(&reply).is_some_and(|stat| is_special(&stat))),
        Err(error) if error.is_retryable() => Err(error),
        Err(error) => {
            if error.kind() == ErrorKind::Unsupported {
                lease.quirks().lacks_mlst.set(true);
            }
            Ok(false)
        }
    }
}

/// Stats `path`. Fails with `Unsupported` if the server has neither `MLST` nor `SIZE`.
///
/// Only `MLST` can report a symlink. The other commands always follow it.
pub(crate) async fn stat(mut lease: Lease, path: &str, symlinks: Symlinks) -> Result<Stat> {
    if lease.has_feature("MLST") {
        let reply = lease.command("MLST", path).await?;
        if let Some(stat) = parse_mlst_reply(&reply)
            && (symlinks == Symlinks::NoFollow || !is_special(&stat))
        {
            return Ok(stat);
        }
    }
    let reply = match lease.command("SIZE", path).await {
        Ok(reply) => reply,
        Err(error) if error.is_retryable() || error.kind() == ErrorKind::Unsupported => {
            return Err(error);
        }
        Err(_) => {
            // It is not a file. If we can enter it, it is a directory.
            lease.command("CWD", path).await?;
            return Ok(Stat::dir());
        }
    };
    let Some(size) = reply.split_whitespace().nth(1).and_then(|size| size.parse().ok()) else {
        return Err(Error::new(ErrorKind::InvalidData, "the server's reply to SIZE has no size"));
    };
    add_modified_time(&mut lease, path, Stat::file(size)).await
}

fn parse_mlst_reply(reply: &str) -> Option<Stat> {
    let (_, stat) = reply.lines().find_map(|line| listing::parse_mlsd_line(line.trim_start()))?;
    Some(stat)
}

fn is_special(stat: &Stat) -> bool {
    stat.kind() == Kind::Special
}

/// Returns `stat` with the modification time from `MDTM`, if the server provides one.
async fn add_modified_time(lease: &mut Lease, path: &str, stat: Stat) -> Result<Stat> {
    if !lease.has_feature("MDTM") {
        return Ok(stat);
    }
    let modified = match lease.command("MDTM", path).await {
        Ok(reply) => reply.get(REPLY_PREFIX_LEN..).and_then(listing::parse_time),
        Err(error) if error.is_retryable() => return Err(error),
        Err(_) => None,
    };
    Ok(stat.with_modified(modified))
}

/// Lists the entries of `dir`.
pub(crate) async fn read_dir(mut lease: Lease, dir: Path) -> Result<Entries> {
    // Enter the directory first, because a server may treat an argument of `LIST` as a glob.
    let remote_dir = remote_path(&dir)?;
    lease.command("CWD", &remote_dir).await?;

    // The `MLST` feature covers `MLSD` too.
    if lease.has_feature("MLST") {
        match download_listing(&mut lease, "MLSD").await {
            Ok(raw) => {
                let entries = listing::parse(&raw.into_complete(&remote_dir)?, Format::Mlsd);
                return mark_symlinks(&mut lease, &remote_dir, entries).await;
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => return Err(error),
        }
    }

    let ListOutput { mut entries, may_lack_dot_names } = run_list(&mut lease, &remote_dir).await?;
    if may_lack_dot_names {
        lease.quirks().hides_dot_names.set(true);
    }
    // The times in `LIST` output have no time zone, so each file needs its own `MDTM`.
    for (name, stat) in &mut entries {
        if let Ok(stat) = stat
            && stat.is_file()
            && let Ok(path) = dir.join(name).and_then(|path| remote_path(&path))
        {
            *stat = add_modified_time(&mut lease, &path, stat.clone()).await?;
        }
    }
    Ok(entries)
}

struct ListOutput {
    entries: Entries,
    /// Whether the server may have left out the names that start with a dot.
    may_lack_dot_names: bool,
}

/// Lists the current directory, `remote_dir`, with `LIST -a` or else with plain `LIST`.
async fn run_list(lease: &mut Lease, remote_dir: &str) -> Result<ListOutput> {
    let lines = match download_listing(lease, "LIST -a").await {
        Ok(raw) => raw.into_complete(remote_dir)?,
        Err(error) if error.is_retryable() => return Err(error),
        Err(_) => Vec::new(),
    };
    if !lines.is_empty() {
        let entries = listing::parse(&lines, Format::List);
        return Ok(ListOutput { entries, may_lack_dot_names: false });
    }

    // A server that treats `-a` as a file name rejects the command or lists nothing.
    let lines = download_listing(lease, "LIST").await?.into_complete(remote_dir)?;
    let entries = listing::parse(&lines, Format::List);
    let has_dot_names = entries.iter().any(|(name, _)| name.starts_with('.'));
    let may_lack_dot_names = !entries.is_empty() && !has_dot_names;
    Ok(ListOutput { entries, may_lack_dot_names })
}

/// Uses `LIST` to find the symlinks among the `entries` from `MLSD`.
///
/// `MLSD` may report a symlink as the directory that it points to, and a recursive delete must
/// not enter that.
async fn mark_symlinks(
    lease: &mut Lease,
    remote_dir: &str,
    mut entries: Entries,
) -> Result<Entries> {
    let has_dirs = entries.iter().any(|(_, stat)| stat.as_ref().is_ok_and(Stat::is_dir));
    if !has_dirs {
        return Ok(entries);
    }
    let mut symlinks = HashSet::new();
    for (name, stat) in run_list(lease, remote_dir).await?.entries {
        if stat.as_ref().is_ok_and(is_special) {
            symlinks.insert(name);
        }
    }
    for (name, stat) in &mut entries {
        if symlinks.contains(name) {
            *stat = Ok(Stat::special());
        }
    }
    Ok(entries)
}

/// The unparsed lines of a listing, and the reply that ended its transfer.
struct RawListing {
    lines: Vec<u8>,
    final_reply: String,
}

impl RawListing {
    /// Returns the lines, or an error if the final reply says that some are missing.
    fn into_complete(self, remote_dir: &str) -> Result<Vec<u8>> {
        listing::check_final_reply(&self.final_reply, remote_dir)?;
        Ok(self.lines)
    }
}

async fn download_listing(lease: &mut Lease, command: &str) -> Result<RawListing> {
    let mut data = lease.start_download(command, 0).await?;
    let mut lines = Vec::with_capacity(INITIAL_LISTING_CAPACITY);
    loop {
        let read = async {
            match data.read_buf(&mut lines).await {
                // Many servers close a TLS connection without `close_notify`. That is safe to
                // accept, because the final reply says whether the listing is complete.
                Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => Ok(0),
                result => result,
            }
        };
        if lease.data_io(read).await? == 0 {
            let final_reply = lease.finish_with_reply(data).await?;
            return Ok(RawListing { lines, final_reply });
        }
        if lines.len() > MAX_LISTING_SIZE {
            let message = "the directory listing is larger than 256 MiB";
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
    }
}

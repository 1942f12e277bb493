//! Reading `ProxyJump`, and finding every host that a connection goes through.

use wharf_core::{Error, Result};

use super::machine::Machine;
use super::syntax::Line;
use super::{HostConfig, Request};

/// How many `ProxyJump` settings may lead to each other. This also ends a loop.
const MAX_DEPTH: usize = 16;

/// One entry of a `ProxyJump` list.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Jump {
    pub user: Option<String>,
    pub host: String,
    pub port: Option<u16>,
}

/// Parses `list`, whose entries are `[user@]host[:port]`, each with or without `ssh://`.
pub(super) fn parse_list(line: &Line, list: &str) -> Result<Vec<Jump>> {
    // The entry is not quoted, because someone may have put a password in it.
    let invalid = || line.error("each ProxyJump host must have the form [user@]host[:port]");
    list.split(',').map(|entry| parse(entry).ok_or_else(invalid)).collect()
}

fn parse(entry: &str) -> Option<Jump> {
    let uri = entry.strip_prefix("ssh://").map(|rest| rest.strip_suffix('/').unwrap_or(rest));
    let entry = uri.unwrap_or(entry);
    let (user, address) = match entry.rsplit_once('@') {
        Some(("", _)) => return None,
        Some((user, address)) => (Some(user.to_owned()), address),
        None => (None, entry),
    };
    let (host, port) = match address.strip_prefix('[') {
        Some(bracketed) => match bracketed.split_once(']')? {
            (host, "") => (host, ""),
            (host, rest) => (host, rest.strip_prefix(':')?),
        },
        None => address.split_once(':').unwrap_or((address, "")),
    };
    let port = if port.is_empty() { None } else { Some(port.parse().ok()?) };
    if host.is_empty() || host.contains('/') || port == Some(0) {
        return None;
    }
    Some(Jump { user, host: host.to_owned(), port })
}

/// Returns the hosts on the way to the one that `request` and `config` describe, nearest first.
///
/// As in `ssh`, only the first host of a list is reached by its own `ProxyJump`.
pub(crate) fn jump_route(
    machine: &dyn Machine,
    request: &Request,
    config: &HostConfig,
) -> Result<Vec<Request>> {
    let mut route = Vec::new();
    let mut jumps = config.jumps()?;
    for _ in 0..MAX_DEPTH {
        let mut requests: Vec<Request> = Vec::new();
        for Jump { user, host, port } in jumps {
            let jump_host = requests.last().map(|previous| previous.host.clone());
            requests.push(Request { host, user, port, file: request.file.clone(), jump_host });
        }
        let Some(first) = requests.first() else { return Ok(route) };
        jumps = HostConfig::read(machine, first)?.jumps()?;
        route.splice(..0, requests);
    }
    let message = format!("the ProxyJump settings for `{}` form a loop", request.host);
    Err(Error::invalid_input(message).with_hint("set `ProxyJump none` for the first jump host"))
}

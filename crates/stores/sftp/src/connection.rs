//! Starts an SFTP session over SSH, and holds what has been learned about the server.

use std::sync::Arc;

use russh::ChannelMsg;
use wharf_core::{Error, ErrorKind, Result};

use crate::errors::connection_failed;
use crate::open_files::OpenFiles;
use crate::optional::OptionalRequests;
use crate::protocol::{Client, Limits};
use crate::target::Target;
use crate::transport::{self, Route};

/// The size of a read or write that every server accepts, unless it announces a limit.
const DEFAULT_CHUNK_SIZE: u64 = 32 << 10;
/// Smaller chunks would put too many requests in flight.
const MIN_CHUNK_SIZE: u64 = 1 << 10;
/// The largest read or write that is sent, even if the server allows more.
const MAX_CHUNK_SIZE: u64 = 128 << 10;

/// One SSH connection with one SFTP session. It carries many requests at once.
pub(crate) struct Connection {
    pub sftp: Client,
    /// The number of bytes in one read or write request.
    pub chunk_size: u64,
    pub open_files: Arc<OpenFiles>,
    pub optional: OptionalRequests,
    /// Dropping this closes the SSH connections.
    _route: Route,
}

impl Connection {
    pub async fn open(target: &Target) -> Result<Self> {
        let route = transport::connect(target).await?;
        target.host.within(target.timeout, Self::start_session(route, target)).await
    }

    async fn start_session(route: Route, target: &Target) -> Result<Self> {
        let mut channel = route.session.channel_open_session().await.map_err(connection_failed)?;
        let want_reply = true;
        channel.request_subsystem(want_reply, "sftp").await.map_err(connection_failed)?;
        loop {
            match channel.wait().await {
                Some(ChannelMsg::Success) => break,
                Some(ChannelMsg::Failure) => {
                    let message = "the server accepted the login, but does not offer SFTP";
                    return Err(Error::new(ErrorKind::Unsupported, message));
                }
                Some(_) => {}
                None => return Err(connection_failed("it was closed")),
            }
        }
        let sftp = Client::start(channel.into_stream(), target.timeout).await?;

        let limits = match sftp.limits().await {
            Ok(limits) => limits,
            Err(error) if error.is_retryable() => return Err(error),
            Err(_) => Limits::default(),
        };
        let chunk_size = limits.chunk_size.unwrap_or(DEFAULT_CHUNK_SIZE);
        Ok(Self {
            sftp,
            chunk_size: chunk_size.clamp(MIN_CHUNK_SIZE, MAX_CHUNK_SIZE),
            open_files: Arc::new(OpenFiles::new(target.max_open_files, limits.open_handles)),
            optional: OptionalRequests::default(),
            _route: route,
        })
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

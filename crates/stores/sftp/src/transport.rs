//! Connects to a server, directly or through jump hosts, and logs in to each host on the way.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use russh::client::{self, DisconnectReason, GexParams};
use russh::keys::PublicKeyOrCertificate;
use russh::{ChannelOpenFailure, ChannelStream};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpSocket, TcpStream, lookup_host};
use wharf_core::{Error, ErrorKind, Result};

use crate::algorithms;
use crate::errors::{connection_failed, from_disconnect, from_ssh};
use crate::host_keys::HostKeyPolicy;
use crate::ssh_config::AddressFamily;
use crate::target::{Host, Target};

/// How long a server has to accept the connection and present its host key.
const HANDSHAKE_TIMEOUT: Duration = wharf_net::Reachability::FIRST_RESPONSE_TIMEOUT;
/// How much the server may send before it waits for us. All downloads share one channel, so this
/// allows several of them to have their full `MAX_BYTES_IN_FLIGHT` outstanding.
const CHANNEL_WINDOW_SIZE: u32 = 16 << 20;
// The sizes of Diffie-Hellman groups that `ssh` accepts.
const MIN_GROUP_BITS: usize = 2048;
const MAX_GROUP_BITS: usize = 8192;

pub(crate) type SshSession = client::Handle<Callbacks>;

/// A session in which the user is logged in, and the sessions that carry it.
pub(crate) struct Route {
    pub session: SshSession,
    _jump_sessions: Vec<SshSession>,
}

pub(crate) async fn connect(target: &Target) -> Result<Route> {
    let mut jump_sessions = Vec::new();
    for host in &target.jump_hosts {
        let result = log_in(host, jump_sessions.last(), target.timeout).await;
        jump_sessions.push(result.map_err(|error| blame_jump_host(host, &error))?);
    }
    let session = log_in(&target.host, jump_sessions.last(), target.timeout).await?;
    Ok(Route { session, _jump_sessions: jump_sessions })
}

fn blame_jump_host(host: &Host, error: &Error) -> Error {
    let message = format!("at the jump host {}: {}", host.address(), error.message());
    let blamed = Error::new(error.kind(), message).with_retryable(error.is_retryable());
    if error.kind() == ErrorKind::Unauthenticated {
        // The usual hints name options that apply only to the last host.
        return blamed.with_hint(
            "check that `ssh` can log in to it without a prompt; its keys come from the SSH \
             configuration, the agent and `known_hosts`",
        );
    }
    match error.hint() {
        Some(hint) => blamed.with_hint(hint),
        None => blamed,
    }
}

/// Connects to `host` through the session `via`, or directly if there is none.
async fn log_in(host: &Host, via: Option<&SshSession>, timeout: Duration) -> Result<SshSession> {
    let connect = async {
        match via {
            Some(jump_session) => handshake(host, open_tunnel(jump_session, host).await?).await,
            None => handshake(host, open_socket(host).await?).await,
        }
    };
    let mut session = host.within(HANDSHAKE_TIMEOUT, connect).await?;
    let authenticate = async {
        let result = host.login.authenticate(&mut session).await;
        // The library reports a closed connection as a rejected login. The session knows the cause.
        if result.is_err()
            && session.is_closed()
            && let Err(SessionError(cause)) = (&mut session).await
        {
            return Err(host.login.explain_disconnect(cause));
        }
        result
    };
    host.within(timeout, authenticate).await?;
    Ok(session)
}

/// Returns an encrypted session with a verified server. The user is not logged in yet.
async fn handshake(
    host: &Host,
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
) -> Result<SshSession> {
    let config = client::Config {
        window_size: CHANNEL_WINDOW_SIZE,
        preferred: algorithms::offer(&host.algorithms, &host.host_key_policy),
        gex: GexParams::new(MIN_GROUP_BITS, MAX_GROUP_BITS, MAX_GROUP_BITS).map_err(from_ssh)?,
        ..Default::default()
    };
    let callbacks = Callbacks(host.host_key_policy.clone());
    client::connect_stream(Arc::new(config), stream, callbacks)
        .await
        .map_err(|SessionError(error)| error)
}

/// Asks a jump host to connect to `host`. The jump host resolves the name.
async fn open_tunnel(via: &SshSession, host: &Host) -> Result<ChannelStream<client::Msg>> {
    // The request must name an origin. This is the one that `ssh -W` gives.
    let result =
        via.channel_open_direct_tcpip(&host.name, host.port.into(), "127.0.0.1", 65535).await;
    match result {
        Ok(channel) => Ok(channel.into_stream()),
        Err(russh::Error::ChannelOpenFailure(ChannelOpenFailure::AdministrativelyProhibited)) => {
            let message = format!("the jump host does not allow forwarding to {}", host.address());
            Err(Error::new(ErrorKind::PermissionDenied, message))
        }
        Err(russh::Error::ChannelOpenFailure(_)) => {
            let message = format!("the jump host cannot connect to {}", host.address());
            Err(Error::new(ErrorKind::Unavailable, message)
                .with_hint("check the host and the port"))
        }
        Err(error) => Err(connection_failed(error)),
    }
}

async fn open_socket(host: &Host) -> Result<TcpStream> {
    let stream = connect_tcp(host).await.map_err(|error| {
        let message = format!("cannot connect to {}: {error}", host.address());
        Error::new(ErrorKind::Unavailable, message).with_hint("check the host and the port")
    })?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// Tries each address of the host that `AddressFamily` allows. If all fail, returns the last error.
async fn connect_tcp(host: &Host) -> io::Result<TcpStream> {
    let mut last_error = io::Error::other("the host has no address that AddressFamily allows");
    for address in lookup_host((host.name.as_str(), host.port)).await? {
        let is_allowed = match host.address_family {
            AddressFamily::Any => true,
            AddressFamily::V4 => address.is_ipv4(),
            AddressFamily::V6 => address.is_ipv6(),
        };
        if !is_allowed {
            continue;
        }
        let result = match &host.bind_address {
            Some(local) => connect_from(local, address).await,
            None => TcpStream::connect(address).await,
        };
        match result {
            Ok(stream) => return Ok(stream),
            Err(error) => last_error = error,
        }
    }
    Err(last_error)
}

async fn connect_from(local: &str, remote: SocketAddr) -> io::Result<TcpStream> {
    const ANY_PORT: u16 = 0;
    let bind_error =
        |cause: io::Error| io::Error::other(format!("cannot use BindAddress {local}: {cause}"));
    let mut addresses = lookup_host((local, ANY_PORT)).await.map_err(bind_error)?;
    let Some(address) = addresses.find(|address| address.is_ipv4() == remote.is_ipv4()) else {
        return Err(bind_error(io::Error::other("its address family differs from the host's")));
    };
    let socket = if remote.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.bind(address).map_err(bind_error)?;
    socket.connect(remote).await
}

/// What the SSH library calls to check a host key, and to report the end of a session.
pub(crate) struct Callbacks(HostKeyPolicy);

/// Carries a Wharf error out of a session. The library requires an error type that converts from
/// its own.
#[derive(Debug)]
pub(crate) struct SessionError(Error);

impl From<russh::Error> for SessionError {
    fn from(error: russh::Error) -> Self {
        Self(from_ssh(error))
    }
}

impl client::Handler for Callbacks {
    type Error = SessionError;

    async fn check_server_key(
        &mut self,
        presented: &PublicKeyOrCertificate,
    ) -> Result<bool, SessionError> {
        let Self(policy) = self;
        let result = match presented {
            PublicKeyOrCertificate::PublicKey { key, .. } => policy.verify_key(key),
            PublicKeyOrCertificate::Certificate(certificate) => {
                policy.verify_certificate(certificate)
            }
        };
        // A rejection is an error and not `Ok(false)`, so that its reason reaches the user.
        result.map_err(SessionError)?;
        Ok(true)
    }

    async fn disconnected(
        &mut self,
        reason: DisconnectReason<SessionError>,
    ) -> Result<(), SessionError> {
        match reason {
            DisconnectReason::ReceivedDisconnect(info) => Err(SessionError(from_disconnect(&info))),
            DisconnectReason::Error(error) => Err(error),
        }
    }
}

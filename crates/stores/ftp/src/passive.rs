//! Opens the socket of a data connection, and records whether that succeeded.
//!
//! `suppaftp` sends `EPSV` or `PASV`, connects and sends the transfer's command in one call. Only a
//! failure before the socket is open is a reason to try the other passive mode.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use suppaftp::FtpError;
use suppaftp::tokio::AsyncRustlsFtpStream;
use tokio::net::TcpStream;

use crate::quirks::Flag;

/// A firewall that does not understand `EPSV` drops the connection without an answer. Connecting
/// gets this fraction of the timeout, so that it fails while the control connection is still usable.
const TIMEOUT_DIVISOR: u32 = 2;

/// Makes `ftp` set `is_connected` whenever it has opened the socket of a data connection.
pub(crate) fn watch(
    ftp: AsyncRustlsFtpStream,
    is_connected: Arc<Flag>,
    timeout: Duration,
) -> AsyncRustlsFtpStream {
    ftp.passive_stream_builder(move |address| {
        let is_connected = is_connected.clone();
        Box::pin(async move {
            let socket = connect(address, timeout).await.map_err(FtpError::ConnectionError)?;
            is_connected.set(true);
            Ok(socket)
        })
    })
}

async fn connect(address: SocketAddr, timeout: Duration) -> io::Result<TcpStream> {
    let socket =
        tokio::time::timeout(timeout / TIMEOUT_DIVISOR, TcpStream::connect(address)).await??;
    // Otherwise the last message of a TLS handshake delays the data behind it.
    socket.set_nodelay(true)?;
    Ok(socket)
}

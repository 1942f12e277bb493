//! Opens one FTP control connection, logs in and sends commands on it.

use std::sync::Arc;

use rustls::ClientConfig;
use suppaftp::tokio::{
    AsyncRustlsConnector, AsyncRustlsFtpStream, AsyncRustlsStream, TransferStream,
};
use suppaftp::{FtpError, FtpResult, Mode, Status};
use tokio::net::TcpStream;
use wharf_core::{Error, ErrorKind, Result, Secret};

use crate::errors::{self, Reply};
use crate::passive;
use crate::quirks::Flag;
use crate::settings::{Security, Settings};
use crate::tls::Session;

/// By convention, the password of an anonymous login looks like an email address.
const ANONYMOUS_PASSWORD: &str = "anonymous@";

/// The data connection of one upload, download or listing.
pub(crate) type DataStream = TransferStream<AsyncRustlsStream>;

/// A command that needs a data connection.
#[derive(Clone, Copy)]
pub(crate) enum DataCommand<'a> {
    /// `RETR` or a listing.
    Download {
        command: &'a str,
        offset: usize,
    },
    Upload {
        path: &'a str,
    },
}

impl<'a> DataCommand<'a> {
    /// The path that the command names. It is empty for a listing.
    pub fn path(self) -> &'a str {
        match self {
            Self::Download { command, .. } => command.strip_prefix("RETR ").unwrap_or(""),
            Self::Upload { path } => path,
        }
    }
}

pub(crate) struct Connection {
    ftp: AsyncRustlsFtpStream,
    address: String,
    is_ipv6: bool,
    tls_session: Arc<Session>,
    has_opened_data_socket: Arc<Flag>,
    has_last_cwd_failed: bool,
    /// The extensions that the server lists in its reply to `FEAT`, in upper case.
    features: Vec<String>,
}

impl Connection {
    /// Connects and waits for the server's greeting. Call [`Connection::log_in`] next.
    pub async fn open(settings: &Settings, tls: Option<&ClientConfig>) -> Result<Self> {
        let address = settings.address.clone();
        let stream = TcpStream::connect(&address).await.map_err(|error| {
            Error::new(ErrorKind::Unavailable, format!("cannot connect to {address}: {error}"))
                .with_hint("check the host and the port")
        })?;
        stream.set_nodelay(true)?;
        let is_ipv6 = stream.peer_addr()?.is_ipv6();
        let tls_session = Arc::new(Session::default());
        let connector = tls.map(|config| tls_session.connector(config));
        let ftp = handshake(stream, settings, connector)
            .await
            .map_err(|error| errors::from_client(error, &address))?;

        let has_opened_data_socket = Arc::new(Flag::default());
        let timeout = settings.retry_policy.timeout;
        let ftp = passive::watch(ftp, has_opened_data_socket.clone(), timeout);
        Ok(Self {
            ftp,
            address,
            is_ipv6,
            tls_session,
            has_opened_data_socket,
            has_last_cwd_failed: false,
            features: Vec::new(),
        })
    }

    /// Logs in, and prepares the connection for binary transfers in passive mode.
    pub async fn log_in(&mut self, settings: &Settings) -> Result<()> {
        let reply = self.command("USER", &settings.user).await?;
        let needs_password = reply.starts_with('3');
        if needs_password {
            let password = settings.password.as_ref().map_or(ANONYMOUS_PASSWORD, Secret::expose);
            self.command("PASS", password).await?;
        }
        if settings.security == Security::Implicit {
            // Encrypt the data connections too. With explicit TLS, `into_secure` has sent these.
            // See https://www.rfc-editor.org/rfc/rfc4217#section-9
            self.command("PBSZ", "0").await?;
            self.command("PROT", "P").await?;
        }
        // Binary mode, so that the server does not convert line endings.
        self.command("TYPE", "I").await?;

        let reply = self.optional_command("FEAT", "").await?.unwrap_or_default();
        let names = reply.lines().filter_map(|line| line.split_whitespace().next());
        self.features = names.map(str::to_ascii_uppercase).collect();
        if self.has_feature("UTF8") {
            self.optional_command("OPTS", "UTF8 ON").await?;
        }

        // Open data connections to this same host, whatever address the reply to `PASV` names.
        self.ftp.set_passive_nat_workaround(true);
        Ok(())
    }

    /// Returns the ways to open a data connection, in the order in which to try them.
    pub fn passive_modes(&self, avoids_epsv: bool) -> &'static [Mode] {
        if self.is_ipv6 {
            // `PASV` works only over IPv4.
            &[Mode::ExtendedPassive]
        } else if !self.has_feature("EPSV") {
            &[Mode::Passive]
        } else if avoids_epsv {
            &[Mode::Passive, Mode::ExtendedPassive]
        } else {
            &[Mode::ExtendedPassive, Mode::Passive]
        }
    }

    /// Opens a data connection in the given `mode`, and sends `command`.
    pub async fn open_data(
        &mut self,
        mode: Mode,
        command: DataCommand<'_>,
    ) -> FtpResult<DataStream> {
        self.has_opened_data_socket.set(false);
        self.ftp.set_mode(mode);
        match command {
            DataCommand::Download { command, offset } => {
                self.ftp.resume_transfer(offset).await?;
                let expected = [Status::AboutToSend, Status::AlreadyOpen];
                let (_, data) = self.ftp.custom_data_command(command, &expected).await?;
                Ok(data)
            }
            DataCommand::Upload { path } => self.ftp.put_with_stream(path).await,
        }
    }

    /// Whether the last [`Connection::open_data`] got as far as an open socket.
    pub fn has_opened_data_socket(&self) -> bool {
        self.has_opened_data_socket.get()
    }

    /// Whether the next data connection would be unable to resume the TLS session.
    pub fn is_out_of_tickets(&self) -> bool {
        self.tls_session.is_out_of_tickets()
    }

    /// Sends `NOOP` to find out whether the control connection is gone.
    pub async fn is_lost(&mut self) -> bool {
        self.optional_command("NOOP", "").await.is_err()
    }

    pub fn has_feature(&self, feature: &str) -> bool {
        self.features.iter().any(|known| known == feature)
    }

    /// Sends one command and returns the text of the reply. A negative reply is an error.
    pub async fn command(&mut self, verb: &str, argument: &str) -> Result<String> {
        if verb == "CWD" { self.enter(argument).await } else { self.send(verb, argument).await }
    }

    /// Pure-FTPd delays each failed `CWD` in a row 100 ms longer than the one before, and a copy
    /// into a new directory checks many missing paths. Entering the root ends such a row.
    async fn enter(&mut self, dir: &str) -> Result<String> {
        if self.has_last_cwd_failed && dir != "/" {
            self.optional_command("CWD", "/").await?;
        }
        let result = self.send("CWD", dir).await;
        self.has_last_cwd_failed = result.is_err();
        result
    }

    async fn send(&mut self, verb: &str, argument: &str) -> Result<String> {
        let line = if argument.is_empty() { verb.to_owned() } else { format!("{verb} {argument}") };
        // No status is passed as expected, so the client reports any reply as unexpected.
        let body = match self.ftp.custom_command(line, &[]).await {
            Ok(response) | Err(FtpError::UnexpectedResponse(response)) => response.body,
            Err(error) => return Err(errors::from_client(error, &self.address)),
        };
        let reply = Reply::parse(&body);
        let logged_argument = if verb == "PASS" { "" } else { argument };
        tracing::debug!("{} {verb} {logged_argument}: {}", self.address, reply.code);
        if reply.is_positive() {
            return Ok(reply.text);
        }
        // `MFMT` has a time before its path.
        let path = match argument.split_once(' ') {
            Some((_, path)) if verb == "MFMT" => path,
            _ => argument,
        };
        Err(reply.to_error(path))
    }

    /// Like [`Connection::command`], but returns `None` if the server rejects the command.
    async fn optional_command(&mut self, verb: &str, argument: &str) -> Result<Option<String>> {
        match self.send(verb, argument).await {
            Ok(reply) => Ok(Some(reply)),
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => Ok(None),
        }
    }
}

/// Reads the greeting, and starts TLS before or after it.
async fn handshake(
    stream: TcpStream,
    settings: &Settings,
    connector: Option<AsyncRustlsConnector>,
) -> FtpResult<AsyncRustlsFtpStream> {
    let Some(connector) = connector else {
        return AsyncRustlsFtpStream::connect_with_stream(stream).await;
    };
    let host = &settings.host;
    if settings.security == Security::Implicit {
        AsyncRustlsFtpStream::connect_secure_implicit_with_stream(stream, connector, host).await
    } else {
        let plain = AsyncRustlsFtpStream::connect_with_stream(stream).await?;
        plain.into_secure(connector, host).await
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

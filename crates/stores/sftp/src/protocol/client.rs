//! Carries many requests at once over one stream, and gives each response to its caller.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::{BufMut, Bytes};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};
use tokio_util::task::AbortOnDropHandle;
use wharf_core::{Error, ErrorKind, Result};
use wharf_support::lock;

use super::packet::{Request, Response, invalid_response};
use crate::errors::connection_failed;

const INIT: u8 = 1;
const VERSION: u8 = 2;
const PROTOCOL_VERSION: u32 = 3;
/// The largest response that is accepted. A page of a listing can be much larger than a read.
const MAX_PACKET_SIZE: usize = 4 << 20;

/// One SFTP session. Dropping it ends the session.
pub(crate) struct Client {
    /// It needs no bound, because each caller limits how much it has in flight.
    outgoing: mpsc::UnboundedSender<Vec<u8>>,
    pending: Arc<Mutex<Pending>>,
    next_id: AtomicU32,
    extensions: Vec<Bytes>,
    idle_timeout: Duration,
    _tasks: [AbortOnDropHandle<()>; 2],
}

/// The requests that have no response yet.
struct Pending {
    callers: HashMap<u32, oneshot::Sender<Response>>,
    last_response: Instant,
    /// Why the session has ended, if it has.
    failure: Option<Error>,
}

impl Client {
    /// Agrees on the version with the server at the other end of `stream`.
    pub async fn start(
        mut stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        idle_timeout: Duration,
    ) -> Result<Self> {
        // The first packet in each direction has the version where the others have an id.
        let init = Request::new(INIT, PROTOCOL_VERSION).into_bytes();
        stream.write_all(&init).await.map_err(connection_failed)?;
        let mut version = match read_response(&mut stream).await {
            Ok(response) if response.kind == VERSION => response,
            Err(error) if error.is_retryable() => return Err(error),
            _ => return Err(not_sftp()),
        };
        let mut extensions = Vec::new();
        while let Ok(name) = version.string()
            && let Ok(_value) = version.string()
        {
            extensions.push(name);
        }

        let pending =
            Pending { callers: HashMap::new(), last_response: Instant::now(), failure: None };
        let pending = Arc::new(Mutex::new(pending));
        let (outgoing, queue) = mpsc::unbounded_channel();
        let (reader, writer) = tokio::io::split(stream);
        let tasks = [
            tokio::spawn(send_requests(writer, queue, pending.clone())),
            tokio::spawn(receive_responses(reader, pending.clone())),
        ];
        Ok(Self {
            outgoing,
            pending,
            next_id: AtomicU32::new(0),
            extensions,
            idle_timeout,
            _tasks: tasks.map(AbortOnDropHandle::new),
        })
    }

    pub(super) fn has_extension(&self, name: &str) -> bool {
        self.extensions.iter().any(|extension| extension == name.as_bytes())
    }

    pub(super) fn request(&self, kind: u8) -> Request {
        Request::new(kind, self.next_id.fetch_add(1, Ordering::Relaxed))
    }

    /// Sends `request`, and waits for its response.
    ///
    /// Requests are pipelined, so one may wait long behind others on a healthy connection. It
    /// therefore times out only when the server stops responding to all of them.
    pub(super) async fn send(&self, request: Request) -> Result<Response> {
        let (sender, mut receiver) = oneshot::channel();
        {
            let mut pending = lock(&self.pending);
            if let Some(failure) = &pending.failure {
                return Err(failure.clone());
            }
            pending.callers.insert(request.id, sender);
        }
        self.outgoing.send(request.into_bytes()).map_err(|_| closed())?;

        let mut last_progress = Instant::now();
        loop {
            // A timeout may be too long to add to an instant, and then it never passes.
            let response = match last_progress.checked_add(self.idle_timeout) {
                Some(deadline) => timeout_at(deadline, &mut receiver).await,
                None => Ok((&mut receiver).await),
            };
            if let Ok(response) = response {
                return response
                    .map_err(|_| lock(&self.pending).failure.clone().unwrap_or_else(closed));
            }
            let last_response = lock(&self.pending).last_response;
            if last_response <= last_progress {
                let message = format!("the server did not respond within {:?}", self.idle_timeout);
                return Err(Error::new(ErrorKind::TimedOut, message));
            }
            last_progress = last_response;
        }
    }

    /// Whether the session has ended, so that every request would fail.
    pub fn has_ended(&self) -> bool {
        lock(&self.pending).failure.is_some()
    }
}

impl Pending {
    /// Fails every request that is waiting, and every later one.
    fn end(&mut self, failure: Error) {
        self.failure.get_or_insert(failure);
        self.callers.clear();
    }
}

async fn send_requests(
    mut writer: impl AsyncWrite + Unpin,
    mut queue: mpsc::UnboundedReceiver<Vec<u8>>,
    pending: Arc<Mutex<Pending>>,
) {
    while let Some(packet) = queue.recv().await {
        if writer.write_all(&packet).await.is_err() {
            lock(&pending).end(closed());
            return;
        }
    }
}

async fn receive_responses(mut reader: impl AsyncRead + Unpin, pending: Arc<Mutex<Pending>>) {
    loop {
        let result = read_response(&mut reader).await;
        let mut pending = lock(&pending);
        let response = match result {
            Ok(response) => response,
            Err(error) => return pending.end(error),
        };
        let Some(caller) = pending.callers.remove(&response.id) else {
            return pending.end(invalid_response("it answers a request that was not sent"));
        };
        pending.last_response = Instant::now();
        // The caller may have been cancelled.
        let _ = caller.send(response);
    }
}

async fn read_response(reader: &mut (impl AsyncRead + Unpin)) -> Result<Response> {
    let length = reader.read_u32().await.map_err(|_| closed())? as usize;
    if length > MAX_PACKET_SIZE {
        return Err(invalid_response("it is too long"));
    }
    let mut packet = Vec::with_capacity(length).limit(length);
    while packet.has_remaining_mut() {
        if reader.read_buf(&mut packet).await.map_err(|_| closed())? == 0 {
            return Err(closed());
        }
    }
    Response::parse(packet.into_inner().into())
}

fn closed() -> Error {
    connection_failed("it was closed")
}

fn not_sftp() -> Error {
    Error::new(ErrorKind::InvalidData, "the server sent something other than SFTP").with_hint(
        "check that the account may use SFTP, and that its shell prints nothing when it starts",
    )
}

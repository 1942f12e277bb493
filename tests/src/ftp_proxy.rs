//! A proxy for FTP control connections that gives a server limits and faults.
//!
//! Data connections go straight to the server.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

/// How the proxied server differs from the real one.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// How many connections are allowed, and the reply to any other. A 421 replaces the greeting,
    /// and any other reply answers `PASS`.
    pub limit: Option<(usize, &'static str)>,
    /// Verbs that never reach the server, each with its reply. An empty reply cuts the connection.
    pub replies: Vec<(&'static str, &'static str)>,
}

#[derive(Debug)]
pub struct FtpProxy {
    pub address: String,
    rules: Rules,
    free: Semaphore,
    /// Each command, and `connected` or `refused` for each connection.
    events: Mutex<Vec<String>>,
}

impl FtpProxy {
    pub async fn start(target: String, rules: Rules) -> Arc<Self> {
        assert!(target.starts_with("127.0.0.1:"));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let allowed = rules.limit.map_or(Semaphore::MAX_PERMITS, |(allowed, _)| allowed);
        let proxy = Arc::new(Self {
            address: listener.local_addr().unwrap().to_string(),
            rules,
            free: Semaphore::new(allowed),
            events: Mutex::default(),
        });
        let shared = proxy.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(shared.clone().serve(client, target.clone()));
            }
        });
        proxy
    }

    /// How often a verb was sent, or a connection was `connected` or `refused`.
    pub fn count(&self, event: &str) -> usize {
        self.events().iter().filter(|seen| seen.split(' ').next() == Some(event)).count()
    }

    pub fn events(&self) -> Vec<String> {
        self.events.lock().unwrap().clone()
    }

    fn record(&self, event: &str) {
        self.events.lock().unwrap().push(event.to_owned());
    }

    async fn serve(self: Arc<Self>, mut client: TcpStream, target: String) -> std::io::Result<()> {
        let mut replies = self.rules.replies.clone();
        let permit = self.free.try_acquire();
        if let (Err(_), Some((_, refusal))) = (&permit, self.rules.limit) {
            self.record("refused");
            if refusal.starts_with("421") {
                return client.write_all(format!("{refusal}\r\n").as_bytes()).await;
            }
            replies.push(("PASS", refusal));
        } else {
            self.record("connected");
        }

        let mut server = TcpStream::connect(target).await?;
        client.set_nodelay(true)?;
        server.set_nodelay(true)?;
        let (from_client, mut to_client) = client.split();
        let (from_server, mut to_server) = server.split();
        let mut commands = BufReader::new(from_client).lines();
        let mut server_replies = BufReader::new(from_server).lines();
        loop {
            tokio::select! {
                line = commands.next_line() => {
                    let Some(line) = line? else { return Ok(()) };
                    let verb = line.split(' ').next().unwrap();
                    self.record(&line);
                    match replies.iter().find(|(known, _)| *known == verb) {
                        Some((_, "")) => return Ok(()),
                        Some((_, reply)) => {
                            to_client.write_all(format!("{reply}\r\n").as_bytes()).await?
                        }
                        None => to_server.write_all(format!("{line}\r\n").as_bytes()).await?,
                    }
                }
                line = server_replies.next_line() => {
                    let Some(line) = line? else { return Ok(()) };
                    to_client.write_all(format!("{line}\r\n").as_bytes()).await?;
                }
            }
        }
    }
}

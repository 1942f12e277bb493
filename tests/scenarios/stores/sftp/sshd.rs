//! An OpenSSH server with settings of a test's own, and a client configuration to go with it.

use std::fs;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tempfile::TempDir;
use tokio::net::{TcpListener, TcpStream};
use tokio::process::{Child, Command};
use wharf::{Dir, Open, Result};
use wharf_tests::emulators::variable;
use wharf_tests::servers::{ssh_file, ssh_text, unopened_sftp_at};

/// It has the account and the keys of the shared server, and runs `sshd -i` for each connection.
pub struct Sshd {
    pub port: u16,
    connections: Arc<AtomicUsize>,
    _scratch: Scratch,
}

impl Sshd {
    /// `settings` win over those of the shared server.
    pub async fn start(settings: &str) -> Self {
        Self::with_config(&format!("{settings}\n{}", ssh_text("sshd_config"))).await
    }

    /// Runs the shell command `script` for a session, where `$SERVER` is `sftp-server`.
    pub async fn running(script: &str) -> Self {
        let server = ssh_file("sftp-server").display().to_string();
        Self::start(&format!("ForceCommand {}", script.replace("$SERVER", &server))).await
    }

    pub async fn with_config(config: &str) -> Self {
        let scratch = Scratch::new();
        let config = scratch.write("sshd_config", config);
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let connections = Arc::new(AtomicUsize::new(0));
        let counter = connections.clone();
        tokio::spawn(async move {
            let mut children = Vec::new();
            while let Ok((socket, _)) = listener.accept().await {
                counter.fetch_add(1, SeqCst);
                children.push(serve(socket, &config));
            }
        });
        Self { port, connections, _scratch: scratch }
    }

    pub fn connections(&self) -> usize {
        self.connections.load(SeqCst)
    }

    /// A new directory, reached with the password and a pinned host key.
    pub fn dir(&self) -> Open<Dir> {
        unopened_sftp_at(&format!("127.0.0.1:{}", self.port))
    }
}

fn serve(socket: TcpStream, config: &Path) -> Child {
    socket.set_nodelay(true).unwrap();
    let socket = socket.into_std().unwrap();
    let owner = fs::metadata(ssh_file("home")).unwrap();
    let mut sshd = Command::new(ssh_file("sshd"));
    sshd.args(["-i", "-e", "-f"]).arg(config).uid(owner.uid()).gid(owner.gid()).current_dir("/");
    sshd.env("LD_LIBRARY_PATH", ssh_file("")).env("LD_PRELOAD", ssh_file("libnss_wrapper.so"));
    for name in ["passwd", "shadow", "group"] {
        sshd.env(format!("NSS_WRAPPER_{}", name.to_uppercase()), ssh_file(name));
    }
    sshd.stdin(OwnedFd::from(socket.try_clone().unwrap())).stdout(OwnedFd::from(socket));
    sshd.stderr(Stdio::null()).kill_on_drop(true).spawn().unwrap()
}

/// One of OpenSSH's client programs.
pub fn tool(name: &str) -> Command {
    let mut command = Command::new(format!("{}/{name}", variable("WHARF_TEST_SSH_TOOLS")));
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// A folder for keys and configuration files, which the server's account can read.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        fs::set_permissions(&dir, fs::Permissions::from_mode(0o755)).unwrap();
        Self(dir)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        fs::write(self.path(name), text).unwrap();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o644)).unwrap();
        self.path(name)
    }

    /// Runs `ssh-keygen` in this folder.
    pub async fn keygen(&self, arguments: &str) {
        let mut keygen = tool("ssh-keygen");
        keygen.args(["-N", ""]).args(arguments.split_whitespace()).current_dir(&self.0);
        assert!(keygen.status().await.unwrap().success(), "{arguments}");
    }

    /// The home directory on `localhost`, with the client's `settings` and `known_hosts`.
    ///
    /// Every name leads to loopback.
    pub fn home(&self, settings: &str, known_hosts: &str) -> Open<Dir> {
        let known_hosts = self.write("known_hosts", known_hosts);
        let config = format!(
            "{settings}\nHost *\nHostName 127.0.0.1\nUser wharf\nIdentityAgent none\n\
             IdentityFile none\nUserKnownHostsFile {}\nGlobalKnownHostsFile none\n",
            known_hosts.display()
        );
        let config = self.write("config", &config);
        wharf::dir("sftp://localhost/~").option("ssh_config", config.display().to_string())
    }

    pub async fn log_in(&self, settings: &str, known_hosts: &str) -> Result<()> {
        self.home(settings, known_hosts).await?.stat().await.map(drop)
    }
}

/// The client setting for a key that the servers accept.
pub fn authorized_key() -> String {
    format!("IdentityFile {}", ssh_file("plain").display())
}

/// A `known_hosts` line that trusts the servers' key for `hosts`.
pub fn known_as(hosts: &str) -> String {
    format!("{hosts} {}", ssh_text("host_ed25519.pub"))
}

//! Starting emulators and servers on free loopback ports, and waiting until they answer.

mod apache;
pub mod asyncssh;
mod azurite;
mod certificates;
pub mod ftp;
mod ftp_home;
mod hadoop;
mod jupyter;
mod launch;
mod ministack;
mod nginx;
mod proftpd;
mod pureftpd;
mod samba;
mod seaweedfs;
mod sshd;
mod vsftpd;
mod wsgidav;

use std::path::{Path, PathBuf};

use anyhow::Result;

pub use self::launch::Server;
use self::launch::{Launch, Ready, free_port};
use crate::backend::Backend;
use crate::environment::Environment;
use crate::{debian, install, process};

pub const KEY_ID: &str = "wharf-test";
pub const SECRET: &str = "wharf-test-secret";
/// The official clients, with which the tests check what Wharf wrote.
const PEER: &[&str] = &[
    "boto3==1.43.106",
    "azure-storage-blob==12.31.1",
    "azure-storage-queue==12.18.1",
    "pfio==2.10.0",
    "pyarrow==26.0.1",
    "PyYAML==6.0.3",
];

/// Installs one server, says how to run it in `dir`, and adds its variables.
pub type Recipe = fn(dir: &Path, environment: &mut Environment) -> Result<Launch>;

pub const MINISTACK: &[(&str, Recipe)] = &[("ministack", ministack::launch)];
pub const S3: &[(&str, Recipe)] = &[MINISTACK[0], ("seaweedfs", seaweedfs::launch)];
pub const AZURE: &[(&str, Recipe)] = &[
    ("azurite-blob", azurite::blobs),
    ("azurite-oauth", azurite::blobs_with_oauth),
    ("azurite-queue", azurite::queues),
];
pub const SFTP: &[(&str, Recipe)] = &[("sshd", sshd::server), ("asyncssh", asyncssh::launch)];
pub const HDFS: &[(&str, Recipe)] =
    &[("namenode", hadoop::name_node), ("datanode", hadoop::data_node)];
pub const FTP: &[(&str, Recipe)] = &[("ftp", ftp::launch)];
pub const VSFTPD: &[(&str, Recipe)] =
    &[("vsftpd", vsftpd::server), ("vsftpd-tls12", vsftpd::tls12_server)];
pub const PROFTPD: &[(&str, Recipe)] =
    &[("proftpd", proftpd::server), ("proftpd-tls13", proftpd::tls13_server)];
pub const SMB: &[(&str, Recipe)] = &[("smbd", samba::launch)];
pub const JUPYTER: &[(&str, Recipe)] = &[("jupyter", jupyter::launch)];
pub const PUREFTPD: &[(&str, Recipe)] = &[("pure-ftpd", pureftpd::launch)];
pub const NGINX: &[(&str, Recipe)] = &[
    ("nginx-cache", nginx::cache_server),
    ("nginx-dav", nginx::dav_server),
    ("nginx-dav-tls", nginx::dav_tls_proxy),
];
pub const APACHE: &[(&str, Recipe)] =
    &[("apache", apache::server), ("apache-tls", apache::tls_proxy)];
pub const DAV: &[(&str, Recipe)] = &[("wsgidav", wsgidav::launch)];

/// Running servers. Dropping this stops them.
pub struct Running {
    pub servers: Vec<Server>,
    pub environment: Environment,
    /// The backends that this machine cannot serve.
    pub left_out: Vec<Backend>,
}

/// Starts the servers of `backends`, with their state and logs in `dir`.
///
/// A backend that cannot be served is named and left out, unless it is the only one or this is CI.
pub fn start(backends: &[Backend], dir: &Path) -> Result<Running> {
    let mut running =
        Running { servers: Vec::new(), environment: Environment::isolated(), left_out: Vec::new() };
    let is_strict =
        backends.len() == 1 || std::env::var_os("CI").is_some_and(|value| !value.is_empty());
    for backend in backends.iter().filter(|backend| backend.needs_tools()) {
        let Err(error) = running.add(*backend, dir) else { continue };
        process::pause()?;
        if is_strict {
            return Err(error.context(format!("cannot serve {}", backend.name())));
        }
        eprintln!("leaving out {}: {error:#}", backend.name());
        running.left_out.push(*backend);
    }
    Ok(running)
}

impl Running {
    fn add(&mut self, backend: Backend, dir: &Path) -> Result<()> {
        self.environment.set("WHARF_TEST_PYTHON", peer()?.join("python").display());
        if backend == Backend::Infozip {
            let tools = debian::unpack("infozip", &["zip", "unzip"])?;
            self.environment.set("WHARF_TEST_INFOZIP", tools.join("usr/bin").display());
        }
        if backend == Backend::Tmpfs {
            install::require("unshare", &["-Urm", "true"], "user namespaces")?;
        }
        let mut started = Vec::new();
        for (name, recipe) in backend.recipes() {
            if self.servers.iter().all(|server| server.name != *name) {
                let dir = dir.join(name);
                install::fresh_dir(&dir)?;
                started.push(recipe(&dir, &mut self.environment)?.spawn(name, &dir)?);
            }
        }
        launch::wait_for(&mut started)?;
        self.servers.extend(started);
        Ok(())
    }
}

pub fn peer() -> Result<PathBuf> {
    install::python("peer", PEER)
}

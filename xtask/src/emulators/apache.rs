//! Apache's WebDAV module, alone and behind nginx as a proxy that ends TLS.
//!
//! Apache serves one folder. Below `/digest` it wants Digest authentication, with nonces that soon
//! go stale. `/no-move` allows only uploads and stats, and `/put-only` only uploads.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::{KEY_ID, Launch, Ready, free_port, nginx};
use crate::debian;
use crate::environment::Environment;

const PACKAGES: &[&str] = &["apache2-bin", "libapr1", "libaprutil1"];
const MODULES: &[&str] = &[
    "mpm_event",
    "authn_core",
    "authn_file",
    "authz_core",
    "authz_user",
    "auth_digest",
    "dav",
    "dav_fs",
    "dir",
];
/// The MD5 of `KEY_ID:wharf:SECRET`, which is what `htdigest` stores for the realm `wharf`.
const PASSWORD_HASH: &str = "5da286f3fd2d0e6b43d3d33f0c21b5f1";
/// The user and group `nobody`. Apache refuses to serve as root.
const NOBODY: u32 = 65534;

pub fn server(_: &Path, environment: &mut Environment) -> Result<Launch> {
    let tools = debian::unpack("apache", PACKAGES)?;
    let port = free_port()?;
    // `nobody` may be unable to reach the target folder.
    let scratch = tempfile::Builder::new().prefix("wharf-apache-").tempdir()?;
    let dir = scratch.path();
    let top = dir.display();
    let is_root = rustix::process::getuid().is_root();

    let mut config = String::new();
    for name in MODULES {
        let module = tools.join(format!("usr/lib/apache2/modules/mod_{name}.so"));
        config += &format!("LoadModule {name}_module {module:?}\n");
    }
    if is_root {
        config += &format!("User #{NOBODY}\nGroup #{NOBODY}\n");
    }
    config += &format!(
        r#"ServerName 127.0.0.1
        Listen 127.0.0.1:{port}
        PidFile "{top}/pid"
        DefaultRuntimeDir "{top}"
        ErrorLog "|/bin/cat"
        DocumentRoot "{top}/files"
        DavLockDB "{top}/locks"
        <Directory "{top}/files">
            Dav On
        </Directory>
        <Location /digest>
            AuthType Digest
            AuthName wharf
            AuthUserFile "{top}/users"
            AuthDigestNonceLifetime 1
            Require valid-user
        </Location>
        <Location /no-move>
            Require method PUT MKCOL PROPFIND
        </Location>
        <Location /put-only>
            Require method PUT MKCOL
        </Location>
        "#
    );
    fs::write(dir.join("apache.conf"), config)?;
    fs::write(dir.join("users"), format!("{KEY_ID}:wharf:{PASSWORD_HASH}\n"))?;
    for folder in ["", "files", "files/digest", "files/no-move", "files/put-only"] {
        fs::create_dir_all(dir.join(folder))?;
        if is_root {
            std::os::unix::fs::chown(dir.join(folder), Some(NOBODY), Some(NOBODY))?;
        }
    }

    let mut command = Command::new(tools.join("usr/sbin/apache2"));
    let libraries = tools.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
    command.env("LD_LIBRARY_PATH", libraries);
    command.args(["-DFOREGROUND", "-f", "apache.conf", "-d"]).arg(dir);
    environment.set("WHARF_TEST_APACHE", format!("127.0.0.1:{port}"));
    environment.set("WHARF_TEST_APACHE_DIR", dir.join("files").display());
    Ok(Launch { scratch: Some(scratch), ..Launch::new(command, port, Ready::Listening) })
}

/// Must be started after [`server`].
pub fn tls_proxy(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let server = environment.get("WHARF_TEST_APACHE").context("Apache is not started")?;
    let launch = nginx::tls_proxy(dir, server)?;
    environment.set("WHARF_TEST_APACHE_TLS", format!("127.0.0.1:{}", launch.port));
    environment.set("WHARF_TEST_APACHE_CA", dir.join("ca.pem").display());
    Ok(launch)
}

//! ProFTPD, which requires data connections to resume the TLS session.
//!
//! The user `wharf` may change anything in `files`. The user `partner` may upload, but may not
//! rename, delete or set times.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Result;

use super::ftp_home::{self, NOBODY};
use super::{Launch, Ready, certificates, free_port};
use crate::debian;
use crate::environment::Environment;

const PACKAGES: &[&str] = &[
    "proftpd-core",
    "proftpd-mod-crypto",
    "libhashkit2",
    "libhiredis0.14",
    "libmemcached11",
    "libmemcachedutil2",
    "libpcre2-posix3",
];

const CONFIG: &str = "
    ServerType standalone
    DefaultAddress 127.0.0.1
    SocketBindTight on
    UseIPv6 off
    UseReverseDNS off
    User nobody
    Group nogroup
    DelayTable none
    ControlsEngine off
    WtmpLog off
    TransferLog none
    AuthOrder mod_auth_file.c
    RequireValidShell off
    DefaultRoot ~
    AllowOverwrite on
    LoadModule mod_tls.c
    TLSEngine on
    <Limit RNFR RNTO DELE RMD MFMT>
        DenyUser partner
    </Limit>
";

pub fn server(_: &Path, environment: &mut Environment) -> Result<Launch> {
    launch(("WHARF_TEST_PROFTPD", "WHARF_TEST_PROFTPD_DIR"), "TLSv1.2 TLSv1.3", environment)
}

pub fn tls13_server(_: &Path, environment: &mut Environment) -> Result<Launch> {
    launch(("WHARF_TEST_PROFTPD_TLS13", "WHARF_TEST_PROFTPD_TLS13_DIR"), "TLSv1.3", environment)
}

fn launch(
    (address_variable, dir_variable): (&'static str, &'static str),
    protocols: &str,
    environment: &mut Environment,
) -> Result<Launch> {
    let scratch = ftp_home::create("proftpd")?;
    let tools = debian::unpack("proftpd", PACKAGES)?;
    let dir = scratch.path();
    let top = dir.display();
    let port = free_port()?;
    certificates::write(dir)?;

    let account = format!("{}:{NOBODY}:{NOBODY}::{top}/files:/bin/sh", ftp_home::password_hash()?);
    fs::write(dir.join("passwd"), format!("wharf:{account}\npartner:{account}\n"))?;
    fs::set_permissions(dir.join("passwd"), fs::Permissions::from_mode(0o600))?;
    let modules = tools.join("usr/lib/proftpd");
    let config = format!(
        "ModulePath {modules:?}
        {CONFIG}
        Port {port}
        PidFile {top}/pid
        ScoreboardFile {top}/scoreboard
        AuthUserFile {top}/passwd
        TLSProtocol {protocols}
        TLSECCertificateFile {top}/server.pem
        TLSECCertificateKeyFile {top}/server.key
        "
    );
    fs::write(dir.join("proftpd.conf"), config)?;

    let mut command = ftp_home::command(&tools, "usr/sbin/proftpd");
    command.args(["--nodaemon", "--config"]).arg(dir.join("proftpd.conf"));
    environment.set(address_variable, format!("127.0.0.1:{port}"));
    environment.set(dir_variable, top);
    Ok(Launch { scratch: Some(scratch), ..Launch::new(command, port, Ready::Listening) })
}

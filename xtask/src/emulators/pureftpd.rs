//! Pure-FTPd with its default settings, and one virtual user who is confined to `files`.
//!
//! It cuts listings at 10,000 entries and rewrites some names, which pyftpdlib does not.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Result, ensure};

use super::ftp_home::{self, NOBODY};
use super::{Launch, Ready, free_port};
use crate::debian;
use crate::environment::Environment;

/// The default of 50 clients is too few for tests that run side by side.
const MAX_CLIENTS: &str = "200";

pub fn launch(_: &Path, environment: &mut Environment) -> Result<Launch> {
    let scratch = ftp_home::create("pureftpd")?;
    let tools = debian::unpack("pureftpd", &["pure-ftpd", "pure-ftpd-common", "libsodium23"])?;
    let tool = |program: &str| ftp_home::command(&tools, program);
    let dir = scratch.path();
    let files = dir.join("files");

    // `pure-pw useradd` would choose a hash that takes seconds to check at each login.
    let hash = ftp_home::password_hash()?;
    let user = format!("wharf:{hash}:{NOBODY}:{NOBODY}::{}/./", files.display());
    fs::write(dir.join("passwd"), format!("{user}::::::::::::\n"))?;
    let database = dir.join("users.pdb");
    let mut make_database = tool("usr/bin/pure-pw");
    make_database.arg("mkdb").arg(&database).arg("-f").arg(dir.join("passwd"));
    let status = make_database.stdout(Stdio::null()).status()?;
    ensure!(status.success(), "pure-pw failed ({status})");

    let port = free_port()?;
    let mut command = tool("usr/sbin/pure-ftpd");
    command.args(["--bind", &format!("127.0.0.1,{port}")]);
    command.args(["--login", &format!("puredb:{}", database.display())]);
    command.args(["--noanonymous", "--dontresolve", "--syslogfacility", "none"]);
    command.args(["--maxclientsnumber", MAX_CLIENTS, "--pidfile"]).arg(dir.join("pid"));
    environment.set("WHARF_TEST_PUREFTPD", format!("127.0.0.1:{port}"));
    environment.set("WHARF_TEST_PUREFTPD_DIR", files.display());
    Ok(Launch { scratch: Some(scratch), ..Launch::new(command, port, Ready::Listening) })
}

//! A second SFTP server, by AsyncSSH. `sftp.py` says how its users differ.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::{Launch, Ready, SECRET, free_port};
use crate::environment::Environment;
use crate::{install, workspace};

pub const SCRIPT: &str = "xtask/src/emulators/sftp.py";

pub fn launch(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let tools = install::python("asyncssh", &["asyncssh==2.24.1", "cryptography==51.0.1"])?;
    let port = free_port()?;
    for name in ["files", "refusals"] {
        std::fs::create_dir(dir.join(name))?;
    }
    let mut command = Command::new(tools.join("python"));
    command.arg(workspace().join(SCRIPT)).args([&port.to_string(), SECRET]);
    environment.set("WHARF_TEST_ASYNCSSH", format!("127.0.0.1:{port}"));
    environment.set("WHARF_TEST_ASYNCSSH_DIR", dir.display());
    Ok(Launch::new(command, port, Ready::Listening))
}

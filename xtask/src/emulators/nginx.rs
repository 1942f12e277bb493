//! A server for the shared HTTP cache: nginx's WebDAV module, behind a bearer token.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::{Launch, Ready, SECRET, free_port};
use crate::debian;
use crate::environment::Environment;

pub fn launch(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let (mut command, port) =
        (Command::new(debian::unpack("nginx", &["nginx"])?.join("usr/sbin/nginx")), free_port()?);
    let temp: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path temp;\n"))
        .concat();
    let user = if rustix::process::getuid().is_root() { "user root;" } else { "" };
    let config = format!(
        "{user} daemon off; master_process off; pid pid; events {{}}
        http {{ access_log off; {temp} server {{ listen 127.0.0.1:{port}; root files; client_max_body_size 0;
            if ($http_authorization != \"Bearer {SECRET}\") {{ return 401; }}
            dav_methods PUT DELETE; create_full_put_path on; }} }}"
    );
    fs::create_dir(dir.join("files"))?;
    fs::write(dir.join("nginx.conf"), config)?;
    command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(dir);
    environment.set("WHARF_TEST_NGINX", format!("http://127.0.0.1:{port}"));
    Ok(Launch::new(command, port, Ready::Listening))
}

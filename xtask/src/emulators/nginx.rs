//! nginx as the server of a shared HTTP cache, as a WebDAV server, and as a proxy that ends TLS.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::{Launch, Ready, SECRET, certificates, free_port};
use crate::debian;
use crate::environment::Environment;

const PACKAGES: &[&str] = &["nginx", "libnginx-mod-http-dav-ext", "libxml2", "libicu72"];

/// Takes `PUT` and `DELETE`, behind a bearer token.
pub fn cache_server(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let settings = format!(
        "if ($http_authorization != \"Bearer {SECRET}\") {{ return 401; }}
        dav_methods PUT DELETE; create_full_put_path on;"
    );
    let launch = launch(dir, "", &settings)?;
    environment.set("WHARF_TEST_NGINX", format!("http://127.0.0.1:{}", launch.port));
    Ok(launch)
}

/// WebDAV by the dav-ext module, which hides dot files and shows a symlink as what it leads to.
pub fn dav_server(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let settings = "dav_methods PUT DELETE MKCOL COPY MOVE; dav_ext_methods PROPFIND OPTIONS;";
    let launch = launch(dir, "", settings)?;
    environment.set("WHARF_TEST_NGINX_DAV", format!("127.0.0.1:{}", launch.port));
    environment.set("WHARF_TEST_NGINX_DAV_DIR", dir.join("files").display());
    Ok(launch)
}

/// Must be started after [`dav_server`].
pub fn dav_tls_proxy(dir: &Path, environment: &mut Environment) -> Result<Launch> {
    let server = environment.get("WHARF_TEST_NGINX_DAV").context("nginx is not started")?;
    let launch = tls_proxy(dir, server)?;
    environment.set("WHARF_TEST_NGINX_DAV_TLS", format!("127.0.0.1:{}", launch.port));
    environment.set("WHARF_TEST_NGINX_DAV_CA", dir.join("ca.pem").display());
    Ok(launch)
}

/// Ends TLS for the address `server`, and rewrites no header or redirect. Writes `ca.pem` to `dir`.
pub fn tls_proxy(dir: &Path, server: &str) -> Result<Launch> {
    certificates::write(dir)?;
    let settings = format!(
        "ssl_certificate server.pem; ssl_certificate_key server.key;
        location / {{
            proxy_pass http://{server}; proxy_set_header Host $http_host; proxy_redirect off;
        }}"
    );
    launch(dir, "ssl", &settings)
}

/// Serves `files` in `dir`, with `listen_flags` after the address and `settings` in the server block.
fn launch(dir: &Path, listen_flags: &str, settings: &str) -> Result<Launch> {
    let tools = debian::unpack("nginx", PACKAGES)?;
    let port = free_port()?;
    let module = tools.join("usr/lib/nginx/modules/ngx_http_dav_ext_module.so");
    let temp_paths: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path temp;\n"))
        .concat();
    let user = if rustix::process::getuid().is_root() { "user root;" } else { "" };
    let config = format!(
        "load_module {module:?};
        {user} daemon off; master_process off; pid pid; events {{}}
        http {{
            access_log off; {temp_paths}
            server {{
                listen 127.0.0.1:{port} {listen_flags}; root files; client_max_body_size 0; {settings}
            }}
        }}"
    );
    fs::create_dir(dir.join("files"))?;
    fs::write(dir.join("nginx.conf"), config)?;

    let mut command = Command::new(tools.join("usr/sbin/nginx"));
    let libraries = tools.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
    command.env("LD_LIBRARY_PATH", libraries);
    command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(dir);
    Ok(Launch::new(command, port, Ready::Listening))
}

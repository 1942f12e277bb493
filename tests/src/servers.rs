//! New directories on the servers that `cargo xtask test` starts.

use std::path::PathBuf;

use wharf::Dir;

use crate::emulators::{KEY_ID, SECRET, unique_name, variable};

/// A file beside the SSH server: a key, or `home`.
pub fn ssh_file(name: &str) -> PathBuf {
    PathBuf::from(variable("WHARF_TEST_SFTP_DIR")).join(name)
}

pub fn ssh_text(name: &str) -> String {
    std::fs::read_to_string(ssh_file(name)).unwrap()
}

pub async fn sftp() -> Dir {
    sftp_at(&variable("WHARF_TEST_SFTP")).await
}

pub async fn sftp_at(address: &str) -> Dir {
    unopened_sftp_at(address).create().await.unwrap()
}

pub fn unopened_sftp_at(address: &str) -> wharf::Open<Dir> {
    let open = wharf::dir(format!("sftp://wharf:{SECRET}@{address}/~/{}", unique_name()));
    open.option("host_key", ssh_text("host_ed25519.pub")).option("ssh_config", "/dev/null")
}

/// A file beside the AsyncSSH server: `host.pub`, `files` or `refusals`.
pub fn asyncssh_file(name: &str) -> PathBuf {
    PathBuf::from(variable("WHARF_TEST_ASYNCSSH_DIR")).join(name)
}

/// SFTP by AsyncSSH. `wharf` gets the stock server, and other users get a limited gateway.
pub fn unopened_asyncssh(user: &str, address: &str) -> wharf::Open<Dir> {
    let host_key = std::fs::read_to_string(asyncssh_file("host.pub")).unwrap();
    let open = wharf::dir(format!("sftp://{user}:{SECRET}@{address}/{}", unique_name()));
    open.option("host_key", host_key).option("ssh_config", "/dev/null")
}

pub async fn asyncssh(user: &str) -> Dir {
    unopened_asyncssh(user, &variable("WHARF_TEST_ASYNCSSH")).create().await.unwrap()
}

pub async fn hdfs() -> Dir {
    wharf::dir(format!("hdfs://{}/{}", variable("WHARF_TEST_HDFS"), unique_name()))
        .create()
        .await
        .unwrap()
}

pub async fn dav() -> Dir {
    let url = format!("dav://{KEY_ID}:{SECRET}@{}/{}", variable("WHARF_TEST_DAV"), unique_name());
    wharf::dir(url).create().await.unwrap()
}

pub async fn webhdfs() -> Dir {
    let url = format!("webhdfs://{}/{}", variable("WHARF_TEST_WEBHDFS"), unique_name());
    wharf::dir(url).option("user", variable("WHARF_TEST_HDFS_USER")).create().await.unwrap()
}

/// A file beside the FTP server: `ca.pem`, or `files`.
pub fn ftp_file(name: &str) -> PathBuf {
    PathBuf::from(variable("WHARF_TEST_FTP_DIR")).join(name)
}

pub fn unopened_ftp(scheme: &str, user: &str, address: &str) -> wharf::Open<Dir> {
    wharf::dir(format!("{scheme}://{user}:{SECRET}@{address}/{}", unique_name()))
}

/// The server treats `modern`, `unix` and `dos` each in another way.
pub async fn ftp(user: &str) -> Dir {
    unopened_ftp("ftp", user, &variable("WHARF_TEST_FTP")).create().await.unwrap()
}

pub async fn ftps() -> Dir {
    let open = unopened_ftp("ftps", "modern", &variable("WHARF_TEST_FTP"));
    open.option("ca_bundle", ftp_file("ca.pem").display().to_string()).create().await.unwrap()
}

pub async fn smb() -> Dir {
    smb_at(&variable("WHARF_TEST_SMB"), "data").await
}

pub async fn smb_at(address: &str, share: &str) -> Dir {
    wharf::dir(format!("smb://wharf:{SECRET}@{address}/{share}/{}", unique_name()))
        .create()
        .await
        .unwrap()
}

pub async fn jupyter() -> Dir {
    let url = format!("jupyter://{}/{}", variable("WHARF_TEST_JUPYTER"), unique_name());
    wharf::dir(url).option("token", SECRET).create().await.unwrap()
}

/// `dir`, and the folder on this machine that the server keeps it in.
fn with_folder(dir: Dir, served: PathBuf) -> (Dir, PathBuf) {
    let folder = served.join(dir.path().as_str());
    (dir, folder)
}

pub async fn sftp_with_folder() -> (Dir, PathBuf) {
    with_folder(sftp().await, ssh_file("home"))
}

pub async fn smb_with_folder() -> (Dir, PathBuf) {
    with_folder(
        smb_at(&variable("WHARF_TEST_SMB"), "windows").await,
        variable("WHARF_TEST_SMB_DIR").into(),
    )
}

pub async fn pureftpd() -> (Dir, PathBuf) {
    let open = unopened_ftp("ftp", "wharf", &variable("WHARF_TEST_PUREFTPD"));
    with_folder(open.create().await.unwrap(), variable("WHARF_TEST_PUREFTPD_DIR").into())
}

/// WebDAV by nginx.
pub async fn nginx() -> (Dir, PathBuf) {
    let url = format!("dav://{}/{}", variable("WHARF_TEST_NGINX_DAV"), unique_name());
    with_folder(
        wharf::dir(url).create().await.unwrap(),
        variable("WHARF_TEST_NGINX_DAV_DIR").into(),
    )
}

/// WebDAV by Apache.
pub async fn apache() -> (Dir, PathBuf) {
    let url = format!("dav://{}/{}", variable("WHARF_TEST_APACHE"), unique_name());
    with_folder(wharf::dir(url).create().await.unwrap(), variable("WHARF_TEST_APACHE_DIR").into())
}

pub async fn apache_behind_proxy() -> (Dir, PathBuf) {
    dav_behind_proxy("WHARF_TEST_APACHE").await
}

pub async fn nginx_behind_proxy() -> (Dir, PathBuf) {
    dav_behind_proxy("WHARF_TEST_NGINX_DAV").await
}

/// The WebDAV server whose variables start with `prefix`, through a proxy that ends TLS.
async fn dav_behind_proxy(prefix: &str) -> (Dir, PathBuf) {
    let [address, authority, served] =
        ["TLS", "CA", "DIR"].map(|suffix| variable(&format!("{prefix}_{suffix}")));
    let open = wharf::dir(format!("davs://{address}/{}", unique_name()));
    with_folder(open.option("ca_bundle", authority).create().await.unwrap(), served.into())
}

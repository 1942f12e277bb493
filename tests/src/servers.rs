//! New directories on the SFTP, HDFS and WebDAV servers that `cargo xtask test` starts.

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

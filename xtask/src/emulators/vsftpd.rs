//! vsftpd, for an anonymous user who may change anything in `files`.
//!
//! It has neither `MLSD` nor `MFMT`, and requires data connections to resume the TLS session.

use std::fs;
use std::path::Path;

use anyhow::Result;

use super::ftp_home::{self, NOBODY};
use super::{Launch, Ready, certificates, free_port};
use crate::debian;
use crate::environment::Environment;

/// Its sandbox does not know every system call of a current C library, and its default cipher needs
/// an RSA key.
const CONFIG: &str = "listen=YES\nlisten_address=127.0.0.1\nseccomp_sandbox=NO\nmax_per_ip=0\n\
    anonymous_enable=YES\nftp_username=nobody\nanon_umask=022\nanon_world_readable_only=NO\n\
    write_enable=YES\nanon_upload_enable=YES\nanon_mkdir_write_enable=YES\n\
    anon_other_write_enable=YES\nssl_enable=YES\nallow_anon_ssl=YES\nssl_ciphers=HIGH\n";

/// This version of vsftpd has no setting that turns TLS 1.3 off, but OpenSSL has.
const OPENSSL_TLS12: &str = "openssl_conf = init\n[init]\nssl_conf = ssl\n\
    [ssl]\nsystem_default = protocols\n[protocols]\nMaxProtocol = TLSv1.2\n";

pub fn server(_: &Path, environment: &mut Environment) -> Result<Launch> {
    launch(("WHARF_TEST_VSFTPD", "WHARF_TEST_VSFTPD_DIR"), "", environment)
}

pub fn tls12_server(_: &Path, environment: &mut Environment) -> Result<Launch> {
    launch(("WHARF_TEST_VSFTPD_TLS12", "WHARF_TEST_VSFTPD_TLS12_DIR"), OPENSSL_TLS12, environment)
}

fn launch(
    (address_variable, dir_variable): (&'static str, &'static str),
    openssl_config: &str,
    environment: &mut Environment,
) -> Result<Launch> {
    let scratch = ftp_home::create("vsftpd")?;
    let tools = debian::unpack("vsftpd", &["vsftpd", "libwrap0", "libnss-wrapper"])?;
    let dir = scratch.path();
    let top = dir.display();
    let port = free_port()?;
    certificates::write(dir)?;
    fs::create_dir(dir.join("empty"))?;
    // The user's root is above `files`, because vsftpd refuses a root that the user can write to.
    let config = format!(
        "{CONFIG}listen_port={port}\nanon_root={top}\nsecure_chroot_dir={top}/empty\n\
         rsa_cert_file={top}/server.pem\nrsa_private_key_file={top}/server.key\n"
    );
    fs::write(dir.join("vsftpd.conf"), config)?;
    fs::write(dir.join("openssl.cnf"), openssl_config)?;
    // vsftpd enters the user's home first, and the system's `nobody` has none.
    fs::write(dir.join("passwd"), format!("nobody:x:{NOBODY}:{NOBODY}::{top}:/bin/false\n"))?;
    fs::write(dir.join("group"), format!("nogroup:x:{NOBODY}:\n"))?;

    let mut command = ftp_home::command(&tools, "usr/sbin/vsftpd");
    command.arg(dir.join("vsftpd.conf")).env("OPENSSL_CONF", dir.join("openssl.cnf"));
    command.env("LD_PRELOAD", "libnss_wrapper.so");
    command.env("NSS_WRAPPER_PASSWD", dir.join("passwd"));
    command.env("NSS_WRAPPER_GROUP", dir.join("group"));
    environment.set(address_variable, format!("127.0.0.1:{port}"));
    environment.set(dir_variable, top);
    Ok(Launch { scratch: Some(scratch), ..Launch::new(command, port, Ready::Listening) })
}

//! New directories on the vsftpd and ProFTPD servers that `cargo xtask test` starts.

use wharf::{Dir, Open};

use crate::emulators::{SECRET, unique_name, variable};

/// `server` is `VSFTPD` or `VSFTPD_TLS12`.
pub fn vsftpd(scheme: &str, server: &str) -> Open<Dir> {
    open(scheme, server, "anonymous", &format!("files/{}", unique_name()))
}

/// `server` is `PROFTPD` or `PROFTPD_TLS13`, and `user` is `wharf` or `partner`.
pub fn proftpd(scheme: &str, server: &str, user: &str) -> Open<Dir> {
    open(scheme, server, user, &unique_name())
}

fn open(scheme: &str, server: &str, user: &str, path: &str) -> Open<Dir> {
    let address = variable(&format!("WHARF_TEST_{server}"));
    let open = wharf::dir(format!("{scheme}://{user}:{SECRET}@{address}/{path}"));
    if scheme == "ftp" {
        return open;
    }
    open.option("ca_bundle", variable(&format!("WHARF_TEST_{server}_DIR")) + "/ca.pem")
}

//! Host certificates and user certificates, as `ssh-keygen` issues them.

use std::os::unix::net::UnixStream;

use wharf::{ErrorKind, Result};
use wharf_tests::servers::ssh_text;
use wharf_tests::{fails, script};

use super::sshd::{Scratch, Sshd, authorized_key, known_as, tool};

/// A folder that holds the key `ca`.
async fn authority(key_type: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.keygen(&format!("-t {key_type} -f ca")).await;
    scratch
}

/// A server whose host key is certified by `ca`, with these arguments to `ssh-keygen`.
async fn certified_server(scratch: &Scratch, arguments: &str) -> Sshd {
    scratch.write("host.pub", &ssh_text("host_ed25519.pub"));
    scratch.keygen(&format!("-s ca -I host -h {arguments} host.pub")).await;
    let certificate = scratch.write("certificate", &scratch.read("host-cert.pub"));
    Sshd::start(&format!("HostCertificate {}", certificate.display())).await
}

fn client(server: &Sshd) -> String {
    format!("Port {}\n{}", server.port, authorized_key())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_host_certificate_is_trusted_for_its_principals() -> Result<()> {
    for key_type in ["ed25519", "ecdsa", "rsa -b 2048"] {
        let scratch = authority(key_type).await;
        let server = certified_server(&scratch, "-n 127.0.0.1,*.lan").await;
        let trust = |hosts: &str| format!("@cert-authority {hosts} {}", scratch.read("ca.pub"));
        // A line without the port counts too, and the principal never has the port.
        for hosts in ["*", "127.0.0.1", &format!("[127.0.0.1]:{}", server.port)] {
            scratch.log_in(&client(&server), &trust(hosts)).await?;
        }
        let alias = format!("{}\nHostKeyAlias files.lan", client(&server));
        scratch.log_in(&alias, &trust("*.lan")).await?;
        let other_hosts = scratch.log_in(&client(&server), &trust("*.lan")).await;
        fails(other_hosts, ErrorKind::Unauthenticated, "is not known");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_invalid_host_certificate_is_refused_unless_its_key_is_known() -> Result<()> {
    let scratch = authority("rsa -b 2048").await;
    let trust = format!("@cert-authority * {}", scratch.read("ca.pub"));
    for (arguments, problem) in [
        ("-n other", r#"is issued for ["other"], and not for "127.0.0.1""#),
        ("", "is issued for []"),
        ("-n 127.0.0.1 -V -2d:-1d", "has expired"),
        ("-n 127.0.0.1 -V +1d:+2d", "is not valid yet"),
        ("-n 127.0.0.1 -O critical:new@example.org", "unknown critical option"),
        ("-n 127.0.0.1 -t ssh-rsa", "SHA-1"),
    ] {
        let server = certified_server(&scratch, arguments).await;
        fails(scratch.log_in(&client(&server), &trust).await, ErrorKind::Unauthenticated, problem);
        scratch.log_in(&client(&server), &format!("{trust}{}", known_as("*"))).await?;
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_host_certificate_needs_an_authority_that_is_known_and_not_revoked() {
    let scratch = authority("ed25519").await;
    let server = certified_server(&scratch, "-n 127.0.0.1").await;
    let ca = scratch.read("ca.pub");
    let trust = format!("@cert-authority * {ca}");
    for (known_hosts, problem) in [
        (format!("@cert-authority * {}", ssh_text("plain.pub")), "not a known authority"),
        (format!("* {ca}"), "does not match the known key"),
        (format!("{trust}@revoked * {ca}{}", known_as("*")), "authority that is revoked"),
        (format!("{trust}@revoked {}", known_as("*")), "is revoked"),
        (format!("{trust}@revoked * {}", scratch.read("certificate")), "is revoked"),
    ] {
        let result = scratch.log_in(&client(&server), &known_hosts).await;
        fails(result, ErrorKind::Unauthenticated, problem);
    }
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_key_that_is_known_with_the_port_wins_over_one_without() -> Result<()> {
    let server = Sshd::start("").await;
    let scratch = Scratch::new();
    let without_port = known_as("127.0.0.1");
    scratch.log_in(&client(&server), &without_port).await?;
    let both = format!("{without_port}[127.0.0.1]:{} {}", server.port, ssh_text("plain.pub"));
    fails(
        scratch.log_in(&client(&server), &both).await,
        ErrorKind::Unauthenticated,
        "does not match",
    );
    Ok(())
}

/// A server that accepts the key `user` only with a certificate from `ca`.
async fn server_for_certified_users(scratch: &Scratch, key_type: &str) -> Sshd {
    scratch.keygen(&format!("-t {key_type} -f user")).await;
    let trusted = scratch.write("trusted", &scratch.read("ca.pub"));
    Sshd::start(&format!("TrustedUserCAKeys {}", trusted.display())).await
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_user_certificate_is_found_beside_its_key_or_by_name() -> Result<()> {
    for key_type in ["ed25519", "rsa -b 2048"] {
        let scratch = authority("ed25519").await;
        let server = server_for_certified_users(&scratch, key_type).await;
        let key = scratch.path("user").display().to_string();
        let port = format!("Port {}", server.port);
        let settings = format!("{port}\nIdentityFile {key}");
        let known = known_as("*");
        fails(scratch.log_in(&settings, &known).await, ErrorKind::Unauthenticated, "wharf");

        scratch.keygen("-s ca -I ann -n wharf user.pub").await;
        scratch.log_in(&settings, &known).await?;
        scratch.home(&port, &known).option("identity_file", &key).await?.stat().await?;
        std::fs::rename(scratch.path("user-cert.pub"), scratch.path("for-wharf"))?;
        let named = format!("CertificateFile {}", scratch.path("for-%r").display());
        scratch.log_in(&format!("{settings}\nCertificateFile /missing\n{named}"), &known).await?;

        scratch.keygen("-s ca -I ann -n wharf -V -2d:-1d user.pub").await;
        let expired = scratch.log_in(&settings, &known).await;
        fails(expired, ErrorKind::Unauthenticated, r#"the certificate "ann" has expired"#);
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_agent_signs_for_its_own_certificate_and_for_one_in_a_file() -> Result<()> {
    let scratch = authority("ed25519").await;
    let server = server_for_certified_users(&scratch, "rsa -b 2048").await;
    let socket = scratch.path("agent");
    let _agent = tool("ssh-agent").arg("-Da").arg(&socket).kill_on_drop(true).spawn()?;
    script::eventually("the agent listens", || UnixStream::connect(&socket).is_ok()).await;
    let add_key = async || {
        let mut add = tool("ssh-add");
        add.env("SSH_AUTH_SOCK", &socket).arg(scratch.path("user"));
        assert!(add.status().await.unwrap().success());
    };
    let settings = format!("Port {}\nIdentityAgent {}", server.port, socket.display());
    let known = known_as("*");

    add_key().await;
    scratch.keygen("-s ca -I ann -n wharf user.pub").await;
    fails(scratch.log_in(&settings, &known).await, ErrorKind::Unauthenticated, "wharf");
    let file = format!("CertificateFile {}", scratch.path("user-cert.pub").display());
    scratch.log_in(&format!("{settings}\nIdentitiesOnly yes\n{file}"), &known).await?;

    // `ssh-add` now finds the certificate, and adds it too.
    add_key().await;
    scratch.log_in(&settings, &known).await
}

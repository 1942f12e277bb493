//! Servers that allow only some algorithms, and client settings that choose among them.

use wharf::{ErrorKind, Result};
use wharf_tests::fails;

use super::sshd::{Scratch, Sshd, authorized_key, known_as};

async fn log_in(server: &Sshd, settings: &str) -> Result<()> {
    let settings = format!("{settings}\nPort {}\n{}", server.port, authorized_key());
    Scratch::new().log_in(&settings, &known_as("*")).await
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn the_default_algorithms_of_openssh_are_offered() {
    for settings in [
        "KexAlgorithms sntrup761x25519-sha512@openssh.com",
        "KexAlgorithms ecdh-sha2-nistp256\nCiphers aes128-gcm@openssh.com",
        "KexAlgorithms ecdh-sha2-nistp384\nCiphers aes128-ctr\nMACs hmac-sha1",
        "KexAlgorithms ecdh-sha2-nistp521\nCiphers aes192-ctr\nMACs hmac-sha1-etm@openssh.com",
        "KexAlgorithms diffie-hellman-group14-sha256\nCiphers aes256-gcm@openssh.com",
    ] {
        log_in(&Sshd::start(settings).await, "").await.expect(settings);
    }
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_old_algorithm_is_refused_at_once_unless_the_configuration_names_it() -> Result<()> {
    for (keyword, name) in
        [("KexAlgorithms", "diffie-hellman-group14-sha1"), ("Ciphers", "aes128-cbc")]
    {
        let server = Sshd::start(&format!("{keyword} {name}")).await;
        let error = fails(log_in(&server, "").await, ErrorKind::Unsupported, name);
        assert!(error.hint().unwrap().contains(keyword));
        assert_eq!(server.connections(), 1);
        for prefix in ["", "+", "^"] {
            log_in(&server, &format!("{keyword} {prefix}{name}")).await?;
        }
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn an_algorithm_that_the_configuration_leaves_out_is_not_used() -> Result<()> {
    let server = Sshd::start("Ciphers aes128-ctr\nMACs hmac-sha1").await;
    for settings in ["MACs -hmac-sha1*", "MACs hmac-sha2-256,umac-64@openssh.com"] {
        fails(log_in(&server, settings).await, ErrorKind::Unsupported, "no MAC in common");
    }
    log_in(&server, "MACs umac-64@openssh.com,hmac-sha?").await
}

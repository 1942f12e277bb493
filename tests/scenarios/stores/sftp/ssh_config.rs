//! Settings from an SSH configuration, as they act on a real connection.

use std::fs;
use std::process::Stdio;

use tokio::process::Command;
use wharf::{ErrorKind, Result};
use wharf_tests::emulators::variable;
use wharf_tests::servers::{ssh_file, ssh_text};
use wharf_tests::{fails, script};

/// Logs in with `lines` ahead of a working configuration. `<key>` stands for the right key.
async fn log_in(lines: &str) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let top = scratch.path().display();
    let address = variable("WHARF_TEST_SFTP");
    let (_, port) = address.split_once(':').unwrap();
    fs::write(scratch.path().join("known"), format!("alias {}", ssh_text("host_ed25519.pub")))?;
    fs::copy(ssh_file("plain"), scratch.path().join("key-wharf"))?;
    let included = format!(
        "Match host other\nPort 1\nMatch host 127.0.0.1\nPort {port}\nHost *\nPort 1\nUser wharf\n\
         HostKeyAlias alias\nUserKnownHostsFile {top}/known\nIdentityAgent none\n"
    );
    fs::write(scratch.path().join("a.conf"), included)?;
    let lines = lines.replace("<key>", &format!("{top}/key-%r"));
    let config = format!("{lines}\nHost localhost\nHostName 127.0.0.1\nInclude {top}/*.conf\n");
    fs::write(scratch.path().join("config"), config)?;
    // The alias is `localhost`, so the test stays on loopback even if the alias is not applied.
    let home = wharf::dir("sftp://localhost/~").option("ssh_config", format!("{top}/config"));
    home.await?.stat().await.map(drop)
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn includes_matches_tokens_and_a_host_key_alias_are_followed() -> Result<()> {
    log_in("IdentityFile <key>").await?;
    let other_alias = log_in("IdentityFile <key>\nHostKeyAlias other").await;
    fails(other_alias, ErrorKind::Unauthenticated, "is not known");
    let smart_card = log_in("IdentityFile none\nPKCS11Provider card.so").await;
    fails(smart_card, ErrorKind::Unauthenticated, "PKCS11Provider is not supported");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn revoked_host_keys_are_refused() -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let lines = format!("IdentityFile <key>\nRevokedHostKeys {}", file.path().display());
    fs::write(&file, format!("# retired\n{}", ssh_text("plain.pub")))?;
    log_in(&lines).await?;
    fs::write(&file, ssh_text("host_ed25519.pub"))?;
    fails(log_in(&lines).await, ErrorKind::Unauthenticated, "is revoked");
    fs::write(&file, "SSHKRL\n\0")?;
    fails(log_in(&lines).await, ErrorKind::Unsupported, "RevokedHostKeys");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn the_address_family_and_the_local_address_are_honoured() -> Result<()> {
    log_in("IdentityFile <key>\nAddressFamily inet\nBindAddress 127.0.0.1").await?;
    fails(log_in("AddressFamily inet6").await, ErrorKind::Unavailable, "AddressFamily");
    fails(log_in("BindAddress ::1").await, ErrorKind::Unavailable, "BindAddress ::1");
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn identity_files_choose_among_the_keys_of_an_agent() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let socket = scratch.path().join("agent");
    let tool = |name: &str| {
        let mut command = Command::new(format!("{}/{name}", variable("WHARF_TEST_SSH_TOOLS")));
        command.env("SSH_AUTH_SOCK", &socket).stdout(Stdio::null()).stderr(Stdio::null());
        command
    };
    let _agent = tool("ssh-agent").arg("-Da").arg(&socket).kill_on_drop(true).spawn()?;
    let is_listening = || std::os::unix::net::UnixStream::connect(&socket).is_ok();
    script::eventually("the agent listens", is_listening).await;

    // The server hangs up after six wrong keys.
    let mut keys: Vec<_> = (0..7).map(|index| scratch.path().join(index.to_string())).collect();
    for key in &keys {
        let mut keygen = tool("ssh-keygen");
        assert!(keygen.args(["-t", "ed25519", "-N", "", "-f"]).arg(key).status().await?.success());
    }
    keys.push(ssh_file("plain"));
    for key in &keys {
        assert!(tool("ssh-add").arg("-").stdin(fs::File::open(key)?).status().await?.success());
    }

    let agent = format!("IdentityAgent {}", socket.display());
    log_in(&format!("{agent}\nIdentityFile {}", ssh_file("plain.pub").display())).await?;
    let all_keys = log_in(&format!("{agent}\nIdentityFile none")).await;
    let error = fails(all_keys, ErrorKind::Unauthenticated, "Too many authentication failures");
    assert!(error.hint().unwrap().contains("IdentitiesOnly") && !error.is_retryable());
    let only_wrong = format!("{agent}\nIdentitiesOnly yes\nIdentityFile {}", keys[0].display());
    fails(
        log_in(&only_wrong).await,
        ErrorKind::Unauthenticated,
        "authentication failed for user `wharf`",
    );
    Ok(())
}

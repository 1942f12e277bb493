//! Connections that `ProxyJump` routes through other servers.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use wharf::{ErrorKind, Result};
use wharf_tests::emulators::{SECRET, unique_name};
use wharf_tests::relay::Relay;
use wharf_tests::servers::ssh_text;
use wharf_tests::{MIB, fails, noise};

use super::sshd::{Scratch, Sshd, authorized_key, known_as};

/// A server that forwards connections to `port` and nowhere else.
async fn jump_host_to(port: u16, settings: &str) -> Sshd {
    Sshd::start(&format!("DisableForwarding no\nPermitOpen 127.0.0.1:{port}\n{settings}")).await
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn each_hop_has_its_own_port_key_and_host_key() -> Result<()> {
    let scratch = Scratch::new();
    scratch.keygen("-t ed25519 -f inner_key").await;
    let authorized = scratch.write("authorized", &scratch.read("inner_key.pub"));
    let server = Sshd::start("").await;
    let only_inner_key = format!("AuthorizedKeysFile {}", authorized.display());
    let inner = jump_host_to(server.port, &only_inner_key).await;
    let outer = jump_host_to(inner.port, "").await;
    let hosts = format!(
        "Host outer\nPort {}\n{key}\nHostKeyAlias outer\n\
         Host inner\nIdentityFile {}\nHostKeyAlias inner\nProxyJump outer\n\
         Host localhost\nPort {}\n{key}\nHostKeyAlias files\n",
        outer.port,
        scratch.path("inner_key").display(),
        server.port,
        key = authorized_key(),
    );
    let known = format!("{}inner {}", known_as("outer,files"), ssh_text("host_rsa.pub"));

    let listed = format!("{hosts}ProxyJump outer,%r@inner:{}", inner.port);
    let nested = format!("{hosts}ProxyJump ssh://inner:{}", inner.port);
    for settings in [&listed, &nested] {
        let file = scratch.home(settings, &known).await?.file(unique_name())?;
        let content = noise(1, 5 * MIB);
        file.write(content.clone()).await?;
        assert!(file.read().await? == content);
        // Only the alias leads through the jump hosts.
        assert!(file.url().starts_with("sftp://wharf@localhost/~/"), "{}", file.url());
    }
    assert_eq!([&outer, &inner, &server].map(Sshd::connections), [2, 2, 2]);

    for (known, port) in [("inner,files", outer.port), ("outer,files", inner.port)] {
        let error = scratch.log_in(&listed, &known_as(known)).await;
        let error = fails(error, ErrorKind::Unauthenticated, "is not known");
        assert!(error.message().starts_with(&format!("at the jump host 127.0.0.1:{port}:")));
    }
    let error = scratch.log_in(&listed, &known_as("outer,inner")).await;
    assert!(!fails(error, ErrorKind::Unauthenticated, "is not known").message().contains("jump"));
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn the_password_and_the_host_key_options_are_only_for_the_last_host() -> Result<()> {
    let scratch = Scratch::new();
    let server = Sshd::start("").await;
    let gate = jump_host_to(server.port, "").await;
    let route = format!("Host localhost\nPort {}\nProxyJump gate:{}", server.port, gate.port);
    let with_key = format!("{route}\nHost gate\n{}", authorized_key());
    let log_in = async |settings: &str, known_hosts: &str| {
        let home = scratch.home(settings, known_hosts).option("password", SECRET);
        home.option("accept_any_host_key", "true").await?.stat().await
    };
    // The jump host would accept this password.
    fails(log_in(&route, &known_as("*")).await, ErrorKind::Unauthenticated, "at the jump host");
    fails(log_in(&with_key, "").await, ErrorKind::Unauthenticated, "is not known");
    assert_eq!(server.connections(), 0);
    log_in(&with_key, &known_as("*")).await?;
    Ok(())
}

#[tokio::test]
#[ignore = "needs emulators"]
async fn a_route_that_cannot_work_is_refused_and_never_bypassed() {
    let scratch = Scratch::new();
    let server = Sshd::start("").await;
    let gate = jump_host_to(1, "").await;
    let jump = format!("ProxyJump gate:{}", gate.port);
    for (route, kind, cause) in [
        (
            format!("Host localhost\n{jump}"),
            ErrorKind::PermissionDenied,
            "does not allow forwarding",
        ),
        (jump.clone(), ErrorKind::InvalidInput, "form a loop"),
        ("ProxyJump gate:x".to_owned(), ErrorKind::InvalidInput, "line 3: each ProxyJump host"),
        (
            format!("Host gate\nProxyCommand nc\nHost *\n{jump}"),
            ErrorKind::Unsupported,
            "ProxyCommand",
        ),
        (
            format!("Match exec true\nProxyJump none\nHost localhost\n{jump}"),
            ErrorKind::Unsupported,
            "exec",
        ),
    ] {
        let settings = format!("Port {}\n{}\n{route}", server.port, authorized_key());
        fails(scratch.log_in(&settings, &known_as("*")).await, kind, cause);
    }
    assert_eq!((gate.connections(), server.connections()), (1, 0));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn the_whole_route_is_reopened_when_the_first_hop_drops() -> Result<()> {
    let scratch = Scratch::new();
    let server = Sshd::start("").await;
    let gate = jump_host_to(server.port, "").await;
    let relay = Relay::start(format!("127.0.0.1:{}", gate.port), Duration::ZERO).await;
    let settings = format!(
        "{}\nHost localhost\nPort {}\nProxyJump {}",
        authorized_key(),
        server.port,
        relay.address
    );
    let file = scratch.home(&settings, &known_as("*")).await?.file(unique_name())?;
    let content = noise(1, 4 * MIB);
    relay.up.cut_at.store(2 * MIB, SeqCst);
    relay.down.cut_at.store(2 * MIB, SeqCst);
    file.write(content.clone()).await?;
    assert!(file.read().await? == content);
    assert_eq!(server.connections(), 3);
    Ok(())
}

//! Tests signing in through the Azure CLI, with a shell script in its place.

use std::process::Command;

use tempfile::TempDir;
use wharf::azure_blob::{AzureAuth, AzureBlob, AzureBlobBuilder};
use wharf::azure_queue::AzureQueue;
use wharf::{ErrorKind, Options, Queue, Result};
use wharf_tests::gen2::{self, Account};
use wharf_tests::server::{Reply, Server};
use wharf_tests::{fails, fill};

/// Prints `token-1` on its first run, `token-2` on its second, and so on.
const PRINT_TOKEN: &str = r#"echo "WARNING: a newer version is available" >&2
echo "{\"accessToken\": \"token-$((`wc -l < "$0.log"`))\", \"expires_on\": 4102444800}""#;

/// A stand-in for `az`, which logs its arguments.
struct StandIn(TempDir);

impl StandIn {
    fn new(script: &str) -> Self {
        let stand_in = Self(tempfile::tempdir().unwrap());
        let script = format!("#!/bin/sh\necho \"$@\" >> \"$0.log\"\n{script}\n");
        // Another process writes the file. If this one did, a concurrent fork could hold it open,
        // and running it would fail as "text file busy".
        let write = r#"printf %s "$1" > "$0" && chmod +x "$0""#;
        let status = Command::new("sh").args(["-c", write, &stand_in.program(), &script]).status();
        assert!(status.unwrap().success());
        stand_in
    }

    fn program(&self) -> String {
        self.0.path().join("az").display().to_string()
    }

    fn calls(&self) -> Vec<String> {
        let log = std::fs::read_to_string(self.0.path().join("az.log")).unwrap_or_default();
        log.lines().map(str::to_owned).collect()
    }

    /// An account with no credentials. The emulators' variables are for another account.
    fn account(&self) -> AzureAuth {
        AzureAuth::from_env().account("other").azure_cli_program(self.program())
    }

    fn builder(&self, server: &Server, options: &[(&str, &str)]) -> AzureBlobBuilder {
        let options: Options = options.iter().copied().collect();
        gen2::builder(server).auth(self.account()).options(&options).unwrap()
    }
}

#[tokio::test]
async fn an_account_without_credentials_uses_the_cli_once() -> Result<()> {
    let az = StandIn::new(PRINT_TOKEN);
    let server = Account::flat().serve();
    let root = gen2::open(az.builder(&server, &[])).await;
    assert!(az.calls().is_empty());

    fill(&root, &["a", "b"]).await;

    let arguments = "account get-access-token --output json --resource https://storage.azure.com/";
    assert_eq!(az.calls(), [arguments]);
    assert_eq!(server.requests()[1].header("authorization"), "Bearer token-1");
    let backend = root.store().backend()?;
    let description = backend.describe_credentials().await?.unwrap();
    assert_eq!(description, "the Azure CLI's login, because no other credentials are set");
    assert!(!format!("{backend:?}").contains("token-1"));
    Ok(())
}

#[tokio::test]
async fn other_credentials_win_unless_the_option_selects_the_cli() -> Result<()> {
    let az = StandIn::new(PRINT_TOKEN);
    let server = Account::flat().serve();
    let describe = async |options: &[(&str, &str)]| {
        let root = gen2::open(az.builder(&server, options)).await;
        root.store().backend().unwrap().describe_credentials().await.unwrap().unwrap()
    };
    let key = ("account_key", "a2V5");

    assert_eq!(describe(&[key]).await, "an account key, from the options");
    assert!(az.calls().is_empty());

    let selected = [key, ("azure_cli", "true"), ("tenant_id", "contoso.example")];
    assert_eq!(describe(&selected).await, "the Azure CLI's login, from the options");
    assert!(az.calls()[0].ends_with("--tenant contoso.example"));
    Ok(())
}

#[tokio::test]
async fn a_rejected_token_is_replaced() -> Result<()> {
    let az = StandIn::new(PRINT_TOKEN);
    let server = Account::flat().serve_with(|account, request| {
        if request.header("authorization") == "Bearer token-1" {
            return gen2::failure(401, "InvalidAuthenticationInfo");
        }
        account.answer(request)
    });

    fill(&gen2::open(az.builder(&server, &[])).await, &["a", "b"]).await;

    assert_eq!(az.calls().len(), 2);
    Ok(())
}

#[tokio::test]
async fn an_old_cli_s_expiry_in_local_time_is_not_trusted() -> Result<()> {
    let az = StandIn::new(r#"echo '{"accessToken": "t", "expiresOn": "2001-01-01 00:00:00.0"}'"#);
    let server = Account::flat().serve();

    fill(&gen2::open(az.builder(&server, &[])).await, &["a", "b"]).await;

    assert_eq!(az.calls().len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_failed_login_says_why_and_shows_no_token() -> Result<()> {
    let server = Account::flat().serve();
    for (script, reason) in [
        ("echo 'WARNING: old\nERROR: No subscription found.' >&2; exit 1", "No subscription found"),
        (r#"echo '{"accessToken": "hunter2'"#, "its output contains no token"),
    ] {
        let az = StandIn::new(script);
        let file = gen2::open(az.builder(&server, &[])).await.file("a")?;

        let error = fails(file.read().await, ErrorKind::Unauthenticated, reason);

        assert!(error.to_string().contains("`az login`"));
        assert!(!format!("{error:?}").contains("hunter2"));
        assert_eq!(az.calls().len(), 1);
    }
    assert!(server.requests().is_empty());
    Ok(())
}

#[tokio::test]
async fn opening_fails_if_the_cli_is_missing_or_must_not_be_used() {
    let az = StandIn::new(PRINT_TOKEN);
    let server = Account::flat().serve();
    let missing = az.program() + "-missing";
    let open = |auth: AzureAuth| gen2::builder(&server).auth(auth.azure_cli_program(&missing));
    let unauthenticated = ErrorKind::Unauthenticated;

    fails(open(az.account()).await, unauthenticated, "no Azure credentials were found");
    fails(open(AzureAuth::azure_cli()).await, unauthenticated, "the Azure CLI was not found");
    let disabled = az.builder(&server, &[("azure_cli", "false")]).await;
    fails(disabled, unauthenticated, "no Azure credentials were found");
    // Opening sends no request, so nothing goes to this host.
    let clear_text = AzureBlob::builder("lake").auth(az.account()).endpoint("http://host.invalid");
    fails(clear_text.await, unauthenticated, "no Azure credentials were found");
    let flag_as_tenant = az.builder(&server, &[("tenant_id", "--debug")]).await;
    fails(flag_as_tenant, ErrorKind::InvalidInput, "tenant ID");
    assert!(az.calls().is_empty());
}

#[tokio::test]
async fn a_queue_uses_the_cli_too() -> Result<()> {
    let az = StandIn::new(PRINT_TOKEN);
    let server = Server::start(|_, _| Reply::new(403, ""));
    let queue = AzureQueue::builder("jobs").auth(az.account()).endpoint(&server.url).await?;

    fails(Queue::new(queue).create().await, ErrorKind::PermissionDenied, "");

    assert_eq!(server.requests()[0].header("authorization"), "Bearer token-1");
    Ok(())
}

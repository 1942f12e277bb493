//! Tests behaviour that is specific to Azure Blob Storage, Data Lake Storage Gen2 and OneLake.

mod blob_types;
#[cfg(unix)]
mod cli_login;
mod conformance;
mod hierarchy;
mod keys;
mod onelake;
mod rename;
mod signing;
mod storage;
mod versions;

use wharf::Dir;
use wharf_tests::gen2::{self, Account};
use wharf_tests::server::{Reply, Request, Server};

/// The smallest block, so that a small file is uploaded in several.
const BLOCK: u64 = 64 << 10;

/// Serves `account`, and opens its container without saying what kind of account it is.
async fn start(account: &Account) -> (Dir, Server) {
    start_with(account, Account::answer).await
}

async fn start_with(
    account: &Account,
    script: impl Fn(&Account, &Request) -> Reply + Send + Sync + 'static,
) -> (Dir, Server) {
    let server = account.serve_with(script);
    (gen2::open(gen2::builder(&server)).await, server)
}

/// Answers as an account whose firewall keeps the service from reading a copy's source.
fn deny_copies(account: &Account, request: &Request) -> Reply {
    if is_copy(request) {
        return gen2::failure(403, "CannotVerifyCopySource");
    }
    account.answer(request)
}

fn is_copy(request: &Request) -> bool {
    !request.header("x-ms-copy-source").is_empty()
}

fn count(server: &Server, is_counted: fn(&Request) -> bool) -> usize {
    server.requests().iter().filter(|request| is_counted(request)).count()
}

//! Fetches access tokens from the Azure CLI, for the user who ran `az login`.
//!
//! `object_store`'s provider is not used. It blocks the async runtime while the CLI runs, has no
//! timeout, cannot select a tenant, and cannot discard a token that the service has rejected.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use serde_json::Value;
use tokio::process::Command;
use wharf_core::{Error, ErrorKind, Result, Secret};

use crate::resolve::{OTHER_CREDENTIALS_HINT, Resolved, no_credentials};
use crate::token::{STORAGE_RESOURCE, expiry};

const PROGRAM_NAME: &str = if cfg!(windows) { "az.cmd" } else { "az" };
/// The CLI is a Python program, which can take many seconds to start on a busy machine.
const TIMEOUT: Duration = Duration::from_secs(60);
/// Before version 2.54 the CLI gives the expiry only in local time, which is ambiguous. It renews
/// any token that has less than this left.
const MIN_TOKEN_LIFETIME: Duration = Duration::from_secs(300);

/// Runs `az account get-access-token`. It does not cache the tokens.
#[derive(Debug)]
pub(crate) struct AzureCli {
    program: PathBuf,
    tenant_id: Option<String>,
    /// Whether the CLI is used only because there are no other credentials.
    is_fallback: bool,
}

impl AzureCli {
    /// Finds the CLI, without running it.
    pub fn new(resolved: &Resolved) -> Result<Self> {
        let is_fallback = resolved.is_fallback();
        let program = match resolved.settings.get("azure_cli_program") {
            Some(program) => Some(PathBuf::from(program)),
            None => find_on_path(),
        };
        let Some(program) = program.filter(|program| program.is_file()) else {
            if is_fallback {
                return Err(no_credentials());
            }
            let error = Error::new(ErrorKind::Unauthenticated, "the Azure CLI was not found");
            return Err(error.with_hint("install it, and check that `az` is on the PATH"));
        };
        let tenant_id = resolved.settings.get("tenant_id").map(|id| id.trim().to_owned());
        if let Some(tenant_id) = &tenant_id {
            check_tenant_id(tenant_id)?;
        }
        Ok(Self { program, tenant_id, is_fallback })
    }

    /// Returns a token with its expiry time.
    pub async fn fetch(&self) -> Result<(Secret, SystemTime)> {
        let mut command = Command::new(&self.program);
        command.args(["account", "get-access-token", "--output", "json"]);
        command.args(["--resource", STORAGE_RESOURCE]);
        if let Some(tenant_id) = &self.tenant_id {
            command.args(["--tenant", tenant_id]);
        }
        // Standard input may be the data that is being uploaded.
        command.stdin(Stdio::null()).kill_on_drop(true);

        let output = match tokio::time::timeout(TIMEOUT, command.output()).await {
            Ok(Ok(output)) => output,
            Ok(Err(error)) => return Err(self.failure(&format!("it cannot be run: {error}"))),
            Err(_) => return Err(self.failure("it did not finish within a minute")),
        };
        if !output.status.success() {
            let stderr = String::from_utf8_lossy(&output.stderr);
            return Err(self.failure(error_line(&stderr).unwrap_or("it failed with no message")));
        }
        // The output is never quoted, because it may contain a token.
        parse_token(&output.stdout).ok_or_else(|| self.failure("its output contains no token"))
    }

    fn failure(&self, reason: &str) -> Error {
        let message = format!("signing in with the Azure CLI failed: {reason}");
        let error = Error::new(ErrorKind::Unauthenticated, message);
        if self.is_fallback {
            error.with_hint(OTHER_CREDENTIALS_HINT)
        } else {
            error.with_hint("run `az login`")
        }
    }
}

fn find_on_path() -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    // A relative entry would run a program from whichever directory is current.
    let dirs = std::env::split_paths(&path).filter(|dir| dir.is_absolute());
    dirs.map(|dir| dir.join(PROGRAM_NAME)).find(|program| program.is_file())
}

/// Accepts a GUID or a domain name, so that the CLI cannot read it as a flag or as `@file`.
fn check_tenant_id(tenant_id: &str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '.';
    if tenant_id.starts_with(char::is_alphanumeric) && tenant_id.chars().all(is_allowed) {
        return Ok(());
    }
    Err(Error::invalid_input("the Azure tenant ID must be a GUID or a domain name"))
}

/// Returns the line that says why the CLI failed. Warnings may come before it.
fn error_line(stderr: &str) -> Option<&str> {
    let mut lines = stderr.lines().map(str::trim).filter(|line| !line.is_empty());
    let marked = lines.clone().find_map(|line| line.strip_prefix("ERROR: "));
    marked.or(lines.next_back())
}

fn parse_token(stdout: &[u8]) -> Option<(Secret, SystemTime)> {
    let json: Value = serde_json::from_slice(stdout).ok()?;
    let token = json["accessToken"].as_str()?;
    // The token will be sent in a header.
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return None;
    }
    let expiry = expiry(&json).unwrap_or_else(|| SystemTime::now() + MIN_TOKEN_LIFETIME);
    Some((token.into(), expiry))
}

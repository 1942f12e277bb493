//! Gets a federated identity's subject token by running the command in its credentials file.
//!
//! See "executable-sourced credentials" in <https://google.aip.dev/auth/4117>.

use std::ops::RangeInclusive;
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use serde::Deserialize;
use tokio::process::Command;
use wharf_core::{Result, Secret};
use wharf_support::runtime::unblock;

use super::file::Fields;
use super::impersonation::IamAccount;
use super::{env_var, unauthenticated};

/// A credentials file may come from someone else, so running its command needs consent.
const ALLOW_VARIABLE: &str = "GOOGLE_EXTERNAL_ACCOUNT_ALLOW_EXECUTABLES";
/// The specification sets the default timeout and its limits.
const DEFAULT_TIMEOUT_MILLIS: u64 = 30_000;
const TIMEOUT_MILLIS: RangeInclusive<u64> = 5_000..=120_000;

pub(super) struct Executable {
    program: String,
    arguments: Vec<String>,
    variables: Vec<(&'static str, String)>,
    timeout: Duration,
    /// Where the command keeps its last response, so that it need not run every time.
    output_file: Option<String>,
}

impl Executable {
    pub fn parse(executable: Fields, account: Fields) -> Result<Self> {
        // As in Google's libraries, the command is split at spaces, and no shell sees it.
        let mut words = executable.required("command")?.split_whitespace().map(str::to_owned);
        let program = words.next().ok_or_else(|| unauthenticated("the `command` is empty"))?;
        let timeout = executable.0["timeout_millis"].as_u64().unwrap_or(DEFAULT_TIMEOUT_MILLIS);
        if !TIMEOUT_MILLIS.contains(&timeout) {
            return Err(unauthenticated("`timeout_millis` must be between 5000 and 120000"));
        }

        let output_file = executable.optional("output_file").map(str::to_owned);
        let token_type = account.required("subject_token_type")?;
        let mut variables = vec![
            ("GOOGLE_EXTERNAL_ACCOUNT_AUDIENCE", account.required("audience")?.to_owned()),
            ("GOOGLE_EXTERNAL_ACCOUNT_TOKEN_TYPE", token_type.to_owned()),
            ("GOOGLE_EXTERNAL_ACCOUNT_INTERACTIVE", "0".to_owned()),
        ];
        if let Some(file) = &output_file {
            variables.push(("GOOGLE_EXTERNAL_ACCOUNT_OUTPUT_FILE", file.clone()));
        }
        if let Ok(IamAccount { email, .. }) = IamAccount::from_file(account) {
            variables.push(("GOOGLE_EXTERNAL_ACCOUNT_IMPERSONATED_EMAIL", email));
        }
        let timeout = Duration::from_millis(timeout);
        Ok(Self { program, arguments: words.collect(), variables, timeout, output_file })
    }

    pub async fn subject_token(&self) -> Result<Secret> {
        let program = &self.program;
        if env_var(ALLOW_VARIABLE).as_deref() != Some("1") {
            let message = format!("the Google credentials want to run the command {program}");
            return Err(unauthenticated(message)
                .with_hint(format!("if you trust them, set {ALLOW_VARIABLE}=1")));
        }
        if let Some(token) = self.saved_token().await {
            return Ok(token);
        }
        self.run().await.map_err(|cause| {
            unauthenticated(format!("cannot get the subject token from {program}: {cause}"))
        })
    }

    /// Returns the token in the output file, if it is there and has not expired.
    async fn saved_token(&self) -> Option<Secret> {
        let path = self.output_file.clone()?;
        let saved = unblock(move || Ok(std::fs::read(path).ok())).await.ok()??;
        let response: CommandResponse = serde_json::from_slice(&saved).ok()?;
        // Without an expiry time, a saved token would be used for ever.
        response.expiration_time?;
        response.into_token().ok()
    }

    /// Runs the command. An error never quotes its output, which may contain the token.
    async fn run(&self) -> Result<Secret, String> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).envs(self.variables.iter().cloned());
        command.stdin(Stdio::null()).kill_on_drop(true);
        let output = match tokio::time::timeout(self.timeout, command.output()).await {
            Ok(output) => output.map_err(|error| error.to_string())?,
            Err(_) => return Err(format!("it did not finish within {:?}", self.timeout)),
        };
        match serde_json::from_slice::<CommandResponse>(&output.stdout) {
            // A response that reports a failure explains more than the exit status does.
            Ok(response) if output.status.success() || !response.success => response.into_token(),
            _ if !output.status.success() => Err(format!("it failed ({})", output.status)),
            _ => Err("its output is not JSON with `version` and `success`".to_owned()),
        }
    }
}

#[derive(Deserialize)]
struct CommandResponse {
    version: u32,
    success: bool,
    token_type: Option<String>,
    id_token: Option<String>,
    saml_response: Option<String>,
    /// In seconds since 1970.
    expiration_time: Option<u64>,
    #[serde(default)]
    code: String,
    #[serde(default)]
    message: String,
}

impl CommandResponse {
    fn into_token(self) -> Result<Secret, String> {
        if self.version != 1 {
            return Err(format!("its output has version {}, and only 1 is known", self.version));
        }
        if !self.success {
            return Err(format!("it reported the error {}: {}", self.code, self.message));
        }
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        if self.expiration_time.is_some_and(|expiry| expiry <= now) {
            return Err("its token has expired".to_owned());
        }
        let token_type = self.token_type.unwrap_or_default();
        let token = match token_type.strip_prefix("urn:ietf:params:oauth:token-type:") {
            Some("jwt" | "id_token") => self.id_token,
            Some("saml2") => self.saml_response,
            _ => return Err("its `token_type` is missing or unknown".to_owned()),
        };
        match token {
            Some(token) if !token.is_empty() => Ok(token.into()),
            _ => Err("its output has no token".to_owned()),
        }
    }
}

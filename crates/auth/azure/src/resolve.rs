//! Merges explicit settings with those in the environment, and chooses how to authenticate.
//!
//! Pure: no I/O.

use url::Url;
use wharf_core::{Error, ErrorKind, Options, Result};
use wharf_net::http::parse_endpoint;

use crate::connection_string;

/// The environment variables for each setting. The first that is set is used.
const VARIABLES: &[(&str, &[&str])] = &[
    ("account", &["AZURE_STORAGE_ACCOUNT", "AZURE_STORAGE_ACCOUNT_NAME"]),
    (
        "account_key",
        &["AZURE_STORAGE_KEY", "AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_ACCESS_KEY"],
    ),
    ("sas_token", &["AZURE_STORAGE_SAS_TOKEN"]),
    ("blob_endpoint", &["AZURE_STORAGE_ENDPOINT"]),
    ("tenant_id", &["AZURE_TENANT_ID"]),
    ("client_id", &["AZURE_CLIENT_ID"]),
    ("client_secret", &["AZURE_CLIENT_SECRET"]),
    ("federated_token_file", &["AZURE_FEDERATED_TOKEN_FILE"]),
    ("authority_host", &["AZURE_AUTHORITY_HOST"]),
    ("identity_endpoint", &["IDENTITY_ENDPOINT"]),
    ("identity_header", &["IDENTITY_HEADER"]),
];

/// Settings that belong to one account, and must not be used for another.
const ACCOUNT_SETTINGS: &[&str] =
    &["account", "account_key", "sas_token", "blob_endpoint", "queue_endpoint"];

/// What to try when there are no credentials.
pub(crate) const OTHER_CREDENTIALS_HINT: &str = "set AZURE_STORAGE_CONNECTION_STRING; or \
    AZURE_STORAGE_ACCOUNT with `az login`, AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN, or \
    AZURE_TENANT_ID, AZURE_CLIENT_ID and AZURE_CLIENT_SECRET; or the option \
    `managed_identity=true` or `anonymous=true`";

/// An authentication method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Anonymous,
    Key,
    Sas,
    ClientSecret,
    FederatedToken,
    ManagedIdentity,
    AzureCli,
}

/// What selected the authentication method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Options,
    Environment,
    /// Nothing did, so the Azure CLI is tried.
    Fallback,
}

/// The chosen authentication method, and the merged settings.
#[derive(Debug)]
pub(crate) struct Resolved {
    pub method: Method,
    pub settings: Options,
    origin: Origin,
}

impl Resolved {
    /// Merges `explicit` over the environment, whose variables `variable` looks up.
    pub fn new(explicit: &Options, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let variable = |name: &str| variable(name).filter(|value| !value.trim().is_empty());
        let has_connection_string = explicit.get("connection_string").is_some();
        let explicit = expand_connection_string(explicit)?;

        let mut environment = settings_from_variables(variable);
        if !has_connection_string && let Some(text) = variable("AZURE_STORAGE_CONNECTION_STRING") {
            environment = without_account_settings(&environment);
            environment.extend(connection_string::parse(&text)?.iter());
        }
        let is_other_account = match (explicit.get("account"), environment.get("account")) {
            (Some(explicit), Some(environment)) => explicit != environment,
            _ => false,
        };
        // Never combine one account's name with another's key or endpoint.
        if has_connection_string || is_other_account {
            environment = without_account_settings(&environment);
        }

        // Any explicit method wins over any method in the environment.
        let explicit_method = choose_method(&explicit)?;
        let environment_method = choose_method(&environment)?;
        let mut settings = environment;
        settings.extend(explicit.iter());
        let (method, origin) = match (explicit_method, environment_method) {
            (Some(method), _) => (method, Origin::Options),
            (None, Some(method)) => (method, Origin::Environment),
            (None, None) if may_fall_back_to_cli(&settings)? => {
                (Method::AzureCli, Origin::Fallback)
            }
            (None, None) => return Err(no_credentials()),
        };
        Ok(Self { method, settings, origin })
    }

    /// Whether the method was chosen only because no credentials are configured.
    pub fn is_fallback(&self) -> bool {
        self.origin == Origin::Fallback
    }

    /// Says what kind of credentials were chosen, and where they came from.
    pub fn describe(&self) -> String {
        let kind = match self.method {
            Method::Anonymous => "none (anonymous access)",
            Method::Key => "an account key",
            Method::Sas => "a shared access signature",
            Method::ClientSecret => "a service principal's secret",
            Method::FederatedToken => "a workload identity",
            Method::ManagedIdentity => "a managed identity",
            Method::AzureCli => "the Azure CLI's login",
        };
        match self.origin {
            Origin::Options => format!("{kind}, from the options"),
            Origin::Environment => format!("{kind}, from the environment"),
            Origin::Fallback => format!("{kind}, because no other credentials are set"),
        }
    }

    /// Returns a setting that the method needs, or an error that says how to set it.
    pub fn required(&self, name: &str) -> Result<&str> {
        if let Some(value) = self.settings.get(name) {
            return Ok(value.trim());
        }
        let hint = match VARIABLES.iter().find(|(setting, _)| *setting == name) {
            Some((_, [variable, ..])) => format!("set {variable}, or the option `{name}`"),
            _ => format!("set the option `{name}`"),
        };
        let message = format!("the Azure credentials are missing `{name}`");
        Err(Error::new(ErrorKind::Unauthenticated, message).with_hint(hint))
    }

    /// Returns the base URL of `service`, which is `blob` or `queue`.
    pub fn endpoint(&self, service: &str) -> Result<Url> {
        if let Some(endpoint) = self.settings.get(&format!("{service}_endpoint")) {
            return parse_endpoint(endpoint);
        }
        let account = self.required("account")?;
        if account.is_empty() || !account.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(Error::invalid_input(
                "a storage account name must contain only letters and digits",
            ));
        }
        let protocol = self.settings.get("protocol").unwrap_or("https");
        let suffix = self.settings.get("endpoint_suffix").unwrap_or("core.windows.net");
        parse_endpoint(&format!("{protocol}://{account}.{service}.{suffix}"))
    }
}

fn settings_from_variables(variable: impl Fn(&str) -> Option<String>) -> Options {
    let mut settings = Options::new();
    for (setting, variables) in VARIABLES {
        if let Some(value) = variables.iter().find_map(|name| variable(name)) {
            settings.set(*setting, value);
        }
    }
    settings
}

/// Returns `explicit` together with the fields of its connection string, if it has one.
fn expand_connection_string(explicit: &Options) -> Result<Options> {
    let mut settings = connection_string::parse(explicit.get("connection_string").unwrap_or(""))?;
    if let Some(account) = explicit.get("account")
        && let Some(account_in_string) = settings.get("account")
        && account != account_in_string
    {
        return Err(Error::invalid_input(format!(
            "the connection string is not for the account `{account}`"
        )));
    }
    settings.extend(explicit.iter());
    Ok(settings)
}

fn without_account_settings(settings: &Options) -> Options {
    settings.iter().filter(|(name, _)| !ACCOUNT_SETTINGS.contains(name)).collect()
}

/// Returns the method with the highest precedence that `settings` configure.
///
/// A managed identity is never a fallback. Without credentials, opening a store therefore fails at
/// once, instead of waiting for an instance metadata service that may not exist.
fn choose_method(settings: &Options) -> Result<Option<Method>> {
    let is_anonymous = settings.flag("anonymous")? == Some(true);
    let is_managed_identity = settings.flag("managed_identity")? == Some(true);
    let is_azure_cli = settings.flag("azure_cli")? == Some(true);
    let has = |name| settings.get(name).is_some();
    let method = if is_anonymous {
        Method::Anonymous
    } else if is_managed_identity {
        Method::ManagedIdentity
    } else if is_azure_cli {
        Method::AzureCli
    } else if has("account_key") {
        Method::Key
    } else if has("sas_token") {
        Method::Sas
    } else if has("client_secret") {
        Method::ClientSecret
    } else if has("federated_token_file") {
        Method::FederatedToken
    } else if has("identity_endpoint") {
        Method::ManagedIdentity
    } else {
        return Ok(None);
    };
    Ok(Some(method))
}

fn may_fall_back_to_cli(settings: &Options) -> Result<bool> {
    Ok(settings.get("account").is_some() && settings.flag("azure_cli")? != Some(false))
}

pub(crate) fn no_credentials() -> Error {
    Error::new(ErrorKind::Unauthenticated, "no Azure credentials were found")
        .with_hint(OTHER_CREDENTIALS_HINT)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Pairs<'a> = &'a [(&'a str, &'a str)];

    fn resolve(explicit: Pairs, variables: Pairs) -> Result<Resolved> {
        let variable = |name: &str| {
            let (_, value) = variables.iter().find(|(key, _)| *key == name)?;
            Some(value.to_string())
        };
        Resolved::new(&explicit.iter().copied().collect(), variable)
    }

    #[track_caller]
    fn check(explicit: Pairs, variables: Pairs, method: Method, endpoint: &str) {
        let resolved = resolve(explicit, variables).unwrap();
        assert_eq!(
            (resolved.method, resolved.endpoint("blob").unwrap().as_str()),
            (method, endpoint)
        );
    }

    const STRING: (&str, &str) = (
        "AZURE_STORAGE_CONNECTION_STRING",
        "AccountName=one;AccountKey=a2V5;BlobEndpoint=http://127.0.0.1:1/one;TableEndpoint=x;",
    );
    const SECRET: (&str, &str) = ("AZURE_CLIENT_SECRET", "s");

    #[test]
    fn explicit_settings_win_over_the_environment() {
        check(&[], &[STRING, SECRET], Method::Key, "http://127.0.0.1:1/one");
        check(&[("sas_token", "sig=1")], &[STRING], Method::Sas, "http://127.0.0.1:1/one");
        let china = (
            "connection_string",
            "AccountName=two;AccountKey=a2V5;EndpointSuffix=core.chinacloudapi.cn",
        );
        check(&[china], &[STRING], Method::Key, "https://two.blob.core.chinacloudapi.cn/");
        let emulator = ("connection_string", "UseDevelopmentStorage=true");
        check(&[emulator], &[], Method::Key, "http://127.0.0.1:10000/devstoreaccount1");
    }

    #[test]
    fn one_account_s_key_is_never_used_for_another() {
        check(
            &[("account", "two")],
            &[STRING, SECRET],
            Method::ClientSecret,
            "https://two.blob.core.windows.net/",
        );
        let two = ("account", "two");
        check(&[two], &[STRING], Method::AzureCli, "https://two.blob.core.windows.net/");
        assert_eq!(
            resolve(&[two, ("azure_cli", "false")], &[STRING]).unwrap_err().kind(),
            ErrorKind::Unauthenticated
        );
    }

    #[test]
    fn what_is_missing_is_named() {
        assert!(
            resolve(&[], &[]).unwrap_err().to_string().contains("AZURE_STORAGE_CONNECTION_STRING")
        );
        let partial = resolve(&[], &[SECRET]).unwrap();
        assert!(partial.required("tenant_id").unwrap_err().to_string().contains("AZURE_TENANT_ID"));
    }

    #[test]
    fn a_damaged_connection_string_is_not_repeated() {
        let error = resolve(&[("connection_string", "AccountName=a;hunter2==")], &[]).unwrap_err();
        assert!(error.to_string().contains("field 2") && !error.to_string().contains("hunter2"));
    }
}

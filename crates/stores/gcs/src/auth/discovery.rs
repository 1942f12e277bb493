//! Finds the login to use: the one that the options name, or Application Default Credentials.

use std::path::{Path, PathBuf};

use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::Settings;

use super::metadata::MetadataServer;
use super::service_account::ServiceAccount;
use super::{Login, env_var, file};

/// Any of these variables shows that there is a metadata server: its explicit address, or the
/// variables that Cloud Run and App Engine set.
const GOOGLE_CLOUD_VARIABLES: [&str; 4] =
    ["GCE_METADATA_HOST", "K_SERVICE", "CLOUD_RUN_JOB", "GAE_SERVICE"];

#[derive(Debug)]
pub(crate) enum CredentialSource {
    /// `GOOGLE_APPLICATION_CREDENTIALS`, then the `gcloud` login, then the metadata server.
    /// <https://cloud.google.com/docs/authentication/application-default-credentials>
    ApplicationDefault,
    File(PathBuf),
    ServiceAccountKey(Secret),
    AccessToken(Secret),
    Anonymous,
}

pub(super) struct FoundLogin {
    pub login: Login,
    /// Where it was found, in words that can follow "from".
    pub origin: String,
}

/// Loads the login that `source` selects, without any request. Returns `None` for anonymous access.
pub(super) fn find(source: CredentialSource, http: &Settings) -> Result<Option<FoundLogin>> {
    let found = match source {
        CredentialSource::Anonymous => return Ok(None),
        CredentialSource::ApplicationDefault => application_default(http)?,
        CredentialSource::File(path) => read_file(&path, "the option `credentials_file`", http)?,
        CredentialSource::ServiceAccountKey(json) => FoundLogin {
            login: Login::ServiceAccount(ServiceAccount::parse(json.expose(), http)?),
            origin: "the option `service_account_key`".to_owned(),
        },
        CredentialSource::AccessToken(token) => FoundLogin {
            login: Login::AccessToken(check_access_token(&token)?),
            origin: "the option `access_token`".to_owned(),
        },
    };
    Ok(Some(found))
}

fn check_access_token(token: &Secret) -> Result<Secret> {
    // A token that was read from a file or a command usually ends in a line break.
    let token = token.expose().trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        let message = "`access_token` must be one word of printable ASCII";
        return Err(Error::invalid_input(message)
            .with_hint("use the output of `gcloud auth print-access-token`"));
    }
    Ok(token.into())
}

fn application_default(http: &Settings) -> Result<FoundLogin> {
    if let Some(path) = env_var("GOOGLE_APPLICATION_CREDENTIALS") {
        return read_file(Path::new(&path), "GOOGLE_APPLICATION_CREDENTIALS", http);
    }
    if let Some(path) = gcloud_login_file() {
        return read_file(&path, "gcloud's application default login", http);
    }
    // The metadata server is queried only where there is one, so that missing credentials fail at
    // once and not after a timeout.
    if is_on_google_cloud() {
        let login = Login::MetadataServer(MetadataServer::from_env());
        return Ok(FoundLogin { login, origin: "the metadata server".to_owned() });
    }
    let hint = "set GOOGLE_APPLICATION_CREDENTIALS, or run `gcloud auth application-default login`, \
                or set the option `anonymous=true` for public data";
    Err(Error::new(ErrorKind::Unauthenticated, "no Google credentials were found").with_hint(hint))
}

fn read_file(path: &Path, chosen_by: &str, http: &Settings) -> Result<FoundLogin> {
    let mut name = path.display().to_string();
    // If the key itself was given in place of its path, it must not appear in a message.
    if name.contains('{') {
        name = "a file whose name is JSON".to_owned();
    }
    let unusable = |cause: &dyn std::fmt::Display| {
        let message = format!("cannot read the Google credentials in {name}: {cause}");
        Error::new(ErrorKind::Unauthenticated, message)
    };
    let json = std::fs::read_to_string(path).map_err(|error| unusable(&error))?;
    let login = file::parse(&json, http).map_err(|error| unusable(&error))?;
    Ok(FoundLogin { login, origin: format!("{name} ({chosen_by})") })
}

/// Returns the file that `gcloud auth application-default login` writes, if it exists.
fn gcloud_login_file() -> Option<PathBuf> {
    let file = gcloud_config_dir()?.join("application_default_credentials.json");
    if file.exists() { Some(file) } else { None }
}

fn gcloud_config_dir() -> Option<PathBuf> {
    if let Some(dir) = env_var("CLOUDSDK_CONFIG") {
        return Some(PathBuf::from(dir));
    }
    let config_root = if cfg!(windows) {
        PathBuf::from(env_var("APPDATA")?)
    } else {
        std::env::home_dir()?.join(".config")
    };
    Some(config_root.join("gcloud"))
}

fn is_on_google_cloud() -> bool {
    if GOOGLE_CLOUD_VARIABLES.iter().any(|name| env_var(name).is_some()) {
        return true;
    }
    // The firmware of a Compute Engine machine reports "Google Compute Engine".
    let product_name = std::fs::read_to_string("/sys/class/dmi/id/product_name");
    product_name.is_ok_and(|name| name.starts_with("Google"))
}

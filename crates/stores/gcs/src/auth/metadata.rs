//! The service account of a machine on Google Cloud, as its metadata server provides it.
//!
//! See <https://google.aip.dev/auth/4115>.

use http::Method;
use wharf_core::Result;

use super::file::parse_url;
use super::token_client::{TokenClient, TokenRequest, hint_if_refused};
use super::{AccessToken, env_var};

const DEFAULT_HOST: &str = "metadata.google.internal";
const DEFAULT_ADDRESS: &str = "169.254.169.254";

pub(super) struct MetadataServer {
    host: String,
    /// Tried if `host` fails, as it does in a container that cannot resolve the name.
    fallback_address: Option<String>,
}

impl MetadataServer {
    pub fn from_env() -> Self {
        let address = env_var("GCE_METADATA_IP");
        match env_var("GCE_METADATA_HOST").or_else(|| env_var("GCE_METADATA_ROOT")) {
            // The default address could be another server, with another account.
            Some(host) => Self { host, fallback_address: address },
            None => Self {
                host: DEFAULT_HOST.to_owned(),
                fallback_address: address.or_else(|| Some(DEFAULT_ADDRESS.to_owned())),
            },
        }
    }

    pub async fn fetch_token(&self, client: &TokenClient) -> Result<AccessToken> {
        let purpose = "get a Google token from the metadata server";
        let mut result = client.fetch_token(purpose, &request(&self.host, "token")?).await;
        if result.is_err()
            && let Some(address) = &self.fallback_address
        {
            result = client.fetch_token(purpose, &request(address, "token")?).await;
        }
        result.map_err(|error| hint_if_refused(error, "attach a service account to this machine"))
    }

    pub async fn email(&self, client: &TokenClient) -> Result<String> {
        let purpose = "get the service account's name from the metadata server";
        let result = client.fetch_text(purpose, &request(&self.host, "email")?).await;
        if result.is_err()
            && let Some(address) = &self.fallback_address
        {
            return client.fetch_text(purpose, &request(address, "email")?).await;
        }
        result
    }
}

fn request(host: &str, item: &str) -> Result<TokenRequest> {
    let url = format!("http://{host}/computeMetadata/v1/instance/service-accounts/default/{item}");
    let url = parse_url(&url, "GCE_METADATA_HOST")?;
    Ok(TokenRequest::new(Method::GET, &url).header("metadata-flavor", "Google"))
}

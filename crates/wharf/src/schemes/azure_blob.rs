//! Opens `az://`, `abfs://` and `abfss://` URLs as Azure containers or OneLake workspaces.

use wharf_azure_blob::{AzureBlob, AzureBlobBuilder};
use wharf_core::backend::async_trait;
use wharf_core::{Error, Options, Path, Result};
use wharf_fs::Store;

use super::bucket::open_key;
use crate::{Scheme, Url};

pub(super) struct AzureBlobScheme;

#[async_trait]
impl Scheme for AzureBlobScheme {
    fn option_names(&self) -> Vec<&'static str> {
        AzureBlobBuilder::option_names()
    }

    async fn open(&self, url: &Url, options: &Options) -> Result<(Store, Path)> {
        let mut options = options.clone();
        let container = match url.authority().split_once('@') {
            Some((workspace, host)) if let Some(blob_host) = onelake_blob_host(host) => {
                set_onelake_options(&mut options, &blob_host)?;
                workspace
            }
            Some((container, host)) => {
                set_account_from_host(&mut options, host)?;
                container
            }
            None => url.authority(),
        };
        let backend = AzureBlob::builder(container).options(&options)?.await?;
        open_key(backend, url.key()).await
    }
}

/// The domains of Azure's sovereign clouds. This is an allowlist, because a URL alone must not be
/// able to send a token to an arbitrary host.
const SOVEREIGN_DOMAINS: [&str; 2] = ["core.chinacloudapi.cn", "core.usgovcloudapi.net"];

/// Returns the host of OneLake's Blob API, if `host` is one of OneLake's.
///
/// See <https://learn.microsoft.com/fabric/onelake/onelake-access-api>.
fn onelake_blob_host(host: &str) -> Option<String> {
    let host = host.to_ascii_lowercase();
    let labels: Vec<_> = host.strip_suffix(".fabric.microsoft.com")?.split('.').collect();
    // The labels become part of an endpoint, so they must not be able to change its domain.
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    if !labels.iter().all(|label| label.bytes().all(is_allowed)) {
        return None;
    }
    // A regional host has a prefix, as in `westus-onelake`.
    let is_named = |label: &str, name: &str| label.rsplit('-').next() == Some(name);
    let subdomain = match labels[..] {
        [name, "dfs" | "blob"] if is_named(name, "onelake") => format!("{name}.blob"),
        // This host serves both APIs.
        [name, "onelake"] if is_named(name, "api") => format!("{name}.onelake"),
        [id, zone, "dfs" | "blob" | "onelake"] if is_private_link(id, zone) => {
            format!("{id}.{zone}.blob")
        }
        _ => return None,
    };
    Some(format!("{subdomain}.fabric.microsoft.com"))
}

/// A workspace's private link has its GUID without hyphens, then `z` and the GUID's first two digits.
fn is_private_link(id: &str, zone: &str) -> bool {
    const GUID_DIGITS: usize = 32;
    id.len() == GUID_DIGITS
        && id.bytes().all(|byte| byte.is_ascii_hexdigit())
        && zone.strip_prefix('z') == id.get(..2)
}

fn set_onelake_options(options: &mut Options, blob_host: &str) -> Result<()> {
    set_account(options, "onelake")?;
    if options.get("endpoint").is_none() {
        options.set("endpoint", format!("https://{blob_host}"));
    }
    if options.get("hierarchical_namespace").is_none() {
        options.set("hierarchical_namespace", "true");
    }
    Ok(())
}

fn set_account(options: &mut Options, account: &str) -> Result<()> {
    if options.get("account").is_some_and(|named| named != account) {
        return Err(Error::invalid_input(
            "the URL and the option `account` name different accounts",
        ));
    }
    options.set("account", account);
    Ok(())
}

/// Sets `account`, and for a sovereign cloud `endpoint`, from a host such as
/// `account.dfs.core.windows.net`. Data Lake accounts also serve the Blob API, which is the one used.
fn set_account_from_host(options: &mut Options, host: &str) -> Result<()> {
    let labels: Vec<_> = host.splitn(3, '.').collect();
    let (account, sovereign_domain) = match labels[..] {
        [account] | [account, "dfs" | "blob", "core.windows.net"] => (account, None),
        [account, "dfs" | "blob", domain] if SOVEREIGN_DOMAINS.contains(&domain) => {
            (account, Some(domain))
        }
        _ => {
            return Err(Error::invalid_input(
                "the host must have the form account.dfs.core.windows.net or \
                 onelake.dfs.fabric.microsoft.com",
            )
            .with_hint("to use another address, set the option `endpoint`"));
        }
    };
    set_account(options, account)?;
    if let Some(domain) = sovereign_domain
        && options.get("endpoint").is_none()
    {
        // The account becomes part of a host name, so it must not be able to change the host.
        if !account.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(Error::invalid_input(
                "the name of a storage account can contain only letters and digits",
            ));
        }
        options.set("endpoint", format!("https://{account}.blob.{domain}"));
    }
    Ok(())
}

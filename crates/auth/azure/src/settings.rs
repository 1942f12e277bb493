//! `AzureAuth`, the user's choice of Azure Storage account and credentials.

use wharf_core::{Options, Secret};

/// The Azure Storage account and credentials to use. Pass it to the `auth` method of a blob or
/// queue builder.
///
/// Settings that are not given here are read from the environment.
///
/// ```
/// use wharf_azure_auth::AzureAuth;
///
/// let auth = AzureAuth::managed_identity().account("archive");
/// ```
#[derive(Clone, Debug, Default)]
pub struct AzureAuth(pub(crate) Options);

impl AzureAuth {
    /// The names of the options that [`AzureAuth::apply`] reads.
    #[doc(hidden)]
    pub const OPTIONS: &[&str] = &[
        "account",
        "account_key",
        "anonymous",
        "authority_host",
        "azure_cli",
        "client_id",
        "client_secret",
        "connection_string",
        "federated_token_file",
        "identity_endpoint",
        "managed_identity",
        "sas_token",
        "tenant_id",
    ];

    /// Uses `AZURE_STORAGE_CONNECTION_STRING`, or else the other `AZURE_*` variables. This is the
    /// default.
    ///
    /// If an account is named but there are no credentials, the Azure CLI's login is used.
    pub fn from_env() -> Self {
        Self::default()
    }

    /// Uses a connection string, as shown in the Azure portal.
    pub fn connection_string(text: impl Into<Secret>) -> Self {
        Self::default().with("connection_string", text.into().expose())
    }

    /// Uses a storage account's shared key.
    pub fn account_key(account: impl Into<String>, key: impl Into<Secret>) -> Self {
        Self::default().account(account).with("account_key", key.into().expose())
    }

    /// Uses a shared access signature (SAS): the query of a SAS URL, with or without its `?`.
    pub fn sas_token(token: impl Into<Secret>) -> Self {
        Self::default().with("sas_token", token.into().expose())
    }

    /// Authenticates as an application that is registered in Microsoft Entra ID.
    pub fn service_principal(
        tenant_id: impl Into<String>,
        client_id: impl Into<String>,
        client_secret: impl Into<Secret>,
    ) -> Self {
        let auth = Self::default().with("tenant_id", tenant_id).client_id(client_id);
        auth.with("client_secret", client_secret.into().expose())
    }

    /// Uses the managed identity of the virtual machine or app that the program runs on.
    pub fn managed_identity() -> Self {
        Self::default().with("managed_identity", "true")
    }

    /// Uses the account that is signed in with `az login`.
    pub fn azure_cli() -> Self {
        Self::default().with("azure_cli", "true")
    }

    /// Uses no credentials. This is for public containers.
    pub fn anonymous() -> Self {
        Self::default().with("anonymous", "true")
    }

    /// Sets the name of the storage account.
    #[must_use]
    pub fn account(self, account: impl Into<String>) -> Self {
        self.with("account", account)
    }

    /// Selects a managed identity by its client id, if there are several.
    #[must_use]
    pub fn client_id(self, client_id: impl Into<String>) -> Self {
        self.with("client_id", client_id)
    }

    /// Sets the Entra ID host for a service principal, which is needed outside Azure's public
    /// cloud.
    #[must_use]
    pub fn authority_host(self, url: impl Into<String>) -> Self {
        self.with("authority_host", url)
    }

    /// Sets the URL from which a managed identity's tokens are requested.
    #[must_use]
    pub fn identity_endpoint(self, url: impl Into<String>) -> Self {
        self.with("identity_endpoint", url)
    }

    /// Sets the path of the Azure CLI. The default is the `az` on the `PATH`.
    // This has no text option, so that a configuration file cannot name a program to run.
    #[must_use]
    pub fn azure_cli_program(self, path: impl Into<String>) -> Self {
        self.with("azure_cli_program", path)
    }

    /// Returns the account's name if it was set explicitly.
    #[doc(hidden)]
    pub fn named_account(&self) -> Option<&str> {
        self.0.get("account")
    }

    /// Overrides each setting that is present in `options`.
    #[doc(hidden)]
    pub fn apply(&mut self, options: &Options) {
        self.0.extend(options.iter().filter(|(name, _)| Self::OPTIONS.contains(name)));
    }

    fn with(mut self, name: &str, value: impl Into<String>) -> Self {
        self.0.set(name, value);
        self
    }
}

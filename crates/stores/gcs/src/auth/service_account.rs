//! A service account's key, which signs its own tokens and URLs without any request.

use std::time::SystemTime;

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use object_store::gcp::{GcpCredentialProvider, GoogleCloudStorageBuilder};
use wharf_core::{Error, Result, Secret};
use wharf_net::http::Settings;
use wharf_object_store::Connector;

use super::file::{Fields, parse_document};
use super::{AccessToken, unauthenticated};

pub(super) struct ServiceAccount {
    pub email: String,
    /// In PEM format.
    private_key: Secret,
    token_provider: GcpCredentialProvider,
}

impl ServiceAccount {
    pub fn parse(json: &str, http: &Settings) -> Result<Self> {
        let document = parse_document(json)?;
        // `object_store` creates a provider only as part of a store. That store is never used, so
        // its bucket name is a placeholder.
        let store = GoogleCloudStorageBuilder::new()
            .with_bucket_name("-")
            .with_http_connector(Connector::new(http.clone()))
            .with_service_account_key(document.to_string())
            .build()
            // The parser's error is dropped, because it may quote the key.
            .map_err(|_| invalid_key())?;
        // These may be empty in an emulator's key, which has `disable_oauth` set.
        let field = |name| Fields(&document).optional(name).unwrap_or("");
        Ok(Self {
            email: field("client_email").to_owned(),
            private_key: field("private_key").into(),
            token_provider: store.credentials().clone(),
        })
    }

    pub async fn fetch_token(&self) -> Result<AccessToken> {
        let credential = self.token_provider.get_credential().await.map_err(|_| invalid_key())?;
        // The provider has its own cache and does not tell the expiry, so it is asked every time.
        Ok(AccessToken { token: (&credential.bearer).into(), expires_at: Some(SystemTime::now()) })
    }

    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        let key = parse_pem(self.private_key.expose()).ok_or_else(invalid_key)?;
        let mut signature = vec![0; key.public_modulus_len()];
        key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature)
            .map_err(|_| invalid_key())?;
        Ok(signature)
    }
}

/// Parses an RSA key in PKCS #8 form, as Google issues it, or in PKCS #1 form.
fn parse_pem(pem: &str) -> Option<RsaKeyPair> {
    let (_, rest) = pem.split_once("PRIVATE KEY-----")?;
    let (encoded, _) = rest.split_once("-----END")?;
    let der = BASE64_STANDARD.decode(encoded.split_whitespace().collect::<String>()).ok()?;
    RsaKeyPair::from_pkcs8(&der).or_else(|_| RsaKeyPair::from_der(&der)).ok()
}

fn invalid_key() -> Error {
    unauthenticated("the service account's key is invalid")
        .with_hint("it must be JSON with `client_email`, `private_key_id` and an RSA `private_key`")
}

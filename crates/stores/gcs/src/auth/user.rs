//! A person's login from `gcloud auth application-default login`, which is an OAuth refresh token.
//!
//! See <https://google.aip.dev/auth/4113>.

use url::Url;
use wharf_core::{Result, Secret};

use super::AccessToken;
use super::file::Fields;
use super::token_client::{TokenClient, TokenRequest, hint_if_refused};

const DEFAULT_TOKEN_URL: &str = "https://accounts.google.com/o/oauth2/token";

pub(super) struct UserLogin {
    token_url: Url,
    client_id: String,
    client_secret: Secret,
    refresh_token: Secret,
    /// Whether the person belongs to a workforce pool, and has no Google account.
    is_workforce: bool,
}

impl UserLogin {
    pub fn parse(fields: Fields) -> Result<Self> {
        Self::new(fields, fields.url_or("token_uri", DEFAULT_TOKEN_URL)?, false)
    }

    pub fn parse_workforce(fields: Fields) -> Result<Self> {
        Self::new(fields, fields.url("token_url")?, true)
    }

    fn new(fields: Fields, token_url: Url, is_workforce: bool) -> Result<Self> {
        Ok(Self {
            token_url,
            client_id: fields.required("client_id")?.to_owned(),
            client_secret: fields.required("client_secret")?.into(),
            refresh_token: fields.required("refresh_token")?.into(),
            is_workforce,
        })
    }

    pub async fn fetch_token(&self, client: &TokenClient) -> Result<AccessToken> {
        let mut form =
            vec![("grant_type", "refresh_token"), ("refresh_token", self.refresh_token.expose())];
        // The Security Token Service takes the client's credentials only in the header.
        let request = if self.is_workforce {
            TokenRequest::form(&self.token_url, &form).basic(&self.client_id, &self.client_secret)
        } else {
            form.push(("client_id", &self.client_id));
            form.push(("client_secret", self.client_secret.expose()));
            TokenRequest::form(&self.token_url, &form)
        };
        let result = client.fetch_token("get a Google token for the user's login", &request).await;
        result.map_err(|error| {
            hint_if_refused(error, "run `gcloud auth application-default login` again")
        })
    }
}

//! Workload identity federation: exchanges another provider's token, the *subject token*, for
//! Google's.
//!
//! See <https://google.aip.dev/auth/4117>.

use std::path::PathBuf;

use http::Method;
use serde_json::{Value, json};
use url::Url;
use wharf_core::{Result, Secret};
use wharf_support::runtime::unblock;

use super::aws::AwsSource;
use super::executable::Executable;
use super::file::Fields;
use super::impersonation::Impersonation;
use super::token_client::{TokenClient, TokenRequest, hint_if_refused};
use super::{AccessToken, Login, SCOPE, unauthenticated};

const DEFAULT_TOKEN_URL: &str = "https://sts.googleapis.com/v1/token";

pub(super) struct ExternalAccount {
    audience: String,
    subject_token_type: String,
    token_url: Url,
    source: SubjectSource,
    oauth_client: Option<OAuthClient>,
    /// The project that a workforce pool's requests count against.
    workforce_project: Option<String>,
}

struct OAuthClient {
    id: String,
    secret: Secret,
}

impl ExternalAccount {
    /// Returns the login of an `external_account` file, which may impersonate a service account.
    pub fn parse(fields: Fields) -> Result<Login> {
        let oauth_client = fields.optional("client_id").map(|id| OAuthClient {
            id: id.to_owned(),
            secret: fields.optional("client_secret").unwrap_or("").into(),
        });
        let login = Login::External(Box::new(Self {
            audience: fields.required("audience")?.to_owned(),
            subject_token_type: fields.required("subject_token_type")?.to_owned(),
            token_url: fields.url_or("token_url", DEFAULT_TOKEN_URL)?,
            source: SubjectSource::parse(fields)?,
            oauth_client,
            workforce_project: fields.optional("workforce_pool_user_project").map(str::to_owned),
        }));
        if fields.optional("service_account_impersonation_url").is_none() {
            return Ok(login);
        }
        Ok(Login::Impersonated(Box::new(Impersonation::from_file(login, fields)?)))
    }

    pub fn describe(&self) -> String {
        let source = match self.source {
            SubjectSource::File { .. } => "a file",
            SubjectSource::Url { .. } => "a URL",
            SubjectSource::Executable(_) => "a command",
            SubjectSource::Aws(_) => "AWS",
        };
        format!("a federated identity (proved by {source})")
    }

    /// <https://www.rfc-editor.org/rfc/rfc8693#section-2.1>
    pub async fn fetch_token(&self, client: &TokenClient) -> Result<AccessToken> {
        // Providers rotate the subject token, so it is read again for every exchange.
        let subject_token = self.source.fetch(client, &self.audience).await?;
        let mut form = vec![
            ("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange"),
            ("requested_token_type", "urn:ietf:params:oauth:token-type:access_token"),
            ("audience", &self.audience),
            ("scope", SCOPE),
            ("subject_token_type", &self.subject_token_type),
            ("subject_token", subject_token.expose()),
        ];
        // An OAuth client belongs to a project, which takes the place of this option.
        let options;
        if let (Some(project), None) = (&self.workforce_project, &self.oauth_client) {
            options = json!({ "userProject": project }).to_string();
            form.push(("options", &options));
        }
        let mut request = TokenRequest::form(&self.token_url, &form);
        if let Some(OAuthClient { id, secret }) = &self.oauth_client {
            request = request.basic(id, secret);
        }
        let result = client.fetch_token("exchange the federated token", &request).await;
        result.map_err(|error| {
            hint_if_refused(error, "check the audience and the conditions of the pool's provider")
        })
    }
}

/// Where the subject token comes from. With a `json_field`, it is that field of a JSON object.
enum SubjectSource {
    File { path: PathBuf, json_field: Option<String> },
    Url { request: TokenRequest, json_field: Option<String> },
    Executable(Executable),
    Aws(AwsSource),
}

impl SubjectSource {
    fn parse(account: Fields) -> Result<Self> {
        let source = account.object("credential_source")?;
        // An AWS source has a `url` too, so it must be recognised first.
        if source.optional("environment_id").is_some() {
            return Ok(Self::Aws(AwsSource::parse(source)?));
        }
        if let Ok(executable) = source.object("executable") {
            return Ok(Self::Executable(Executable::parse(executable, account)?));
        }
        let json_field = parse_format(source)?;
        if let Some(path) = source.optional("file") {
            return Ok(Self::File { path: path.into(), json_field });
        }
        if let Some(url) = source.optional_url("url")? {
            let mut request = TokenRequest::new(Method::GET, &url);
            for (name, value) in source.0["headers"].as_object().into_iter().flatten() {
                let Some(value) = value.as_str() else {
                    return Err(unauthenticated(format!("the header {name:?} is not text")));
                };
                request = request.header(name, value);
            }
            return Ok(Self::Url { request, json_field });
        }
        Err(unauthenticated("this kind of `credential_source` is not supported")
            .with_hint("it must have `file`, `url`, `executable` or AWS's `environment_id`"))
    }

    async fn fetch(&self, client: &TokenClient, audience: &str) -> Result<Secret> {
        match self {
            Self::File { path, json_field } => {
                let path = path.clone();
                let read = move || {
                    std::fs::read_to_string(&path).map_err(|error| {
                        let path = path.display();
                        unauthenticated(format!("cannot read the subject token in {path}: {error}"))
                    })
                };
                extract_token(&unblock(read).await?, json_field.as_deref())
            }
            Self::Url { request, json_field } => {
                let text = client.fetch_text("get the subject token from its URL", request).await?;
                extract_token(&text, json_field.as_deref())
            }
            Self::Executable(executable) => executable.subject_token().await,
            Self::Aws(aws) => aws.subject_token(client, audience).await,
        }
    }
}

/// Returns the name of the JSON field that holds the token, or `None` if the token is plain text.
fn parse_format(source: Fields) -> Result<Option<String>> {
    let format = Fields(&source.0["format"]);
    match format.optional("type") {
        None | Some("text") => Ok(None),
        Some("json") => Ok(Some(format.required("subject_token_field_name")?.to_owned())),
        Some(_) => Err(unauthenticated("the subject token's format must be `text` or `json`")),
    }
}

fn extract_token(text: &str, json_field: Option<&str>) -> Result<Secret> {
    let Some(field) = json_field else {
        if text.trim().is_empty() {
            return Err(unauthenticated("the subject token is empty"));
        }
        return Ok(text.trim().into());
    };
    let document: Value = serde_json::from_str(text).unwrap_or_default();
    match Fields(&document).optional(field) {
        Some(token) => Ok(token.into()),
        None => Err(unauthenticated(format!(
            "the subject token's source did not give JSON with the field `{field}`"
        ))),
    }
}

//! Proves an AWS identity to Google. The subject token is a signed `GetCallerIdentity` request,
//! which Google sends on to AWS.
//!
//! See "determining the subject token in AWS" in <https://google.aip.dev/auth/4117>.

use std::collections::BTreeMap;

use aws_lc_rs::hmac;
use http::Method;
use serde::Deserialize;
use serde_json::json;
use url::{Position, Url};
use wharf_core::{Result, Secret};
use wharf_net::http::encode;

use super::file::{Fields, parse_url};
use super::token_client::{TokenClient, TokenRequest};
use super::{env_var, unauthenticated};
use crate::v4::{self, CanonicalRequest, hex, sha256_hex};

const VERIFICATION_URL: &str = "regional_cred_verification_url";
/// A session with the instance metadata service is needed for only three requests.
const SESSION_SECONDS: &str = "300";

pub(super) struct AwsSource {
    /// The URL of `GetCallerIdentity`, with `{region}` in place of the region.
    verification_url: String,
    /// These three belong to the instance metadata service.
    session_url: Option<Url>,
    zone_url: Option<Url>,
    role_url: Option<Url>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct AwsKeys {
    access_key_id: String,
    secret_access_key: String,
    token: Option<String>,
}

impl AwsSource {
    pub fn parse(source: Fields) -> Result<Self> {
        if source.required("environment_id")? != "aws1" {
            return Err(unauthenticated("the only supported `environment_id` is `aws1`"));
        }
        Ok(Self {
            verification_url: source.required(VERIFICATION_URL)?.to_owned(),
            session_url: source.optional_url("imdsv2_session_token_url")?,
            zone_url: source.optional_url("region_url")?,
            role_url: source.optional_url("url")?,
        })
    }

    pub async fn subject_token(&self, client: &TokenClient, audience: &str) -> Result<Secret> {
        let region = env_var("AWS_REGION").or_else(|| env_var("AWS_DEFAULT_REGION"));
        let keys = keys_from_env();
        // Lambda has the variables but no metadata service, so that is asked only if it is needed.
        let mut instance = Instance { client, session: None };
        if (region.is_none() || keys.is_none())
            && let Some(url) = &self.session_url
        {
            instance.start_session(url).await?;
        }
        let region = match (region, &self.zone_url) {
            (Some(region), _) => region,
            (None, Some(url)) => instance.region(url).await?,
            (None, None) => return Err(unauthenticated("AWS_REGION is not set")),
        };
        let keys = match (keys, &self.role_url) {
            (Some(keys), _) => keys,
            (None, Some(url)) => instance.keys(url).await?,
            (None, None) => {
                let message = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY are not set";
                return Err(unauthenticated(message));
            }
        };

        let url_text = self.verification_url.replace("{region}", &region);
        let url = parse_url(&url_text, VERIFICATION_URL)?;
        let headers: Vec<_> = signed_headers(&url, &region, &keys, audience)
            .into_iter()
            .map(|(name, value)| json!({ "key": name, "value": value }))
            .collect();
        let request = json!({ "url": url_text, "method": "POST", "headers": headers });
        Ok(encode(&request.to_string()).to_string().into())
    }
}

fn keys_from_env() -> Option<AwsKeys> {
    Some(AwsKeys {
        access_key_id: env_var("AWS_ACCESS_KEY_ID")?,
        secret_access_key: env_var("AWS_SECRET_ACCESS_KEY")?,
        token: env_var("AWS_SESSION_TOKEN"),
    })
}

/// The metadata service of an EC2 instance.
struct Instance<'a> {
    client: &'a TokenClient,
    session: Option<String>,
}

impl Instance<'_> {
    async fn start_session(&mut self, url: &Url) -> Result<()> {
        let request = TokenRequest::new(Method::PUT, url)
            .header("x-aws-ec2-metadata-token-ttl-seconds", SESSION_SECONDS);
        let purpose = "start a session with AWS's metadata service";
        self.session = Some(self.client.fetch_text(purpose, &request).await?);
        Ok(())
    }

    fn request(&self, url: &Url) -> TokenRequest {
        let request = TokenRequest::new(Method::GET, url);
        match &self.session {
            Some(session) => request.header("x-aws-ec2-metadata-token", session),
            None => request,
        }
    }

    async fn region(&self, zone_url: &Url) -> Result<String> {
        let zone = self.client.fetch_text("get the AWS region", &self.request(zone_url)).await?;
        // The zone `us-east-2b` is in the region `us-east-2`.
        Ok(zone.trim_end_matches(|c: char| c.is_ascii_lowercase()).to_owned())
    }

    async fn keys(&self, role_url: &Url) -> Result<AwsKeys> {
        let purpose = "get the keys of the AWS instance's role";
        let role = self.client.fetch_text(purpose, &self.request(role_url)).await?;
        let url = parse_url(&format!("{}/{role}", role_url.as_str().trim_end_matches('/')), "url")?;
        self.client.fetch_json(purpose, &self.request(&url)).await
    }
}

/// Returns the headers of an empty `POST` to `url`, signed with AWS Signature Version 4.
///
/// `object_store`'s signer is not used, because it adds a header that Google does not document.
fn signed_headers(
    url: &Url,
    region: &str,
    keys: &AwsKeys,
    audience: &str,
) -> BTreeMap<&'static str, String> {
    let v4::Timestamp { date, time } = v4::Timestamp::now();
    let mut headers = BTreeMap::from([
        ("host", url[Position::BeforeHost..Position::AfterPort].to_owned()),
        ("x-amz-date", time.clone()),
        ("x-goog-cloud-target-resource", audience.to_owned()),
    ]);
    if let Some(token) = &keys.token {
        headers.insert("x-amz-security-token", token.clone());
    }
    let request = CanonicalRequest {
        method: "POST",
        path: url.path(),
        query: &v4::canonical_query(url.query_pairs().into_owned()),
        headers: &headers,
        payload_hash: &sha256_hex(b""),
    };
    let scope = format!("{date}/{region}/sts/aws4_request");
    let string_to_sign = request.string_to_sign("AWS4-HMAC-SHA256", &time, &scope);

    // Each part of the scope derives the next key, and the last key signs the string.
    let mut mac = format!("AWS4{}", keys.secret_access_key).into_bytes();
    for message in scope.split('/').chain([string_to_sign.as_str()]) {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &mac);
        mac = hmac::sign(&key, message.as_bytes()).as_ref().to_vec();
    }
    let authorization = format!(
        "AWS4-HMAC-SHA256 Credential={}/{scope}, SignedHeaders={}, Signature={}",
        keys.access_key_id,
        v4::header_names(&headers),
        hex(&mac),
    );
    headers.insert("Authorization", authorization);
    headers
}

//! Configures and builds a `GitHub` store.

use wharf_core::backend::Identity;
use wharf_core::{Error, Options, Result, Secret};
use wharf_net::http::{Authorization, Session, Settings, encode, join_url, parse_endpoint};
use wharf_net::http_settings;
use wharf_support::{Op, operation};

use super::api::GitHubObjects;
use super::host::Host;
use super::{GitHub, errors};
use crate::snapshot::Snapshot;

const API_URL: &str = "https://api.github.com";
const RAW_URL: &str = "https://raw.githubusercontent.com";

/// A builder for a [`GitHub`] store. Awaiting it makes no request.
///
/// # Errors
///
/// `InvalidInput` if the owner, the repository or the ref is malformed. One that does not exist is
/// reported when the store is first used.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct GitHubBuilder {
    owner: String,
    repository: String,
    revision: Option<String>,
    token: Option<Secret>,
    endpoint: Option<Secret>,
    raw_endpoint: Option<Secret>,
    http: Settings,
}

impl GitHub {
    /// Returns a builder for the store for a repository of the user or organisation `owner`.
    pub fn builder(owner: impl Into<String>, repository: impl Into<String>) -> GitHubBuilder {
        GitHubBuilder {
            owner: owner.into(),
            repository: repository.into(),
            revision: None,
            token: None,
            endpoint: None,
            raw_endpoint: None,
            http: Settings::default(),
        }
    }
}

impl GitHubBuilder {
    /// Sets the branch, tag or commit id to read. The default is the repository's default branch.
    pub fn revision(mut self, revision: impl Into<String>) -> Self {
        self.revision = Some(revision.into());
        self
    }

    /// Sets the access token. The default is `GH_TOKEN` or `GITHUB_TOKEN`, but those variables are
    /// ignored if an [`endpoint`](GitHubBuilder::endpoint) is set.
    pub fn token(mut self, token: impl Into<Secret>) -> Self {
        self.token = Some(token.into());
        self
    }

    /// Uses the API at `url`, such as `https://host/api/v3` for GitHub Enterprise.
    pub fn endpoint(mut self, url: impl Into<Secret>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Sets where files are downloaded from when there is no token. These downloads have a rate
    /// limit of their own, apart from the API's. For github.com the default is
    /// `https://raw.githubusercontent.com`.
    pub fn raw_endpoint(mut self, url: impl Into<Secret>) -> Self {
        self.raw_endpoint = Some(url.into());
        self
    }

    /// Returns the names of the options that [`GitHubBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["endpoint", "raw_endpoint", "ref", "token"], Settings::OPTIONS].concat()
    }

    /// Applies options that are given as text.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an option is unknown, or its value is invalid.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        options.update("ref", &mut self.revision);
        options.update("token", &mut self.token);
        options.update("endpoint", &mut self.endpoint);
        options.update("raw_endpoint", &mut self.raw_endpoint);
        self.http.apply(options)?;
        Ok(self)
    }

    /// Rejects names that would change which URL is requested.
    fn validate(&self) -> Result<()> {
        let has_valid_ref = self.revision.as_deref().is_none_or(is_valid_ref);
        if is_valid_name(&self.owner) && is_valid_name(&self.repository) && has_valid_ref {
            return Ok(());
        }
        Err(Error::invalid_input("the owner, the repository or the ref is malformed")
            .with_hint("use the form github://org:repo@ref/path"))
    }

    fn open(mut self) -> Result<GitHub> {
        self.validate()?;
        // These defaults are for github.com only. Its token must not be sent to any other server.
        if self.endpoint.is_none() {
            self.token = self.token.or_else(token_from_env);
            self.raw_endpoint.get_or_insert(RAW_URL.into());
        }
        let Self { owner, repository, revision, token, endpoint, raw_endpoint, http } = self;
        let full_name = format!("{owner}/{repository}");

        let endpoint = parse_endpoint(endpoint.as_ref().map_or(API_URL, Secret::expose))?;
        let api_url = join_url(&endpoint, &format!("repos/{full_name}"));
        let authorization = Authorization::bearer(token.as_ref())?;
        let session = Session::new(&api_url, authorization, &http, errors::from_api_response);
        // Without a token the rate limit is low, and the raw host does not count against it.
        let raw_host = match raw_endpoint {
            Some(raw) if token.is_none() => {
                let url = join_url(&parse_endpoint(raw.expose())?, &full_name);
                let anonymous = Authorization::default();
                let session = Session::new(&url, anonymous, &http, errors::from_raw_response);
                Some(Host::new(session, url))
            }
            _ => None,
        };

        let ref_name = revision.as_deref().unwrap_or("");
        let identity = Identity::new(format!("github:{api_url}"), ref_name);
        let url_prefix = format!("github://{owner}:{repository}@{}/", encode(ref_name));
        let objects = GitHubObjects::new(Host::new(session, api_url), raw_host, revision);
        Ok(GitHub(Snapshot::new(objects, identity, url_prefix)))
    }

    fn into_op(self) -> Op<GitHub> {
        Op::new(async move { self.open() })
    }
}

fn is_valid_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..")
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// Git does not allow `..` in a ref, and in a URL it could lead to another repository.
fn is_valid_ref(name: &str) -> bool {
    !name.is_empty() && name != "." && !name.contains("..")
}

fn token_from_env() -> Option<Secret> {
    for variable in ["GH_TOKEN", "GITHUB_TOKEN"] {
        if let Ok(token) = std::env::var(variable)
            && !token.is_empty()
        {
            return Some(Secret::from(token));
        }
    }
    None
}

operation!(GitHubBuilder => GitHub);
http_settings!(GitHubBuilder);

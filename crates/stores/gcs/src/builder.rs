//! Configures and builds a `Gcs` store.

use url::Url;
use wharf_core::backend::Identity;
use wharf_core::{Error, Options, Result, Secret};
use wharf_net::http::{Client, Settings, parse_endpoint};
use wharf_net::http_settings;
use wharf_object_store::{Cloud, service_name};
use wharf_support::{Op, operation};

use crate::Gcs;
use crate::auth::{CredentialSource, Credentials, env_var};
use crate::dialect::GcsDialect;
use crate::storage::Storage;

const DEFAULT_ENDPOINT: &str = "https://storage.googleapis.com";
const DEFAULT_IAM_ENDPOINT: &str = "https://iamcredentials.googleapis.com";

/// Configures a [`Gcs`] store. Await it, or call `.wait()`, to build the store.
///
/// Building reads the credentials file, and sends no request.
///
/// ```no_run
/// use wharf_gcs::Gcs;
///
/// let gcs = Gcs::builder("studio").credentials_file("key.json").project("films").wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
///
/// # Errors
///
/// Building returns `InvalidInput` if the bucket name or an option is invalid, and
/// `Unauthenticated` if credentials cannot be found, read or parsed.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct GcsBuilder {
    bucket: String,
    credentials: CredentialSource,
    impersonate_service_account: Option<String>,
    endpoint: Option<String>,
    iam_endpoint: Option<String>,
    project: Option<String>,
    user_project: Option<String>,
    storage_class: Option<String>,
    kms_key_name: Option<String>,
    http: Settings,
}

impl Gcs {
    /// Starts configuring the store for `bucket`. It uses Application Default Credentials unless
    /// others are set.
    pub fn builder(bucket: impl Into<String>) -> GcsBuilder {
        GcsBuilder {
            bucket: bucket.into(),
            credentials: CredentialSource::ApplicationDefault,
            impersonate_service_account: None,
            endpoint: None,
            iam_endpoint: None,
            project: None,
            user_project: None,
            storage_class: None,
            kms_key_name: None,
            http: Settings::default(),
        }
    }
}

impl GcsBuilder {
    /// Reads the credentials from a JSON file: a service account's key, a user's `gcloud` login, a
    /// configuration for workload identity federation, or an impersonated service account.
    pub fn credentials_file(mut self, file: impl Into<std::path::PathBuf>) -> Self {
        self.credentials = CredentialSource::File(file.into());
        self
    }

    /// Uses a service account's key, given as JSON text.
    pub fn service_account_key(mut self, json: impl Into<Secret>) -> Self {
        self.credentials = CredentialSource::ServiceAccountKey(json.into());
        self
    }

    /// Uses an OAuth access token, such as `gcloud auth print-access-token` prints. It is never
    /// renewed.
    pub fn access_token(mut self, token: impl Into<Secret>) -> Self {
        self.credentials = CredentialSource::AccessToken(token.into());
        self
    }

    /// Acts as the service account with this email address. The other credentials need the role
    /// Service Account Token Creator on it.
    ///
    /// Several addresses with commas between them are a chain of delegates, and the last is the
    /// account to act as.
    pub fn impersonate_service_account(mut self, email: impl Into<String>) -> Self {
        self.impersonate_service_account = Some(email.into());
        self
    }

    /// Sets the URL of the IAM Service Account Credentials API, which impersonates accounts and
    /// signs URLs without a key. A URL in a credentials file is used as it is.
    pub fn iam_endpoint(mut self, url: impl Into<String>) -> Self {
        self.iam_endpoint = Some(url.into());
        self
    }

    /// Sends no credentials. Use this for public buckets.
    pub fn anonymous(mut self) -> Self {
        self.credentials = CredentialSource::Anonymous;
        self
    }

    /// Sets the service's URL. An `http://` URL allows unencrypted HTTP.
    ///
    /// The default is `STORAGE_EMULATOR_HOST` if that is set, and otherwise Google's endpoint.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Sets the project in which a missing bucket is created. The default is `GOOGLE_CLOUD_PROJECT`.
    pub fn project(mut self, project: impl Into<String>) -> Self {
        self.project = Some(project.into());
        self
    }

    /// Sets the project that pays for every request, as a requester pays bucket requires.
    pub fn user_project(mut self, project: impl Into<String>) -> Self {
        self.user_project = Some(project.into());
        self
    }

    /// Sets the storage class of new objects: `STANDARD`, `NEARLINE`, `COLDLINE` or `ARCHIVE`.
    ///
    /// By default a moved object keeps its class, and any other gets the bucket's.
    pub fn storage_class(mut self, class: impl Into<String>) -> Self {
        self.storage_class = Some(class.into());
        self
    }

    /// Encrypts new objects with a Cloud KMS key, whose name has the form
    /// `projects/PROJECT/locations/LOCATION/keyRings/RING/cryptoKeys/KEY`.
    ///
    /// By default a moved object keeps its key, and any other gets the bucket's.
    pub fn kms_key_name(mut self, name: impl Into<String>) -> Self {
        self.kms_key_name = Some(name.into());
        self
    }

    /// Returns the option names that [`GcsBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        let own = [
            "access_token",
            "anonymous",
            "credentials_file",
            "endpoint",
            "iam_endpoint",
            "impersonate_service_account",
            "kms_key_name",
            "project",
            "service_account_key",
            "storage_class",
            "user_project",
        ];
        [&own, Settings::OPTIONS].concat()
    }

    /// Applies options given as text, such as those from a configuration file.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` for an unknown option or an invalid value.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        self.http.apply(options)?;
        options.update("endpoint", &mut self.endpoint);
        options.update("iam_endpoint", &mut self.iam_endpoint);
        options.update("impersonate_service_account", &mut self.impersonate_service_account);
        options.update("project", &mut self.project);
        options.update("user_project", &mut self.user_project);
        options.update("storage_class", &mut self.storage_class);
        options.update("kms_key_name", &mut self.kms_key_name);
        // If several kinds of credentials are given, the last of these wins.
        if let Some(file) = options.get("credentials_file") {
            self = self.credentials_file(file);
        }
        if let Some(key) = options.get("service_account_key") {
            self = self.service_account_key(key);
        }
        if let Some(token) = options.get("access_token") {
            self = self.access_token(token);
        }
        if options.flag("anonymous")? == Some(true) {
            self = self.anonymous();
        }
        Ok(self)
    }

    fn into_op(self) -> Op<Gcs> {
        Op::new(async move { self.build() })
    }

    fn build(self) -> Result<Gcs> {
        let Self { bucket, user_project, http, .. } = self;
        check_bucket_name(&bucket)?;
        if let Some(project) = &user_project {
            check_user_project(project)?;
        }
        let storage = Storage::new(self.storage_class, self.kms_key_name)?;
        let endpoint = resolve_endpoint(self.endpoint)?;
        let iam_endpoint = self.iam_endpoint.as_deref().unwrap_or(DEFAULT_IAM_ENDPOINT);
        let credentials = Credentials::load(
            self.credentials,
            self.impersonate_service_account.as_deref(),
            parse_endpoint(iam_endpoint)?,
            &http,
        )?;

        let identity = Identity::new(service_name("gcs", endpoint.as_str()), &bucket);
        let client = Client::new(endpoint.clone(), http);
        let dialect = GcsDialect { bucket, endpoint, credentials, user_project, storage, client };
        let project = self.project.or_else(|| env_var("GOOGLE_CLOUD_PROJECT"));
        Ok(Gcs { cloud: Cloud::new(dialect), identity, project })
    }
}

fn check_bucket_name(bucket: &str) -> Result<()> {
    let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-' | b'_');
    if bucket.starts_with(|c: char| c.is_ascii_alphanumeric()) && bucket.bytes().all(is_allowed) {
        return Ok(());
    }
    Err(Error::invalid_input(
        "a bucket name must start with a letter or digit, \
         and contain only lower-case letters, digits, `.`, `-` and `_`",
    ))
}

fn check_user_project(project: &str) -> Result<()> {
    // A project that belongs to a domain has an ID such as `example.com:name`.
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.:".contains(c);
    if project.is_empty() || !project.chars().all(is_allowed) {
        return Err(Error::invalid_input("`user_project` must be a project's ID or number"));
    }
    Ok(())
}

fn resolve_endpoint(configured: Option<String>) -> Result<Url> {
    if let Some(endpoint) = configured {
        return parse_endpoint(&endpoint);
    }
    match env_var("STORAGE_EMULATOR_HOST") {
        Some(url) if url.contains("://") => parse_endpoint(&url),
        Some(host) => parse_endpoint(&format!("http://{host}")),
        None => parse_endpoint(DEFAULT_ENDPOINT),
    }
}

http_settings!(GcsBuilder);
operation!(GcsBuilder => Gcs);

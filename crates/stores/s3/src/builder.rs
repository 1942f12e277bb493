//! Configures and builds an `S3` store.

use wharf_aws_auth::{AwsAuth, Session};
use wharf_core::{Options, Result, Secret};
use wharf_net::http::Settings;
use wharf_net::http_settings;
use wharf_object_store::Cloud;
use wharf_support::{Op, operation};

use crate::S3;
use crate::address::Address;
use crate::dialect::S3Dialect;
use crate::provider::Provider;
use crate::storage::StorageOptions;

/// Configures an [`S3`] store. Await it, or call `.wait()`, to build the store.
///
/// Building reads the AWS environment variables and files, and sends no request to S3.
///
/// ```no_run
/// use wharf_s3::{AwsAuth, S3};
///
/// let s3 = S3::builder("studio")
///     .auth(AwsAuth::keys("id", "secret").region("eu-north-1"))
///     .endpoint("http://127.0.0.1:9000")
///     .wait()?;
/// # Ok::<(), wharf_core::Error>(())
/// ```
///
/// # Errors
///
/// Building returns `InvalidInput` if the bucket name, the endpoint or an option is invalid. A missing
/// bucket or rejected credentials are reported by the first operation.
#[derive(Debug)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct S3Builder {
    bucket: String,
    auth: AwsAuth,
    endpoint: Option<String>,
    path_style: Option<bool>,
    provider: Option<String>,
    storage: StorageOptions,
    http: Settings,
}

impl S3 {
    /// Starts configuring the store for `bucket`, which can also be an access point's alias or ARN.
    pub fn builder(bucket: impl Into<String>) -> S3Builder {
        S3Builder {
            bucket: bucket.into(),
            auth: AwsAuth::from_env(),
            endpoint: None,
            path_style: None,
            provider: None,
            storage: StorageOptions::default(),
            http: Settings::default(),
        }
    }
}

impl S3Builder {
    /// Sets the credentials and region. The default is [`AwsAuth::from_env`].
    pub fn auth(mut self, auth: AwsAuth) -> Self {
        self.auth = auth;
        self
    }

    /// Sets the URL of an S3-compatible service. An `http://` URL allows unencrypted HTTP.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Chooses whether the bucket's name goes in the URL's path (`true`) or in its host (`false`).
    ///
    /// The default is the path for a custom endpoint, and for a name that cannot be used as a host
    /// name. Otherwise it is the host.
    pub fn path_style(mut self, path_style: bool) -> Self {
        self.path_style = Some(path_style);
        self
    }

    /// Names the service, such as `r2`, `b2`, `ceph` or `minio`, so that Wharf adapts to it.
    ///
    /// The default is the provider that owns the endpoint's host.
    pub fn provider(mut self, name: impl Into<String>) -> Self {
        self.provider = Some(name.into());
        self
    }

    /// Sets the server-side encryption of new objects: `AES256`, `aws:kms` or `aws:kms:dsse`.
    ///
    /// With `default`, a moved object gets the bucket's default encryption instead of keeping its own.
    pub fn sse(mut self, method: impl Into<String>) -> Self {
        self.storage.sse = Some(method.into());
        self
    }

    /// Sets the ID, ARN or alias of the KMS key that encrypts new objects. This implies `aws:kms`.
    pub fn sse_kms_key_id(mut self, key: impl Into<String>) -> Self {
        self.storage.kms_key_id = Some(key.into());
        self
    }

    /// Sets a key of your own, 32 bytes in base64, with which S3 encrypts and decrypts objects (SSE-C).
    pub fn sse_customer_key(mut self, key: impl Into<Secret>) -> Self {
        self.storage.customer_key = Some(key.into());
        self
    }

    /// Sets the storage class of new objects, such as `STANDARD_IA`.
    pub fn storage_class(mut self, class: impl Into<String>) -> Self {
        self.storage.storage_class = Some(class.into());
        self
    }

    /// Sets the canned ACL of new objects, such as `bucket-owner-full-control`.
    pub fn acl(mut self, acl: impl Into<String>) -> Self {
        self.storage.acl = Some(acl.into());
        self
    }

    /// Sets whether you accept the charges of a requester-pays bucket.
    pub fn request_payer(mut self, requester_pays: bool) -> Self {
        self.storage.requester_pays = requester_pays;
        self
    }

    /// Returns the option names that [`S3Builder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        let own = &["endpoint", "path_style", "provider"];
        [own, StorageOptions::NAMES, AwsAuth::OPTIONS, Settings::OPTIONS].concat()
    }

    /// Applies options given as text, such as those from a configuration file.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` for an unknown option or an invalid value.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        self.auth.apply(options)?;
        self.http.apply(options)?;
        self.storage.apply(options)?;
        options.update("provider", &mut self.provider);
        options.update("endpoint", &mut self.endpoint);
        if let Some(path_style) = options.flag("path_style")? {
            self.path_style = Some(path_style);
        }
        Ok(self)
    }

    fn into_op(self) -> Op<S3> {
        let Self { bucket, auth, endpoint, path_style, provider, storage, mut http } = self;
        Op::new(async move {
            let storage = storage.validated()?;
            let mut session = Session::new(auth).await?;
            let route = session.route("S3", endpoint).await;
            session.fall_back_to_instance_region(&route).await;
            http.ca_bundle = http.ca_bundle.or_else(Session::ca_bundle);

            let address = Address::new(bucket, &route, path_style)?;
            let provider = match provider {
                Some(name) => Provider::named(&name)?,
                None => Provider::of_endpoint(address.custom_endpoint.as_ref()),
            };
            let identity = address.identity(address.region().unwrap_or(session.region()));
            let dialect = S3Dialect::new(address, session, provider, storage, http)?;
            Ok(S3 { cloud: Cloud::new(dialect), identity })
        })
    }
}

http_settings!(S3Builder);
operation!(S3Builder => S3);

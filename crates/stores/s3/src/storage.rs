//! The store's options for how objects are stored: encryption, storage class, ACL and who pays.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/userguide/serv-side-encryption.html>.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::Method;
use md5::{Digest, Md5};
use wharf_core::{Encryption, Error, Options, Result, Secret, Stat};
use wharf_net::http::Response;
use wharf_object_store::Request;
use wharf_object_store::s3_api::is_archive_class;

pub(crate) const STORAGE_CLASS: &str = "x-amz-storage-class";
pub(crate) const SSE: &str = "x-amz-server-side-encryption";
pub(crate) const KMS_KEY_ID: &str = "x-amz-server-side-encryption-aws-kms-key-id";
pub(crate) const BUCKET_KEY: &str = "x-amz-server-side-encryption-bucket-key-enabled";
/// The prefixes of the three headers that carry a customer-provided key.
pub(crate) const CUSTOMER_KEY: &str = "x-amz-server-side-encryption-customer-";
pub(crate) const SOURCE_CUSTOMER_KEY: &str = "x-amz-copy-source-server-side-encryption-customer-";

/// The [`Encryption::method`] of an object that has a customer-provided key. Its
/// [`Encryption::key`] is the MD5 of that key, as S3 reports it.
pub(crate) const CUSTOMER_METHOD: &str = "SSE-C";
/// The storage class of an object that reports none.
pub(crate) const DEFAULT_CLASS: &str = "STANDARD";
/// The value of `sse` that sends no header, so that the bucket's default encryption applies.
const BUCKET_DEFAULT: &str = "default";

const SSE_METHODS: [&str; 4] = ["AES256", "aws:kms", "aws:kms:dsse", BUCKET_DEFAULT];
/// <https://docs.aws.amazon.com/AmazonS3/latest/userguide/acl-overview.html#canned-acl>
const CANNED_ACLS: [&str; 7] = [
    "private",
    "public-read",
    "public-read-write",
    "authenticated-read",
    "aws-exec-read",
    "bucket-owner-read",
    "bucket-owner-full-control",
];
const CUSTOMER_KEY_BYTES: usize = 32;

#[derive(Debug, Default)]
pub(crate) struct StorageOptions {
    pub sse: Option<String>,
    pub kms_key_id: Option<String>,
    /// In base64.
    pub customer_key: Option<Secret>,
    pub storage_class: Option<String>,
    pub acl: Option<String>,
    pub requester_pays: bool,
}

impl StorageOptions {
    pub const NAMES: &[&str] =
        &["acl", "request_payer", "sse", "sse_customer_key", "sse_kms_key_id", "storage_class"];

    /// Overrides each setting that is present in `options`.
    pub fn apply(&mut self, options: &Options) -> Result<()> {
        options.update("sse", &mut self.sse);
        options.update("sse_kms_key_id", &mut self.kms_key_id);
        options.update("sse_customer_key", &mut self.customer_key);
        options.update("storage_class", &mut self.storage_class);
        options.update("acl", &mut self.acl);
        // The AWS CLI's flag takes the value `requester`.
        if options.get("request_payer") == Some("requester") {
            self.requester_pays = true;
        } else if let Some(requester_pays) = options.flag("request_payer")? {
            self.requester_pays = requester_pays;
        }
        Ok(())
    }

    /// Rejects invalid and conflicting values. A KMS key without a method implies `aws:kms`.
    pub fn validated(mut self) -> Result<Self> {
        check_one_of("sse", self.sse.as_deref(), &SSE_METHODS)?;
        check_one_of("acl", self.acl.as_deref(), &CANNED_ACLS)?;
        // Providers have storage classes of their own, so only the server can reject a name.
        check_word("storage_class", self.storage_class.as_deref())?;
        check_word("sse_kms_key_id", self.kms_key_id.as_deref())?;

        if self.kms_key_id.is_some() {
            let method = self.sse.get_or_insert_with(|| "aws:kms".to_owned());
            if !method.starts_with("aws:kms") {
                return Err(Error::invalid_input("option `sse_kms_key_id` needs `sse=aws:kms`"));
            }
        }
        if let Some(key) = &self.customer_key {
            if self.sse.is_some() {
                return Err(Error::invalid_input(
                    "`sse_customer_key` cannot be used together with `sse` or `sse_kms_key_id`",
                ));
            }
            // A key that was read from a file usually ends in a line break.
            let key = key.expose().trim();
            if !BASE64_STANDARD.decode(key).is_ok_and(|bytes| bytes.len() == CUSTOMER_KEY_BYTES) {
                return Err(Error::invalid_input(
                    "option `sse_customer_key` must be 32 bytes in base64",
                )
                .with_hint("`openssl rand -base64 32` makes such a key"));
            }
            self.customer_key = Some(key.into());
        }
        Ok(self)
    }

    /// Whether the options say how to encrypt, and so override what a moved object had.
    pub fn sets_encryption(&self) -> bool {
        self.sse.is_some() || self.customer_key.is_some()
    }

    fn sets_new_objects(&self) -> bool {
        self.sets_encryption() || self.storage_class.is_some() || self.acl.is_some()
    }

    /// Returns the MD5 of the customer-provided key in base64, by which S3 identifies that key.
    pub fn customer_key_md5(&self) -> Option<String> {
        let key = BASE64_STANDARD.decode(self.customer_key.as_ref()?.expose()).ok()?;
        Some(BASE64_STANDARD.encode(Md5::digest(key)))
    }

    /// See [`Backend::write_settings`](wharf_core::backend::Backend::write_settings).
    pub fn write_settings(&self) -> Option<String> {
        if !self.sets_new_objects() {
            return None;
        }
        let key_md5 = self.customer_key_md5();
        let values = [&self.sse, &self.kms_key_id, &key_md5, &self.storage_class, &self.acl];
        Some(values.map(|value| value.as_deref().unwrap_or("")).join(" "))
    }

    /// Returns the options that are set, for a diagnosis.
    pub fn describe(&self) -> Vec<(&'static str, String)> {
        let mut settings = Vec::new();
        for (name, value) in [
            ("sse", &self.sse),
            ("sse_kms_key_id", &self.kms_key_id),
            ("storage_class", &self.storage_class),
            ("acl", &self.acl),
        ] {
            if let Some(value) = value {
                settings.push((name, value.clone()));
            }
        }
        if self.customer_key.is_some() {
            settings.push(("sse_customer_key", "set".to_owned()));
        }
        if self.requester_pays {
            settings.push(("request_payer", "requester".to_owned()));
        }
        settings
    }

    /// Adds the headers that apply to this kind of request. S3 rejects them on any other kind.
    pub fn add_headers<'a>(&self, request: &'a Request) -> Result<Cow<'a, Request>> {
        if !self.requester_pays && !self.sets_new_objects() {
            return Ok(Cow::Borrowed(request));
        }
        let mut request = request.clone();
        if self.requester_pays {
            request = request.header("x-amz-request-payer", "requester")?;
        }
        if creates_object(&request) {
            request = self.with_new_object_headers(request)?;
        }
        if touches_content(&request) {
            request = self.with_customer_key(request, CUSTOMER_KEY)?;
        }
        Ok(Cow::Owned(request))
    }

    fn with_new_object_headers(&self, mut request: Request) -> Result<Request> {
        if self.sets_encryption() {
            // These may have been carried over from an existing object.
            for name in [SSE, KMS_KEY_ID, BUCKET_KEY] {
                request.headers.remove(name);
            }
        }
        let sse = self.sse.as_ref().filter(|method| *method != BUCKET_DEFAULT);
        for (name, value) in [
            (SSE, sse),
            (KMS_KEY_ID, self.kms_key_id.as_ref()),
            (STORAGE_CLASS, self.storage_class.as_ref()),
            ("x-amz-acl", self.acl.as_ref()),
        ] {
            if let Some(value) = value {
                request = request.header(name, value)?;
            }
        }
        Ok(request)
    }

    /// Adds the customer-provided key, if there is one, in the headers that start with `prefix`.
    pub fn with_customer_key(&self, request: Request, prefix: &str) -> Result<Request> {
        let (Some(key), Some(md5)) = (&self.customer_key, self.customer_key_md5()) else {
            return Ok(request);
        };
        request
            .header(&format!("{prefix}algorithm"), "AES256")?
            .header(&format!("{prefix}key"), key.expose())?
            .header(&format!("{prefix}key-md5"), md5)
    }
}

fn check_one_of(option: &str, value: Option<&str>, allowed: &[&str]) -> Result<()> {
    if value.is_some_and(|value| !allowed.contains(&value)) {
        let allowed = allowed.join(", ");
        return Err(Error::invalid_input(format!("option `{option}` must be one of {allowed}")));
    }
    Ok(())
}

fn check_word(option: &str, value: Option<&str>) -> Result<()> {
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic());
    if value.is_some_and(|value| !is_word(value)) {
        let message = format!("option `{option}` must be ASCII text with no spaces, and not empty");
        return Err(Error::invalid_input(message));
    }
    Ok(())
}

/// Whether `request` is a `PutObject`, a `CopyObject` or a `CreateMultipartUpload`.
pub(crate) fn creates_object(request: &Request) -> bool {
    let is_put = request.method == Method::PUT && request.has_empty_query();
    let starts_upload = request.method == Method::POST && request.has_query("uploads");
    !request.key.is_empty() && (is_put || starts_upload)
}

/// Whether `request` is a `GetObject` or a `HeadObject`.
pub(crate) fn reads_object(request: &Request) -> bool {
    matches!(request.method, Method::GET | Method::HEAD)
        && !request.key.is_empty()
        && (request.has_empty_query() || request.has_query("versionId"))
}

/// Whether S3 needs a customer-provided key for `request`.
fn touches_content(request: &Request) -> bool {
    let continues_upload =
        matches!(request.method, Method::PUT | Method::POST) && request.has_query("uploadId");
    creates_object(request) || reads_object(request) || continues_upload
}

/// Adds to `stat` the storage class and the encryption that `response` reports.
pub(crate) fn with_storage_details(stat: Stat, response: &Response) -> Stat {
    let storage_class = response.header(STORAGE_CLASS).unwrap_or(DEFAULT_CLASS);
    // Intelligent-Tiering reports its archive tiers in a header of their own.
    let is_in_archive =
        is_archive_class(storage_class) || response.header("x-amz-archive-status").is_some();
    let restore = response.header("x-amz-restore").unwrap_or("");
    let is_restored = restore.contains("ongoing-request=\"false\"");

    let customer_key_md5 = response.header("x-amz-server-side-encryption-customer-key-md5");
    let encryption = match (customer_key_md5, response.header(SSE)) {
        (Some(md5), _) => Some(Encryption::new(CUSTOMER_METHOD, Some(md5.to_owned()))),
        (None, Some(method)) => {
            Some(Encryption::new(method, response.header(KMS_KEY_ID).map(str::to_owned)))
        }
        (None, None) => None,
    };
    stat.with_storage_class(Some(storage_class))
        .with_archived(is_in_archive && !is_restored)
        .with_encryption(encryption)
}

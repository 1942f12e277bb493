//! `Encryption`, which says how a service has encrypted a stored file.

/// How a service has encrypted a stored file. It names a key, and never contains one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encryption {
    /// The service's name for the method, such as `AES256` or `aws:kms` on S3.
    pub method: String,
    /// The name of the key or the encryption scope, or `None` if the service uses its own key.
    pub key: Option<String>,
}

impl Encryption {
    /// Describes encryption with `method` and the key that is called `key`.
    pub fn new(method: impl Into<String>, key: Option<String>) -> Self {
        Self { method: method.into(), key }
    }
}

//! An object's storage class and Cloud KMS key: validating, choosing, sending and reading them.

use wharf_core::backend::WriteOptions;
use wharf_core::{Encryption, Error, Result, Stat};
use wharf_net::http::Response;
use wharf_object_store::Request;

const CLASS_HEADER: &str = "x-goog-storage-class";
const KEY_HEADER: &str = "x-goog-encryption-kms-key-name";
/// What [`Encryption::method`] says for a Cloud KMS key.
const KMS_METHOD: &str = "kms";
/// The only class with no minimum storage duration, and no fee for reading.
const STANDARD: &str = "STANDARD";
/// <https://cloud.google.com/storage/docs/xml-api/reference-headers#xgoogstorageclass>
const CLASSES: [&str; 6] =
    [STANDARD, "NEARLINE", "COLDLINE", "ARCHIVE", "MULTI_REGIONAL", "REGIONAL"];

/// How an object is stored. `None` leaves the choice to the bucket.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    pub class: Option<String>,
    /// The key's resource name, without a version.
    pub kms_key: Option<String>,
    /// Whether a moved object gets the bucket's default encryption instead of keeping its key.
    drops_moved_key: bool,
}

impl Storage {
    /// Validates the store's options.
    pub fn new(class: Option<String>, mut kms_key: Option<String>) -> Result<Self> {
        let drops_moved_key = kms_key.take_if(|key| key == "default").is_some();
        let class = class.map(|class| class.to_ascii_uppercase());
        if class.as_deref().is_some_and(|class| !CLASSES.contains(&class)) {
            let message = format!("`storage_class` must be one of {}", CLASSES.join(", "));
            return Err(Error::invalid_input(message));
        }
        if kms_key.as_deref().is_some_and(|key| !is_key_name(key)) {
            return Err(Error::invalid_input(
                "`kms_key_name` must have the form \
                 projects/PROJECT/locations/LOCATION/keyRings/RING/cryptoKeys/KEY, with no version",
            ));
        }
        Ok(Self { class, kms_key, drops_moved_key })
    }

    /// Returns these settings, completed with what a moved object had.
    pub fn for_write(&self, options: &WriteOptions) -> Self {
        let encryption = if self.drops_moved_key { None } else { options.encryption.as_ref() };
        let moved = Self::kept(options.storage_class.as_deref(), encryption);
        self.clone().or(moved)
    }

    /// Returns what an existing object has, completed with these settings.
    pub fn for_update(&self, object: &Stat) -> Self {
        Self::kept(object.storage_class(), object.encryption()).or(self.clone())
    }

    /// Returns the settings for an object that is deleted as soon as it has been copied.
    ///
    /// The class is explicit, because the bucket's default may have a minimum storage duration.
    pub fn for_temp_object(&self) -> Self {
        Self { class: Some(STANDARD.to_owned()), ..self.clone() }
    }

    /// Converts what GCS reported about an object into what it accepts on a write.
    fn kept(class: Option<&str>, encryption: Option<&Encryption>) -> Self {
        let class = match class {
            // These are old names for Standard, and each is valid in only one type of location.
            Some("MULTI_REGIONAL" | "REGIONAL") => Some(STANDARD),
            // Only a bucket can be given this class.
            Some("DURABLE_REDUCED_AVAILABILITY") => None,
            other => other,
        };
        let kms_key = encryption.and_then(|encryption| encryption.key.as_deref());
        Self {
            class: class.map(str::to_owned),
            kms_key: kms_key.map(|key| without_version(key).to_owned()),
            drops_moved_key: false,
        }
    }

    fn or(self, fallback: Self) -> Self {
        Self {
            class: self.class.or(fallback.class),
            kms_key: self.kms_key.or(fallback.kms_key),
            ..self
        }
    }

    pub fn headers(&self) -> Vec<(&'static str, String)> {
        let mut headers = Vec::new();
        if let Some(class) = &self.class {
            headers.push((CLASS_HEADER, class.clone()));
        }
        if let Some(key) = &self.kms_key {
            headers.push((KEY_HEADER, key.clone()));
        }
        headers
    }

    /// Adds the headers to a request that creates an object.
    pub fn add_to(&self, mut request: Request) -> Result<Request> {
        for (name, value) in self.headers() {
            request = request.header(name, value)?;
        }
        Ok(request)
    }

    /// Returns the names and values of the options that are set.
    pub fn options(&self) -> Vec<(&'static str, String)> {
        let mut options = Vec::new();
        if let Some(class) = &self.class {
            options.push(("storage_class", class.clone()));
        }
        if let Some(key) = &self.kms_key {
            options.push(("kms_key_name", key.clone()));
        } else if self.drops_moved_key {
            options.push(("kms_key_name", "default".to_owned()));
        }
        options
    }
}

/// Adds the class and the key from a `GET` or `HEAD` response.
///
/// No class counts as archived, because even an `ARCHIVE` object can be read at once.
pub(crate) fn with_storage_details(stat: Stat, response: &Response) -> Stat {
    let key = response.header(KEY_HEADER).map(without_version);
    let encryption = key.map(|key| Encryption::new(KMS_METHOD, Some(key.to_owned())));
    stat.with_storage_class(response.header(CLASS_HEADER)).with_encryption(encryption)
}

/// GCS reports the version of the key that it used, but rejects a version on a write.
fn without_version(key: &str) -> &str {
    match key.rsplit_once("/cryptoKeyVersions/") {
        Some((name, _version)) if is_key_name(name) => name,
        _ => key,
    }
}

fn is_key_name(name: &str) -> bool {
    let segments: Vec<_> = name.split('/').collect();
    name.bytes().all(|byte| byte.is_ascii_graphic())
        && !segments.contains(&"")
        && matches!(segments[..], ["projects", _, "locations", _, "keyRings", _, "cryptoKeys", _])
}

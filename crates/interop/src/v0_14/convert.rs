//! Converts errors, file metadata and properties between Wharf's types and those of `object_store`.

use std::time::SystemTime;

use object_store::path::Path as Location;
use object_store::{Attribute, Attributes, Error as ObjectStoreError, ObjectMeta, PutResult};
use wharf_core::{Error, ErrorKind, Path, Properties, Result, Stat, Version};
use wharf_store_util::source_time;

/// The name of the store in `object_store`'s generic errors.
const STORE_NAME: &str = "Wharf";

pub(crate) fn to_wharf_error(error: ObjectStoreError) -> Error {
    let kind = match error {
        ObjectStoreError::NotFound { .. } => ErrorKind::NotFound,
        ObjectStoreError::AlreadyExists { .. } => ErrorKind::AlreadyExists,
        ObjectStoreError::Precondition { .. } => ErrorKind::Changed,
        ObjectStoreError::InvalidPath { .. } => ErrorKind::InvalidName,
        ObjectStoreError::NotSupported { .. } | ObjectStoreError::NotImplemented { .. } => {
            ErrorKind::Unsupported
        }
        ObjectStoreError::PermissionDenied { .. } => ErrorKind::PermissionDenied,
        ObjectStoreError::Unauthenticated { .. } => ErrorKind::Unauthenticated,
        _ => ErrorKind::Other,
    };
    Error::new(kind, error.to_string())
}

pub(crate) fn from_wharf_error(error: Error) -> ObjectStoreError {
    let path = error.url().unwrap_or("").to_owned();
    let kind = error.kind();
    let source = error.into();
    match kind {
        // `object_store` has no directories, so all of these mean that there is no such object.
        ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
            ObjectStoreError::NotFound { path, source }
        }
        ErrorKind::AlreadyExists => ObjectStoreError::AlreadyExists { path, source },
        ErrorKind::Changed => ObjectStoreError::Precondition { path, source },
        ErrorKind::Unsupported => ObjectStoreError::NotSupported { source },
        ErrorKind::PermissionDenied => ObjectStoreError::PermissionDenied { path, source },
        ErrorKind::Unauthenticated => ObjectStoreError::Unauthenticated { path, source },
        _ => ObjectStoreError::Generic { store: STORE_NAME, source },
    }
}

/// Like [`from_wharf_error`], for a write. A file or directory that is in the way of the destination
/// must not become `NotFound`, which would look like a missing source.
pub(crate) fn from_wharf_write_error(error: Error) -> ObjectStoreError {
    match error.kind() {
        ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
            ObjectStoreError::Generic { store: STORE_NAME, source: error.into() }
        }
        _ => from_wharf_error(error),
    }
}

/// Like [`from_wharf_write_error`], for a multipart upload. That has no precondition, so losing a
/// race with another writer must not become `Precondition`.
pub(crate) fn from_wharf_upload_error(error: Error) -> ObjectStoreError {
    match error.kind() {
        ErrorKind::Changed => ObjectStoreError::Generic { store: STORE_NAME, source: error.into() },
        _ => from_wharf_write_error(error),
    }
}

/// The error for a write option that the store lacks. `object_store`'s own stores return this
/// variant, and callers look for it in order to do without the option.
pub(crate) fn not_implemented(operation: String) -> ObjectStoreError {
    ObjectStoreError::NotImplemented { operation, implementer: STORE_NAME.to_owned() }
}

/// Uses `Location::parse`, because `Location::from` would percent-encode some characters in the name.
pub(crate) fn to_location(path: &Path) -> Result<Location> {
    Location::parse(path.as_str()).map_err(|error| to_wharf_error(error.into()))
}

pub(crate) fn to_stat(meta: &ObjectMeta) -> Stat {
    Stat::file(meta.size)
        .with_modified(SystemTime::from(meta.last_modified))
        .with_version(meta.e_tag.clone().map(Version::new))
}

pub(crate) fn to_object_meta(location: Location, stat: &Stat) -> ObjectMeta {
    // `ObjectMeta` cannot express an unknown time.
    let last_modified = stat.modified().unwrap_or(SystemTime::UNIX_EPOCH).into();
    ObjectMeta { location, last_modified, size: stat.size(), e_tag: to_e_tag(stat), version: None }
}

pub(crate) fn to_put_result(stat: &Stat) -> PutResult {
    PutResult { e_tag: to_e_tag(stat), version: None, extensions: Default::default() }
}

fn to_e_tag(stat: &Stat) -> Option<String> {
    stat.version().map(|version| version.as_str().to_owned())
}

/// Pairs each content header's attribute with its field. Both directions of conversion use this table.
fn header_fields(properties: &mut Properties) -> [(Attribute, &mut Option<String>); 5] {
    [
        (Attribute::ContentType, &mut properties.content_type),
        (Attribute::ContentEncoding, &mut properties.content_encoding),
        (Attribute::ContentLanguage, &mut properties.content_language),
        (Attribute::ContentDisposition, &mut properties.content_disposition),
        (Attribute::CacheControl, &mut properties.cache_control),
    ]
}

pub(crate) fn to_attributes(mut properties: Properties) -> Attributes {
    let mut attributes = Attributes::new();
    for (attribute, field) in header_fields(&mut properties) {
        if let Some(value) = field.take() {
            attributes.insert(attribute, value.into());
        }
    }
    // The source's modification time has no attribute, so it is stored as user metadata.
    if let Some(time) = properties.source_modified {
        properties.metadata.insert(source_time::NAME.to_owned(), source_time::to_text(time));
    }
    for (name, value) in properties.metadata {
        attributes.insert(Attribute::Metadata(name.into()), value.into());
    }
    attributes
}

/// Ignores any attribute that `Properties` cannot represent.
pub(crate) fn to_properties(attributes: &Attributes) -> Properties {
    let mut properties = Properties::default();
    for (attribute, field) in header_fields(&mut properties) {
        *field = attributes.get(&attribute).map(|value| value.to_string());
    }
    for (attribute, value) in attributes {
        if let Attribute::Metadata(name) = attribute {
            properties.metadata.insert(name.to_string(), value.to_string());
        }
    }
    if let Some(text) = properties.metadata.remove(source_time::NAME) {
        properties.source_modified = source_time::from_text(&text);
    }
    properties
}

/// Like [`to_properties`], but fails rather than let a write lose an attribute.
pub(crate) fn to_properties_strict(attributes: &Attributes) -> object_store::Result<Properties> {
    let properties = to_properties(attributes);
    let round_tripped = to_attributes(properties.clone());
    for (attribute, _) in attributes {
        if round_tripped.get(attribute).is_none() {
            return Err(not_implemented(format!("`put` with the attribute {attribute:?}")));
        }
    }
    Ok(properties)
}

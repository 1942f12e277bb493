//! The two calls of the JSON API that do what the XML API cannot: long copies, and changing
//! properties in place.
//!
//! See <https://cloud.google.com/storage/docs/json_api/v1/objects>.

use http::Method;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use wharf_core::backend::{Condition, CopySource, WriteOptions};
use wharf_core::{Error, ErrorKind, Metadata, Path, Properties, Result, Stat, Version};
use wharf_net::http::{encode, parse_json};
use wharf_object_store::{Cloud, Dialect, Request, WriteId};

use crate::dialect::{GcsDialect, generation_to_match};
use crate::errors::denied_overwrite_as_exists;
use crate::properties::stored_metadata;
use crate::storage::Storage;

#[derive(Deserialize)]
struct ObjectResource {
    generation: String,
    #[serde(default)]
    metadata: Metadata,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RewriteResponse {
    /// Present until the copy is done.
    rewrite_token: Option<String>,
    /// Present once the copy is done.
    resource: Option<ObjectResource>,
}

fn object_path(bucket: &str, path: &Path) -> String {
    format!("b/{bucket}/o/{}", encode(path.as_str()))
}

/// Sends `request`, whose key is empty, to `resource` with retries.
async fn call<T: DeserializeOwned>(
    dialect: &GcsDialect,
    resource: &str,
    request: &Request,
) -> Result<T> {
    let endpoint = dialect.endpoint.as_str().trim_end_matches('/');
    let mut request = request.clone();
    if let Some(project) = &dialect.user_project {
        request = request.query("userProject", project);
    }
    let url = request.url(&format!("{endpoint}/storage/v1/{resource}"));
    let attempt = || async { dialect.send_to(&url, &request).await?.bytes().await };
    parse_json(&dialect.client().retrying(attempt).await?)
}

fn with_json(request: Request, body: &Value) -> Result<Request> {
    request.body(body.to_string()).header("content-type", "application/json")
}

/// Copies `source` in as many requests as GCS needs. Only the last one publishes the object.
pub(crate) async fn rewrite(
    cloud: &Cloud<GcsDialect>,
    source: &CopySource,
    destination: &Path,
    options: &WriteOptions,
    storage: &Storage,
    write_id: &WriteId,
) -> Result<Stat> {
    let first_request = rewrite_request(source, options, storage, write_id)?;
    let resource = format!(
        "{}/rewriteTo/{}",
        object_path(source.identity().root(), source.path()),
        object_path(&cloud.bucket, destination),
    );
    let mut request = first_request.clone();
    let error = loop {
        match call(cloud, &resource, &request).await {
            Ok(RewriteResponse { resource: Some(object), .. }) => {
                let version = Version::new(object.generation);
                return Ok(Stat::file(source.stat().size()).with_version(Some(version)));
            }
            Ok(RewriteResponse { rewrite_token: Some(token), .. }) => {
                request = first_request.clone().query("rewriteToken", token);
            }
            Ok(_) => {
                let message = "the service neither finished the copy nor said how to continue it";
                return Err(Error::new(ErrorKind::InvalidData, message));
            }
            Err(error) => break error,
        }
    };
    if options.condition == Condition::Always || error.is_retryable() {
        return Err(error);
    }

    // An attempt whose response was lost may have finished the copy.
    if let Some(stat) = cloud.stat_if_written_by(destination, write_id).await? {
        return Ok(stat);
    }
    // The error does not say whether the source's condition failed, or the destination's.
    if error.kind() == ErrorKind::Changed
        && let Ok(existing) = cloud.stat_object(destination).await
    {
        options.condition.check(existing.version())?;
    }
    if options.condition == Condition::IfAbsent {
        return Err(denied_overwrite_as_exists(error));
    }
    Err(error)
}

fn rewrite_request(
    source: &CopySource,
    options: &WriteOptions,
    storage: &Storage,
    write_id: &WriteId,
) -> Result<Request> {
    let mut request = Request::new(Method::POST, "").long_running();
    if let Some(generation) = source.stat().version() {
        request = request.query("ifSourceGenerationMatch", generation);
    }
    if let Some(generation) = generation_to_match(&options.condition)? {
        request = request.query("ifGenerationMatch", generation);
    }
    if let Some(key) = &storage.kms_key {
        request = request.query("destinationKmsKeyName", key);
    }

    let properties = &options.properties;
    // With an empty body, GCS would copy the source's properties.
    let content_type = properties.content_type.as_deref().unwrap_or("application/octet-stream");
    let mut object = json!({
        "contentType": content_type,
        "metadata": stored_metadata(properties, write_id)?,
    });
    for (name, value) in [
        ("contentEncoding", &properties.content_encoding),
        ("contentLanguage", &properties.content_language),
        ("contentDisposition", &properties.content_disposition),
        ("cacheControl", &properties.cache_control),
        ("storageClass", &storage.class),
    ] {
        if let Some(value) = value {
            object[name] = json!(value);
        }
    }
    with_json(request, &object)
}

/// Sets the content type and the metadata of the object that `stat` describes.
pub(crate) async fn patch(
    dialect: &GcsDialect,
    path: &Path,
    stat: &Stat,
    properties: &Properties,
) -> Result<()> {
    let resource = object_path(&dialect.bucket, path);
    // A patch removes only the names that it mentions, and headers do not show a name's case.
    let current: ObjectResource = call(dialect, &resource, &Request::get("")).await?;
    if stat.version().map(Version::as_str) != Some(&current.generation) {
        return Err(Error::changed());
    }
    let mut metadata = json!({});
    for name in current.metadata.keys() {
        metadata[name] = Value::Null;
    }
    for (name, value) in stored_metadata(properties, &WriteId::none())? {
        metadata[name] = json!(value);
    }

    let request = Request::new(Method::PATCH, "").query("ifGenerationMatch", &current.generation);
    let body = json!({ "contentType": properties.content_type, "metadata": metadata });
    let _: ObjectResource = call(dialect, &resource, &with_json(request, &body)?).await?;
    Ok(())
}

//! Multipart uploads to GCS.
//!
//! GCS ignores conditions on a multipart upload, but honours them on a copy. So a conditional upload
//! is *staged*: its parts go to a temporary object, which is then copied to the destination under
//! the condition. An unconditional upload goes straight to the destination, as does one by
//! credentials that cannot replace it: see [`create_only`].

use wharf_core::backend::{
    Body, Condition, CopySource, Identity, Part, Reopened, Upload, WriteOptions, async_trait,
};
use wharf_core::internal::{is_temp_name, temp_name};
use wharf_core::{Path, Properties, Result, Stat};
use wharf_object_store::s3_api::{self, MultipartUpload};
use wharf_object_store::{Cloud, WriteId};

use crate::copy;
use crate::create_only::{self, CreateOnlyUpload};
use crate::dialect::GcsDialect;
use crate::errors::denied_overwrite_as_exists;
use crate::properties::put_request;

pub(crate) async fn begin(
    cloud: &Cloud<GcsDialect>,
    identity: &Identity,
    path: &Path,
    options: &WriteOptions,
) -> Result<Box<dyn Upload>> {
    // Unlike an S3 ETag, a generation cannot be predicted. So only the write ID can identify the
    // object after a lost response, even if the upload is unconditional.
    let write_id = WriteId::for_multipart(&options.condition, true)?;
    let storage = cloud.storage.for_write(options);
    // For a staged upload, this only validates the name and options before any data is sent.
    let request = put_request(cloud, path, &options.properties, &storage, &write_id)?;
    if options.condition == Condition::Always {
        let upload = MultipartUpload::begin(cloud, request, &options.condition, write_id).await?;
        return Ok(Box::new(upload));
    }

    let temp_path = path.with_name(&temp_name(&wharf_support::unique_id()?))?;
    if options.condition == Condition::IfAbsent
        && create_only::is_needed(cloud, &temp_path, path).await?
    {
        let upload = MultipartUpload::begin(cloud, request, &Condition::Always, write_id)
            .await
            .map_err(denied_overwrite_as_exists)?;
        return Ok(as_create_only(cloud, path, Box::new(upload)));
    }

    let temp_storage = storage.for_temp_object();
    let request = put_request(cloud, &temp_path, &Properties::default(), &temp_storage, &write_id)?;
    let upload = MultipartUpload::begin(cloud, request, &Condition::Always, write_id).await?;
    let temp = TempObject::new(cloud, identity, temp_path, path, options);
    Ok(Box::new(StagedUpload { temp, upload: Box::new(upload) }))
}

fn as_create_only(
    cloud: &Cloud<GcsDialect>,
    destination: &Path,
    upload: Box<dyn Upload>,
) -> Box<dyn Upload> {
    Box::new(CreateOnlyUpload { cloud: cloud.clone(), destination: destination.clone(), upload })
}

pub(crate) async fn reopen(
    cloud: &Cloud<GcsDialect>,
    identity: &Identity,
    path: &Path,
    options: &WriteOptions,
    token: &str,
    parts: &[Part],
) -> Result<Reopened> {
    let Token { temp_path, multipart_token } = Token::parse(path, token)?;
    let upload_path = temp_path.as_ref().unwrap_or(path);
    let reopened = MultipartUpload::reopen(
        cloud,
        upload_path,
        &WriteOptions::default(),
        multipart_token,
        parts,
    )
    .await?;
    let Some(temp_path) = temp_path else {
        return match reopened {
            Reopened::Open(upload, parts) if options.condition == Condition::IfAbsent => {
                Ok(Reopened::Open(as_create_only(cloud, path, upload), parts))
            }
            other => Ok(other),
        };
    };

    let temp = TempObject::new(cloud, identity, temp_path, path, options);
    match reopened {
        Reopened::Open(upload, parts) => {
            Ok(Reopened::Open(Box::new(StagedUpload { temp, upload }), parts))
        }
        // The temporary object is complete, so only the copy remains to be done.
        Reopened::Published(stat) => Ok(Reopened::Published(temp.publish(stat).await?)),
        other => Ok(other),
    }
}

pub(crate) async fn abort(cloud: &Cloud<GcsDialect>, path: &Path, token: &str) -> Result<()> {
    let Token { temp_path, multipart_token } = Token::parse(path, token)?;
    let upload_path = temp_path.as_ref().unwrap_or(path);
    s3_api::abort_upload(cloud, upload_path, multipart_token).await?;
    if let Some(temp_path) = temp_path {
        cloud.delete(&temp_path, None).await?;
    }
    Ok(())
}

/// An upload's token. That of a staged upload is `<temporary name>/<multipart token>`.
struct Token<'a> {
    /// `None` unless the upload is staged.
    temp_path: Option<Path>,
    multipart_token: &'a str,
}

impl<'a> Token<'a> {
    fn parse(destination: &Path, token: &'a str) -> Result<Self> {
        match token.split_once('/') {
            Some((name, multipart_token)) if is_temp_name(name) => {
                Ok(Self { temp_path: Some(destination.with_name(name)?), multipart_token })
            }
            _ => Ok(Self { temp_path: None, multipart_token: token }),
        }
    }
}

/// A temporary object, and the write that will publish it.
struct TempObject {
    cloud: Cloud<GcsDialect>,
    identity: Identity,
    path: Path,
    destination: Path,
    options: WriteOptions,
}

impl TempObject {
    fn new(
        cloud: &Cloud<GcsDialect>,
        identity: &Identity,
        path: Path,
        destination: &Path,
        options: &WriteOptions,
    ) -> Self {
        Self {
            cloud: cloud.clone(),
            identity: identity.clone(),
            path,
            destination: destination.clone(),
            options: options.clone(),
        }
    }

    /// Copies the complete object, which `stat` describes, to the destination, and then deletes it.
    async fn publish(&self, stat: Stat) -> Result<Stat> {
        let source = CopySource::new(self.identity.clone(), self.path.clone(), stat);
        let storage = self.cloud.storage.for_write(&self.options);
        let published =
            copy::copy(&self.cloud, &source, &self.destination, &self.options, &storage).await?;
        // The write has succeeded, even if this cleanup fails.
        let _ = self.delete().await;
        Ok(published)
    }

    async fn delete(&self) -> Result<()> {
        self.cloud.delete(&self.path, None).await
    }
}

struct StagedUpload {
    temp: TempObject,
    /// The multipart upload that creates the temporary object.
    upload: Box<dyn Upload>,
}

#[async_trait]
impl Upload for StagedUpload {
    async fn put_part(&self, part: &Part, body: Body) -> Result<()> {
        self.upload.put_part(part, body).await
    }

    async fn commit(&self) -> Result<Stat> {
        let stat = self.upload.commit().await?;
        self.temp.publish(stat).await
    }

    async fn abort(&self) -> Result<()> {
        // Both are attempted. The temporary object exists if only the final copy failed.
        let aborted = self.upload.abort().await;
        let deleted = self.temp.delete().await;
        aborted?;
        deleted
    }

    fn keep(&self) -> Option<String> {
        let multipart_token = self.upload.keep()?;
        Some(format!("{}/{multipart_token}", self.temp.path.name()))
    }
}

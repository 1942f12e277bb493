//! Multipart uploads in the S3 API: starting, resuming, sending parts, completing and aborting.

use std::sync::Mutex;

use http::Method;
use md5::{Digest, Md5};
use serde::Deserialize;
use wharf_core::backend::{
    Body, Condition, Part, PartLimits, Reopened, Upload, WriteOptions, async_trait,
};
use wharf_core::{Error, ErrorKind, Path, Result, Stat, Version};
use wharf_support::lock;

use super::list_parts::{UploadedPart, UploadedParts, list_parts};
use super::token::UploadToken;
use crate::{Cloud, Dialect, Request, WriteId, parse_etag, xml};

/// A multipart upload has at most 10,000 parts, of 5 MiB to 5 GiB each.
///
/// See <https://docs.aws.amazon.com/AmazonS3/latest/userguide/qfacts.html>.
pub const PART_LIMITS: PartLimits = PartLimits::buffered(5 << 20, 5 << 30, 10_000);

/// A multipart upload in progress.
#[derive(Debug)]
pub struct MultipartUpload<D> {
    cloud: Cloud<D>,
    key: String,
    upload_id: String,
    /// Checked when the upload is committed.
    condition: Condition,
    /// See [`Request::may_check_first`].
    may_check_first: bool,
    write_id: WriteId,
    parts: Mutex<UploadedParts>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct InitiateResult {
    upload_id: String,
}

/// See [`Backend::abort_upload`](wharf_core::backend::Backend::abort_upload).
pub async fn abort_upload<D: Dialect>(cloud: &Cloud<D>, path: &Path, token: &str) -> Result<()> {
    MultipartUpload::from_token(cloud, path, &Condition::Always, token)?.abort().await
}

impl<D: Dialect> MultipartUpload<D> {
    /// Starts an upload. `request` supplies the key and the headers of the new object.
    pub async fn begin(
        cloud: &Cloud<D>,
        mut request: Request,
        condition: &Condition,
        write_id: WriteId,
    ) -> Result<Self> {
        request.method = Method::POST;
        let request = request.query("uploads", "").expect_xml("InitiateMultipartUploadResult");
        let response = cloud.fetch(&request).await?;
        let InitiateResult { upload_id } = xml::parse(&response.body)?;
        Ok(Self {
            cloud: cloud.clone(),
            may_check_first: request.may_check_first,
            key: request.key,
            upload_id,
            condition: condition.clone(),
            write_id,
            parts: Mutex::default(),
        })
    }

    /// See [`Backend::reopen_upload`](wharf_core::backend::Backend::reopen_upload).
    pub async fn reopen(
        cloud: &Cloud<D>,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        let mut upload = Self::from_token(cloud, path, &options.condition, token)?;
        upload.may_check_first = options.may_check_first;
        let mut on_server = match list_parts(cloud, upload.request(Method::GET)).await {
            Ok(on_server) => on_server,
            Err(error) if is_missing_upload(&error) => {
                // The upload was either completed or aborted. The write ID shows which.
                return match cloud.stat_if_written_by(path, &upload.write_id).await? {
                    Some(stat) => Ok(Reopened::Published(stat)),
                    None => Err(ErrorKind::NotFound.into()),
                };
            }
            Err(error) => return Err(error),
        };
        let mut reusable = Vec::new();
        for part in parts {
            if let Some(uploaded) = on_server.remove(&part.index)
                && uploaded.size == part.size()
            {
                lock(&upload.parts).insert(part.index, uploaded);
                reusable.push(part.clone());
            }
        }
        Ok(Reopened::Open(Box::new(upload), reusable))
    }

    fn from_token(
        cloud: &Cloud<D>,
        path: &Path,
        condition: &Condition,
        token: &str,
    ) -> Result<Self> {
        let UploadToken { write_id, upload_id } = UploadToken::parse(token)?;
        Ok(Self {
            cloud: cloud.clone(),
            may_check_first: false,
            key: path.to_string(),
            upload_id: upload_id.to_owned(),
            condition: condition.clone(),
            write_id,
            parts: Mutex::default(),
        })
    }

    fn request(&self, method: Method) -> Request {
        Request::new(method, &self.key).query("uploadId", &self.upload_id)
    }

    /// Builds the request for `part`. The caller adds either a body or a copy source.
    pub fn part_request(&self, part: &Part) -> Request {
        // S3 numbers parts from 1.
        self.request(Method::PUT).query("partNumber", part.index + 1)
    }

    /// Sends the request that uploads or copies `part`, and records the part for the commit.
    pub async fn send_part(&self, part: &Part, request: Request) -> Result<()> {
        let Some(etag) = self.cloud.fetch(&request).await?.etag() else {
            let message = "the service did not return an ETag for an uploaded part";
            return Err(Error::new(ErrorKind::InvalidData, message));
        };
        lock(&self.parts).insert(part.index, UploadedPart { etag, size: part.size() });
        Ok(())
    }
}

#[async_trait]
impl<D: Dialect> Upload for MultipartUpload<D> {
    async fn put_part(&self, part: &Part, body: Body) -> Result<()> {
        let content = body.into_bytes().await?;
        let request = self.part_request(part).body_with_md5(content).await?;
        self.send_part(part, request).await
    }

    async fn commit(&self) -> Result<Stat> {
        let parts = lock(&self.parts).clone();
        let request = self
            .request(Method::POST)
            .header("content-type", "application/xml")?
            .body(completion_xml(&parts))
            .expect_xml("CompleteMultipartUploadResult")
            .may_check_first(self.may_check_first)
            .long_running();
        let size = parts.values().map(|part| part.size).sum();
        let expected_version = multipart_etag(&parts);
        self.cloud.publish(request, size, &self.condition, &self.write_id, expected_version).await
    }

    async fn abort(&self) -> Result<()> {
        match self.cloud.fetch(&self.request(Method::DELETE)).await {
            Ok(_) => Ok(()),
            Err(error) if is_missing_upload(&error) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn keep(&self) -> Option<String> {
        Some(UploadToken::format(&self.write_id, &self.upload_id))
    }
}

fn is_missing_upload(error: &Error) -> bool {
    error.code() == Some("NoSuchUpload")
}

/// Builds the body of the `CompleteMultipartUpload` request.
fn completion_xml(parts: &UploadedParts) -> String {
    let mut elements = String::new();
    for (index, part) in parts {
        let number = index + 1;
        let etag = xml::escape(part.etag.as_str());
        elements +=
            &format!("<Part><PartNumber>{number}</PartNumber><ETag>\"{etag}\"</ETag></Part>");
    }
    format!("<CompleteMultipartUpload>{elements}</CompleteMultipartUpload>")
}

/// Predicts the ETag of the completed object: the MD5 of the parts' MD5s, a `-`, and the part count.
///
/// Returns `None` if a part's ETag is not an MD5 in hex.
fn multipart_etag(parts: &UploadedParts) -> Option<Version> {
    let mut hasher = Md5::new();
    for part in parts.values() {
        // An MD5 has 128 bits, so `u128` converts it between hex and bytes.
        let part_md5 = u128::from_str_radix(part.etag.as_str(), 16).ok()?;
        hasher.update(part_md5.to_be_bytes());
    }
    let md5 = u128::from_be_bytes(hasher.finalize().into());
    parse_etag(&format!("{md5:032x}-{}", parts.len()))
}

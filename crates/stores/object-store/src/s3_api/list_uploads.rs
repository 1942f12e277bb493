//! Lists the multipart uploads that were started but neither completed nor aborted.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/API/API_ListMultipartUploads.html>.

use futures::StreamExt;
use serde::Deserialize;
use wharf_core::backend::{OpenUpload, OpenUploads};
use wharf_core::{ErrorKind, Path, Result};
use wharf_net::http::parse_time;

use super::errors::missing_continuation;
use super::list::decode_key;
use super::token::UploadToken;
use crate::{Cloud, Dialect, Request, WriteId, xml};

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct ListUploadsResult {
    upload: Vec<ListedUpload>,
    is_truncated: bool,
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListedUpload {
    key: String,
    upload_id: String,
    initiated: Option<String>,
}

/// The last upload that was listed. The next page starts after it.
#[derive(Clone, PartialEq)]
struct Marker {
    key: String,
    upload_id: String,
}

/// See [`Backend::list_uploads`](wharf_core::backend::Backend::list_uploads).
pub fn list_uploads<D: Dialect>(cloud: &Cloud<D>, dir: &Path) -> OpenUploads {
    let cloud = cloud.clone();
    let prefix = dir.as_prefix();
    // A failed request ends the stream. An invalid key is yielded as an error, and does not.
    let uploads = async_stream::try_stream! {
        let mut marker = None;
        let mut requested_prefix = prefix.as_str();
        loop {
            let mut page = fetch_page(&cloud, requested_prefix, marker.as_ref()).await?;
            let found_nothing = page.upload.is_empty() && marker.is_none();
            if found_nothing && !prefix.is_empty() && cloud.may_need_exact_upload_key() {
                requested_prefix = "";
                match fetch_page(&cloud, requested_prefix, None).await {
                    Ok(whole_bucket) => page = whole_bucket,
                    Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
                    Err(error) => Err(error)?,
                }
            }
            let previous_marker = marker.clone();
            for upload in page.upload {
                if upload.key.starts_with(&prefix) {
                    yield to_open_upload(&cloud, &upload);
                }
                marker = Some(Marker { key: upload.key, upload_id: upload.upload_id });
            }
            if !page.is_truncated {
                break;
            }
            if marker == previous_marker {
                Err(missing_continuation())?;
            }
        }
    };
    uploads.map(Result::flatten).boxed()
}

/// Fetches one page, and decodes its keys.
async fn fetch_page<D: Dialect>(
    cloud: &Cloud<D>,
    prefix: &str,
    marker: Option<&Marker>,
) -> Result<ListUploadsResult> {
    let mut request = Request::get("").query("uploads", "");
    if D::ENCODES_UPLOAD_KEYS {
        request = request.query("encoding-type", "url");
    }
    request = request.query("prefix", prefix).expect_xml("ListMultipartUploadsResult");
    if let Some(Marker { key, upload_id }) = marker {
        request = request.query("key-marker", key).query("upload-id-marker", upload_id);
    }
    let response = cloud.fetch(&request).await?;
    let mut page: ListUploadsResult = xml::parse(&response.body)?;
    for upload in &mut page.upload {
        let key = decode_key(std::mem::take(&mut upload.key), page.encoding_type.as_deref());
        upload.key = String::from_utf8_lossy(&key).into_owned();
    }
    Ok(page)
}

fn to_open_upload<D: Dialect>(cloud: &Cloud<D>, upload: &ListedUpload) -> Result<OpenUpload> {
    let key = upload.key.as_str();
    let path = Path::parse(key).map_err(|error| error.at("list", cloud.url(key)))?;
    let token = UploadToken::format(&WriteId::none(), &upload.upload_id);
    let started = upload.initiated.as_deref().and_then(parse_time);
    Ok(OpenUpload::new(path, token, started))
}

//! Creates V4 signed URLs.
//!
//! `object_store`'s signer is not used, because it signs for Google's public host whatever the
//! endpoint is. See <https://cloud.google.com/storage/docs/access-control/signing-urls-manually>.

use std::time::Duration;

use url::Position;
use wharf_core::backend::{SignedAccess, WriteOptions};
use wharf_core::{Error, Path, Result};
use wharf_net::http::encode_path;
use wharf_object_store::Dialect;

use crate::auth::cannot_sign;
use crate::dialect::GcsDialect;
use crate::v4::{self, CanonicalRequest, Timestamp};

const ALGORITHM: &str = "GOOG4-RSA-SHA256";
/// `X-Goog-Expires` is a number of seconds, from 1 to 604,800.
const MIN_LIFETIME: Duration = Duration::from_secs(1);
const MAX_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);

pub(crate) async fn signed_url(
    dialect: &GcsDialect,
    path: &Path,
    access: SignedAccess,
    lifetime: Duration,
) -> Result<String> {
    let Some(credentials) = &dialect.credentials else {
        return Err(cannot_sign("anonymous access"));
    };
    dialect.check_name(path)?;
    if !(MIN_LIFETIME..=MAX_LIFETIME).contains(&lifetime) {
        let message = "the lifetime of a signed GCS URL must be between one second and seven days";
        return Err(Error::invalid_input(message));
    }

    let endpoint = &dialect.endpoint;
    let host = &endpoint[Position::BeforeHost..Position::AfterPort];
    let mut headers = v4::Headers::from([("host", host.to_owned())]);
    let method = match access {
        SignedAccess::Read => "GET",
        SignedAccess::Write => {
            // The uploader then has to send them, and so cannot store the object in another way.
            headers.extend(dialect.storage.for_write(&WriteOptions::default()).headers());
            "PUT"
        }
        other => return Err(Error::unsupported(format_args!("signing for {other:?}"))),
    };

    let email = credentials.signer_email().await?;
    let Timestamp { date, time } = Timestamp::now();
    let scope = format!("{date}/auto/storage/goog4_request");
    let mut parameters = vec![
        ("X-Goog-Algorithm", ALGORITHM.to_owned()),
        ("X-Goog-Credential", format!("{email}/{scope}")),
        ("X-Goog-Date", time.clone()),
        ("X-Goog-Expires", lifetime.as_secs().to_string()),
        ("X-Goog-SignedHeaders", v4::header_names(&headers)),
    ];
    if let Some(project) = &dialect.user_project {
        parameters.push(("userProject", project.clone()));
    }
    let query =
        v4::canonical_query(parameters.into_iter().map(|(name, value)| (name.to_owned(), value)));

    let root = endpoint.path().trim_end_matches('/');
    let resource = format!("{root}/{}/{}", dialect.bucket, encode_path(path.as_str()));
    let request = CanonicalRequest {
        method,
        path: &resource,
        query: &query,
        headers: &headers,
        payload_hash: "UNSIGNED-PAYLOAD",
    };
    let string_to_sign = request.string_to_sign(ALGORITHM, &time, &scope);
    let signature = v4::hex(&credentials.sign(string_to_sign.as_bytes()).await?);
    Ok(format!("{}://{host}{resource}?{query}&X-Goog-Signature={signature}", endpoint.scheme()))
}

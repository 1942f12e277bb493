//! Signs requests and creates presigned URLs, with the AWS SDK's signer.
//!
//! `object_store`'s signer is not used, because it cannot be given a time and resolves the `.` and
//! `..` segments of a key.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/API/sig-v4-authenticating-requests.html>.

use std::time::{Duration, SystemTime};

use aws_credential_types::Credentials;
use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SignatureLocation,
    SigningInstructions, SigningSettings, UriPathNormalizationMode, sign,
};
use aws_sigv4::sign::v4;
use bytes::Bytes;
use http::Method;
use tracing::level_filters::LevelFilter;
use tracing::subscriber::{NoSubscriber, with_default};
use wharf_aws_auth::Keys;
use wharf_core::backend::SignedAccess;
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_object_store::{Cloud, Request};

use crate::dialect::S3Dialect;

/// A larger body is not hashed for the signature. Its signed `Content-MD5` already protects it.
const MAX_SIGNED_BODY_BYTES: usize = 64 << 10;

/// `X-Amz-Expires` is a number of seconds, from 1 to 604,800.
const MIN_LIFETIME: Duration = Duration::from_secs(1);
const MAX_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);

pub(crate) struct Signer<'a> {
    pub keys: &'a Keys,
    pub region: &'a str,
    pub time: SystemTime,
}

impl Signer<'_> {
    /// Adds the signature's headers to `request`. The signature covers `canonical_url`.
    pub fn sign(&self, request: &mut http::Request<Bytes>, canonical_url: &str) -> Result<()> {
        let mut headers = Vec::with_capacity(request.headers().len());
        for (name, value) in request.headers() {
            // Google's front end rewrites this header before the signature is checked.
            if name != http::header::ACCEPT_ENCODING {
                headers.push((name.as_str(), value.to_str().map_err(signing_error)?));
            }
        }
        let body = match request.body() {
            body if body.len() <= MAX_SIGNED_BODY_BYTES => SignableBody::Bytes(body),
            _ => SignableBody::UnsignedPayload,
        };
        let method = request.method().as_str();
        let signable = SignableRequest::new(method, canonical_url, headers.into_iter(), body);

        let mut settings = SigningSettings::default();
        settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
        let instructions = self.run(signable.map_err(signing_error)?, settings)?;
        instructions.apply_to_request_http1x(request);
        Ok(())
    }

    /// Returns a URL for `request` that carries its own signature.
    fn presign(
        &self,
        mut request: Request,
        bucket_url: &str,
        lifetime: Duration,
    ) -> Result<String> {
        let url = request.url(bucket_url);
        let method = request.method.to_string();
        let signable =
            SignableRequest::new(&method, &url, std::iter::empty(), SignableBody::UnsignedPayload);

        let mut settings = SigningSettings::default();
        settings.signature_location = SignatureLocation::QueryParams;
        settings.expires_in = Some(lifetime);
        let instructions = self.run(signable.map_err(signing_error)?, settings)?;
        let (_headers, parameters) = instructions.into_parts();
        for (name, value) in parameters {
            request = request.query(name, value);
        }
        Ok(request.url(bucket_url))
    }

    fn run(
        &self,
        request: SignableRequest<'_>,
        mut settings: SigningSettings,
    ) -> Result<SigningInstructions> {
        // Unlike other services, S3 signs the path exactly as it is.
        settings.percent_encoding_mode = PercentEncodingMode::Single;
        settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;

        let Keys { id, secret, token, .. } = self.keys;
        let token = token.as_ref().map(|token| token.expose().to_owned());
        let identity = Credentials::new(id, secret.expose(), token, None, "wharf").into();
        let parameters = v4::SigningParams::builder()
            .identity(&identity)
            .region(self.region)
            .name("s3")
            .time(self.time)
            .settings(settings)
            .build()
            .map_err(signing_error)?
            .into();

        // At the trace level the signer logs every header, including a customer-provided key.
        let output = if LevelFilter::current() == LevelFilter::TRACE {
            with_default(NoSubscriber::new(), || sign(request, &parameters))
        } else {
            sign(request, &parameters)
        };
        let (instructions, _signature) = output.map_err(signing_error)?.into_parts();
        Ok(instructions)
    }
}

pub(crate) async fn signed_url(
    cloud: &Cloud<S3Dialect>,
    path: &Path,
    access: SignedAccess,
    lifetime: Duration,
) -> Result<String> {
    let method = match access {
        SignedAccess::Read => Method::GET,
        SignedAccess::Write => Method::PUT,
        other => return Err(Error::unsupported(format_args!("signing for {other:?}"))),
    };
    if !(MIN_LIFETIME..=MAX_LIFETIME).contains(&lifetime) {
        let message = "the lifetime of a signed S3 URL must be between one second and seven days";
        return Err(Error::invalid_input(message));
    }
    // The holder of a URL would have to send these as headers, and a URL cannot make them do so.
    if method == Method::PUT && cloud.storage.write_settings().is_some() {
        let message = "a signed URL cannot carry the options for encryption, storage class and ACL";
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_hint("sign it with a store that has none of them"));
    }
    let Some(keys) = cloud.session.keys().await? else {
        let message = "cannot sign a URL with anonymous access, because there is no key";
        return Err(Error::new(ErrorKind::Unauthenticated, message));
    };
    if cloud.address.custom_endpoint.is_none() {
        // The signature includes the bucket's region. Any response reveals it, even an error.
        let _ = cloud.fetch_streaming(&Request::new(Method::HEAD, "")).await;
    }

    let mut request = Request::new(method, path);
    if cloud.storage.requester_pays {
        request = request.query("x-amz-request-payer", "requester");
    }
    let region = cloud.region();
    let signer = Signer { keys: &keys, region: &region, time: cloud.clock.now() };
    signer.presign(request, &cloud.address.url(&region), lifetime)
}

fn signing_error(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Other, format!("cannot sign the request: {error}"))
}

//! Builds a bucket's URL and identity from its name, endpoint and region. It does no I/O.
//!
//! S3 has two styles of URL, path style and virtual-hosted style:
//! <https://docs.aws.amazon.com/AmazonS3/latest/userguide/VirtualHosting.html>.

use url::Url;
use wharf_aws_auth::Route;
use wharf_core::backend::Identity;
use wharf_core::{Error, Result};
use wharf_net::http::{encode_path, parse_endpoint};
use wharf_object_store::service_name;

use crate::access_point::AccessPoint;

/// New buckets have at most 63 characters, but old ones in `us-east-1` may have this many.
const MAX_BUCKET_NAME_LENGTH: usize = 255;

/// Everything that determines a bucket's URL, except its region, which may be discovered later.
#[derive(Debug)]
pub(crate) struct Address {
    /// The bucket's name, or an access point's alias or ARN.
    pub bucket: String,
    access_point: Option<AccessPoint>,
    /// `None` for AWS's own endpoints.
    pub custom_endpoint: Option<Url>,
    /// Whether the bucket's name goes in the URL's path rather than in its host.
    path_style: bool,
    /// What comes before the region in AWS's own host names.
    host_prefix: String,
}

impl Address {
    pub fn new(mut bucket: String, route: &Route, path_style: Option<bool>) -> Result<Self> {
        let mut access_point = None;
        if bucket.starts_with("arn:") {
            bucket = access_point.insert(AccessPoint::parse(&bucket)?).arn.clone();
        } else {
            check_bucket_name(&bucket)?;
        }
        let custom_endpoint = route.endpoint.as_deref().map(parse_endpoint).transpose()?;

        // AWS's certificate does not cover a name with dots. Old bucket names, with capitals or
        // underscores, are not valid host names.
        let fits_in_host = !bucket.contains(|c: char| c.is_ascii_uppercase() || "._".contains(c));
        let path_style = path_style.unwrap_or(custom_endpoint.is_some() || !fits_in_host);
        let is_ip_address = custom_endpoint.as_ref().is_some_and(|url| url.domain().is_none());
        if is_ip_address && !path_style {
            let message = "an endpoint that is an IP address needs `path_style=true`";
            return Err(Error::invalid_input(message));
        }

        if access_point.is_some() && path_style && custom_endpoint.is_none() {
            return Err(Error::invalid_input(
                "an access point cannot be used with `path_style=true`",
            ));
        }

        let service = if access_point.is_some() { "s3-accesspoint" } else { "s3" };
        let fips = if route.fips { "-fips" } else { "" };
        let dual_stack = if route.dual_stack { ".dualstack" } else { "" };
        let host_prefix = format!("{service}{fips}{dual_stack}");
        Ok(Self { bucket, access_point, custom_endpoint, path_style, host_prefix })
    }

    /// Returns the region, if the address itself names one.
    pub fn region(&self) -> Option<&str> {
        Some(&self.access_point.as_ref()?.region)
    }

    /// Returns the value of `x-amz-copy-source` for `key` in the bucket or access point `bucket`.
    pub fn copy_source(bucket: &str, key: &str) -> String {
        let key = encode_path(key);
        if bucket.starts_with("arn:") {
            format!("{bucket}/object/{key}")
        } else {
            format!("/{bucket}/{key}")
        }
    }

    /// Returns the bucket's URL. With a custom endpoint, the region does not affect it.
    pub fn url(&self, region: &str) -> String {
        let endpoint = match &self.custom_endpoint {
            Some(endpoint) => endpoint.as_str().trim_end_matches('/').to_owned(),
            None => format!("https://{}.{region}.{}", self.host_prefix, aws_domain(region)),
        };
        let name = match &self.access_point {
            Some(access_point) => &access_point.label,
            None => &self.bucket,
        };
        if self.path_style {
            format!("{endpoint}/{name}")
        } else {
            endpoint.replacen("://", &format!("://{name}."), 1)
        }
    }

    /// Returns an identity that is the same however the bucket is addressed.
    ///
    /// On AWS it names only the partition (global, China, GovCloud and so on), because a bucket's
    /// name is unique across all regions and endpoints of one partition.
    pub fn identity(&self, region: &str) -> Identity {
        let domain = aws_domain(region);
        let service = match &self.custom_endpoint {
            Some(endpoint) if !is_subdomain(endpoint, domain) => endpoint.as_str(),
            // GovCloud is a partition of its own, although it shares the global domain.
            _ if region.starts_with("us-gov-") => "us-gov.amazonaws.com",
            _ => domain,
        };
        let bucket = Identity::new(service_name("s3", service), &self.bucket);
        // An access point is another name for some bucket. As a service of its own, it makes a move
        // check that its source and destination are not the same object.
        if self.access_point.is_some() || self.bucket.ends_with("-s3alias") {
            let service = format!("{} through {}", bucket.service(), self.bucket);
            return Identity::new(service, &self.bucket).as_view_of(bucket);
        }
        bucket
    }
}

fn check_bucket_name(bucket: &str) -> Result<()> {
    let is_valid = bucket.starts_with(|c: char| c.is_ascii_alphanumeric())
        && bucket.len() <= MAX_BUCKET_NAME_LENGTH
        && bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    if is_valid {
        return Ok(());
    }
    // The name is not quoted, because a URL like `s3://id:secret@bucket` puts a secret in it.
    let message = "a bucket name must start with a letter or digit, \
                   and contain only letters, digits, `.`, `-` and `_`";
    let hint = "write s3://bucket/key, and pass credentials as options or in the environment";
    Err(Error::invalid_input(message).with_hint(hint))
}

fn aws_domain(region: &str) -> &'static str {
    match region.split('-').next() {
        Some("cn") => "amazonaws.com.cn",
        Some("eusc") => "amazonaws.eu",
        _ => "amazonaws.com",
    }
}

fn is_subdomain(url: &Url, domain: &str) -> bool {
    url.domain().is_some_and(|host| host.ends_with(&format!(".{domain}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(bucket: &str, endpoint: Option<&str>, path_style: Option<bool>) -> Address {
        let mut route = Route::default();
        route.endpoint = endpoint.map(str::to_owned);
        route.fips = bucket == "fips";
        Address::new(bucket.to_owned(), &route, path_style).unwrap()
    }

    #[test]
    fn picks_the_host_or_the_path() {
        assert_eq!(
            address("b", None, None).url("eu-north-1"),
            "https://b.s3.eu-north-1.amazonaws.com"
        );
        assert_eq!(
            address("a.b", None, None).url("cn-north-1"),
            "https://s3.cn-north-1.amazonaws.com.cn/a.b"
        );
        assert_eq!(
            address("b", Some("http://s3.test:9/x/"), None).url("r"),
            "http://s3.test:9/x/b"
        );
        assert_eq!(
            address("b", Some("https://s3.test"), Some(false)).url("r"),
            "https://b.s3.test"
        );
        assert_eq!(
            address("fips", None, None).url("us-east-2"),
            "https://fips.s3-fips.us-east-2.amazonaws.com"
        );
        for bucket in ["", "..", "a/b", "id:secret@b", "b?x"] {
            assert!(Address::new(bucket.to_owned(), &Route::default(), None).is_err(), "{bucket}");
        }
    }

    #[test]
    fn an_access_point_has_its_own_host() {
        let address = address("arn:aws:s3:eu-north-1:123456789012:accesspoint:finance", None, None);
        assert_eq!(
            address.url(address.region().unwrap()),
            "https://finance-123456789012.s3-accesspoint.eu-north-1.amazonaws.com"
        );
        assert_eq!(
            Address::copy_source(&address.bucket, "a b"),
            "arn:aws:s3:eu-north-1:123456789012:accesspoint/finance/object/a%20b"
        );
        for arn in [
            "arn:aws:s3:::bucket",
            "arn:aws:s3::1:accesspoint/a.mrap",
            "arn:aws:s3:r:1:accesspoint/a.b#",
        ] {
            assert!(Address::new(arn.to_owned(), &Route::default(), None).is_err(), "{arn}");
        }
    }

    #[test]
    fn one_bucket_has_one_identity() {
        let identity = |endpoint, region| address("b", endpoint, None).identity(region);
        assert_eq!(
            identity(None, "us-east-1"),
            identity(Some("https://s3.eu-west-1.amazonaws.com"), "eu-west-1")
        );
        assert_eq!(
            identity(Some("http://localhost:9/"), "a"),
            identity(Some("http://127.0.0.1:9"), "b")
        );
        assert_ne!(
            identity(Some("http://127.0.0.1:8"), "a"),
            identity(Some("http://127.0.0.1:9"), "a")
        );
    }
}

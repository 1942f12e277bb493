//! The table of ways in which S3 providers differ from AWS.
//!
//! The endpoint's host or the option `provider` selects a row. For a server that has no row,
//! `workarounds` learns most of the same facts from its refusals.

use url::Url;
use wharf_core::{Error, Result, nearest_name};

/// What one provider does.
#[derive(Debug)]
pub(crate) struct Provider {
    /// The value of the option `provider`.
    pub name: &'static str,
    /// The domains of its endpoints.
    domains: &'static [&'static str],
    region: RegionRule,
    pub has_conditional_writes: bool,
    pub has_tags: bool,
    pub has_acls: bool,
    pub has_old_versions: bool,
    /// Whether the ETag in a write's `If-Match` must have no quotes.
    pub needs_unquoted_etags: bool,
    /// Whether every part of an upload but the last must have the same size.
    pub needs_equal_parts: bool,
    /// Whether it always says that it has URL-encoded the keys in a listing, when it has.
    pub reports_url_encoding: bool,
    /// Whether it is known to find unfinished uploads by a prefix of their key.
    pub lists_uploads_by_prefix: bool,
}

/// Which region a provider expects in a signature.
#[derive(Debug)]
enum RegionRule {
    Configured,
    Fixed(&'static str),
    /// The second label of the host, as in `s3.REGION.example.com`.
    InHost,
}

const AWS: Provider = Provider {
    name: "aws",
    domains: &["amazonaws.com", "amazonaws.com.cn", "amazonaws.eu"],
    region: RegionRule::Configured,
    has_conditional_writes: true,
    has_tags: true,
    has_acls: true,
    has_old_versions: true,
    needs_unquoted_etags: false,
    needs_equal_parts: false,
    reports_url_encoding: true,
    lists_uploads_by_prefix: true,
};

/// A server that nothing is known about. It could be MinIO.
const OTHER: Provider =
    Provider { name: "other", domains: &[], lists_uploads_by_prefix: false, ..AWS };

const PROVIDERS: &[Provider] = &[
    AWS,
    // https://www.backblaze.com/docs/cloud-storage-s3-compatible-api
    Provider {
        name: "b2",
        domains: &["backblazeb2.com"],
        region: RegionRule::InHost,
        has_conditional_writes: false,
        has_tags: false,
        has_acls: false,
        ..AWS
    },
    // https://github.com/block/buzz/issues/3002
    Provider { name: "ceph", domains: &[], needs_unquoted_etags: true, ..AWS },
    // https://github.com/slatedb/slatedb/issues/1818
    Provider {
        name: "digitalocean",
        domains: &["digitaloceanspaces.com"],
        needs_unquoted_etags: true,
        ..AWS
    },
    // Its conditions are `x-goog-` headers, which cannot be mixed with an AWS signature.
    Provider {
        name: "gcs",
        domains: &["storage.googleapis.com"],
        has_conditional_writes: false,
        has_tags: false,
        has_acls: false,
        has_old_versions: false,
        reports_url_encoding: false,
        ..AWS
    },
    // https://github.com/minio/minio/issues/20989
    Provider { name: "minio", has_acls: false, ..OTHER },
    OTHER,
    // https://developers.cloudflare.com/r2/api/s3/api/
    Provider {
        name: "r2",
        domains: &["r2.cloudflarestorage.com"],
        region: RegionRule::Fixed("auto"),
        has_tags: false,
        has_acls: false,
        has_old_versions: false,
        needs_equal_parts: true,
        ..AWS
    },
    // `rclone serve s3` accepts a write's conditions, and ignores them.
    Provider {
        name: "rclone",
        has_conditional_writes: false,
        has_tags: false,
        has_acls: false,
        has_old_versions: false,
        ..OTHER
    },
];

impl Provider {
    /// Returns the provider that is called `name`, in any case.
    pub fn named(name: &str) -> Result<&'static Self> {
        if let Some(provider) = PROVIDERS.iter().find(|row| row.name.eq_ignore_ascii_case(name)) {
            return Ok(provider);
        }
        let names: Vec<_> = PROVIDERS.iter().map(|row| row.name).collect();
        let hint = match nearest_name(name, names.iter().copied()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("the providers are {}", names.join(", ")),
        };
        Err(Error::invalid_input("option `provider` names no known provider").with_hint(hint))
    }

    /// Returns the provider that owns `endpoint`. No endpoint means AWS.
    pub fn of_endpoint(endpoint: Option<&Url>) -> &'static Self {
        let Some(endpoint) = endpoint else { return &AWS };
        let host = format!(".{}", endpoint.domain().unwrap_or(""));
        let owns_host =
            |row: &&Self| row.domains.iter().any(|domain| host.ends_with(&format!(".{domain}")));
        PROVIDERS.iter().find(owns_host).unwrap_or(&OTHER)
    }

    /// Returns the region to sign for, if the provider or its `endpoint` determines one.
    pub fn region<'a>(&self, endpoint: Option<&'a Url>) -> Option<&'a str> {
        match self.region {
            RegionRule::Configured => None,
            RegionRule::Fixed(region) => Some(region),
            RegionRule::InHost => {
                let (region, domain) = endpoint?.domain()?.strip_prefix("s3.")?.split_once('.')?;
                if self.domains.contains(&domain) { Some(region) } else { None }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_selects_the_provider_and_its_region() {
        for (endpoint, name, region) in [
            ("https://s3.eu-west-1.amazonaws.com", "aws", None),
            ("https://0123abcd.eu.r2.cloudflarestorage.com", "r2", Some("auto")),
            ("https://s3.us-west-004.backblazeb2.com", "b2", Some("us-west-004")),
            ("https://fra1.digitaloceanspaces.com", "digitalocean", None),
            ("https://storage.googleapis.com", "gcs", None),
            ("https://s3.x.notbackblazeb2.com", "other", None),
            ("http://127.0.0.1:9000", "other", None),
        ] {
            let url = Url::parse(endpoint).unwrap();
            let provider = Provider::of_endpoint(Some(&url));
            assert_eq!((provider.name, provider.region(Some(&url))), (name, region), "{endpoint}");
        }
    }
}

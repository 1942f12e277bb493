//! Opens `s3://` URLs as S3 buckets.

use wharf_core::backend::async_trait;
use wharf_core::{Options, Path, Result};
use wharf_fs::Store;
use wharf_s3::{S3, S3Builder};

use super::bucket::open_key;
use crate::{Scheme, Url};

pub(super) struct S3Scheme;

#[async_trait]
impl Scheme for S3Scheme {
    fn option_names(&self) -> Vec<&'static str> {
        S3Builder::option_names()
    }

    async fn open(&self, url: &Url, options: &Options) -> Result<(Store, Path)> {
        let (bucket, key) = split_bucket(url);
        let backend = S3::builder(bucket).options(options)?.await?;
        open_key(backend, key).await
    }
}

/// Splits a URL into its bucket and its key. The ARN of an access point contains a `/` of its own.
fn split_bucket(url: &Url) -> (&str, &str) {
    let slashes_in_bucket = if url.authority().ends_with(":accesspoint") { 1 } else { 0 };
    match url.rest().match_indices('/').nth(slashes_in_bucket) {
        Some((index, _)) => (&url.rest()[..index], &url.rest()[index + 1..]),
        None => (url.rest(), ""),
    }
}

//! Opens `gs://` and `gcs://` URLs as Google Cloud Storage buckets.

use wharf_core::backend::async_trait;
use wharf_core::{Options, Path, Result};
use wharf_fs::Store;
use wharf_gcs::{Gcs, GcsBuilder};

use super::bucket::open_key;
use crate::{Scheme, Url};

pub(super) struct GcsScheme;

#[async_trait]
impl Scheme for GcsScheme {
    fn option_names(&self) -> Vec<&'static str> {
        GcsBuilder::option_names()
    }

    async fn open(&self, url: &Url, options: &Options) -> Result<(Store, Path)> {
        let backend = Gcs::builder(url.authority()).options(options)?.await?;
        open_key(backend, url.key()).await
    }
}

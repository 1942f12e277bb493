//! Builds the `PUT` request that carries an object's content headers and metadata.

use wharf_core::backend::WriteOptions;
use wharf_core::{Path, Result};
use wharf_object_store::properties::{
    encode_metadata, valid_header_name, with_content_headers, with_metadata,
};
use wharf_object_store::{Dialect, Request, WriteId};

use crate::dialect::GcsDialect;

/// <https://cloud.google.com/storage/quotas#objects>
const MAX_METADATA_BYTES: usize = 8192;

/// Validates a write, and builds its `PUT` request without the body.
pub(crate) fn put_request(
    dialect: &GcsDialect,
    path: &Path,
    options: &WriteOptions,
    write_id: &WriteId,
) -> Result<Request> {
    dialect.check_name(path)?;
    let metadata = encode_metadata::<GcsDialect>(
        &options.properties,
        write_id,
        MAX_METADATA_BYTES,
        valid_header_name,
    )?;
    let request = with_content_headers(Request::put(path), "", &options.properties)?;
    with_metadata::<GcsDialect>(request, &metadata)
}

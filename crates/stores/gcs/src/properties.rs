//! Builds the `PUT` request that carries an object's content headers, metadata, class and key.

use wharf_core::{Metadata, Path, Properties, Result};
use wharf_object_store::properties::{
    encode_metadata, valid_header_name, with_content_headers, with_metadata,
};
use wharf_object_store::{Dialect, Request, WriteId};

use crate::dialect::GcsDialect;
use crate::storage::Storage;

/// <https://cloud.google.com/storage/quotas#objects>
const MAX_METADATA_BYTES: usize = 8192;

/// Validates a write, and builds its `PUT` request without the body.
pub(crate) fn put_request(
    dialect: &GcsDialect,
    path: &Path,
    properties: &Properties,
    storage: &Storage,
    write_id: &WriteId,
) -> Result<Request> {
    dialect.check_name(path)?;
    let metadata = stored_metadata(properties, write_id)?;
    let request = with_content_headers(Request::put(path), "", properties)?;
    with_metadata::<GcsDialect>(storage.add_to(request)?, &metadata)
}

/// Returns the user's metadata in its stored form, with Wharf's own entries.
pub(crate) fn stored_metadata(properties: &Properties, write_id: &WriteId) -> Result<Metadata> {
    encode_metadata::<GcsDialect>(properties, write_id, MAX_METADATA_BYTES, valid_header_name)
}

//! Lists objects and versions, one page at a time.

use super::call::{Call, document, element, encode_path, iso_date};
use super::{Bucket, Object, Profile};
use crate::server::Reply;

/// One row of a listing: a version of an object, or else a common prefix.
struct Row<'a> {
    name: &'a str,
    object: Option<&'a Object>,
    is_latest: bool,
}

impl Row<'_> {
    fn id(&self) -> &str {
        self.object.map_or("", |object| &object.id)
    }
}

/// Returns every row that the request's prefix and delimiter select.
fn rows<'a>(bucket: &'a Bucket, call: &Call, has_old_versions: bool) -> Vec<Row<'a>> {
    let prefix = call.parameter("prefix");
    let mut rows: Vec<Row> = Vec::new();
    for (key, versions) in &bucket.versions {
        let Some(rest) = key.strip_prefix(prefix) else { continue };
        if !has_old_versions && bucket.get(key).is_none() {
            continue;
        }
        if let Some(slash) = rest.find('/').filter(|_| call.has("delimiter")) {
            let name = &key[..=prefix.len() + slash];
            if rows.last().is_none_or(|row| row.name != name) {
                rows.push(Row { name, object: None, is_latest: false });
            }
            continue;
        }
        let count = if has_old_versions { versions.len() } else { 1 };
        for (age, object) in versions.iter().rev().take(count).enumerate() {
            rows.push(Row { name: key, object: Some(object), is_latest: age == 0 });
        }
    }
    rows
}

/// Cuts `rows` to one page, and returns whether any were cut.
fn truncate(rows: &mut Vec<Row>, bucket: &Bucket, call: &Call) -> bool {
    let limit = call.parameter("max-keys").parse().unwrap_or(usize::MAX).min(bucket.page_size);
    let is_truncated = rows.len() > limit;
    rows.truncate(limit);
    is_truncated
}

fn name_element(element_name: &str, name: &str, call: &Call) -> String {
    if call.has("encoding-type") {
        element(element_name, encode_path(name).replace("%20", "+"))
    } else {
        element(element_name, name)
    }
}

/// Returns the elements that every kind of page has.
fn page(rows: &[Row], is_truncated: bool, bucket: &Bucket, call: &Call) -> String {
    let mut content = element("Name", "b") + &element("IsTruncated", is_truncated);
    if call.has("encoding-type") && bucket.profile != Profile::Gcs {
        content += &element("EncodingType", "url");
    }
    let mut prefixes = String::new();
    for row in rows {
        let Some(object) = row.object else {
            prefixes += &format!(
                "<CommonPrefixes>{}</CommonPrefixes>",
                name_element("Prefix", row.name, call)
            );
            continue;
        };
        let mut fields = name_element("Key", row.name, call)
            + &element("LastModified", iso_date(object.created));
        if !object.is_delete_marker {
            fields += &element("ETag", format!("\"{}\"", object.etag));
            fields += &element("Size", object.content.len());
            fields += &element("StorageClass", object.storage_class());
        }
        let mut kind = "Contents";
        if call.has("versions") {
            fields += &element("VersionId", &object.id);
            fields += &element("IsLatest", row.is_latest);
            kind = if object.is_delete_marker { "DeleteMarker" } else { "Version" };
        }
        content += &format!("<{kind}>{fields}</{kind}>");
    }
    content + &prefixes
}

pub(super) fn objects(bucket: &Bucket, call: &Call) -> Reply {
    let is_version_2 = call.has("list-type") && bucket.profile != Profile::IgnoresListingV2;
    let after = if is_version_2 {
        call.parameter("continuation-token")
            .strip_prefix("after ")
            .unwrap_or(call.parameter("start-after"))
    } else {
        call.parameter("marker")
    };
    let mut rows = rows(bucket, call, false);
    rows.retain(|row| row.name > after);
    let is_truncated = truncate(&mut rows, bucket, call);

    let mut content = page(&rows, is_truncated, bucket, call);
    if !is_version_2 {
        content += &name_element("Marker", after, call);
    }
    if is_truncated && let Some(last) = rows.last() {
        if is_version_2 {
            content += &element("NextContinuationToken", format!("after {}", last.name));
        } else if call.has("delimiter") {
            // Without a delimiter, the client has to continue from the last key.
            content += &name_element("NextMarker", last.name, call);
        }
    }
    document("ListBucketResult", &content)
}

pub(super) fn versions(bucket: &Bucket, call: &Call) -> Reply {
    let key_marker = call.parameter("key-marker");
    let mut rows = rows(bucket, call, true);
    let is_marker =
        |row: &Row| row.name == key_marker && row.id() == call.parameter("version-id-marker");
    match rows.iter().position(is_marker) {
        Some(index) => rows = rows.split_off(index + 1),
        None => rows.retain(|row| row.name > key_marker),
    }
    let is_truncated = truncate(&mut rows, bucket, call);

    let mut content = page(&rows, is_truncated, bucket, call);
    if is_truncated && let Some(last) = rows.last() {
        content += &name_element("NextKeyMarker", last.name, call);
        content += &element("NextVersionIdMarker", last.id());
    }
    document("ListVersionsResult", &content)
}

//! The XML API's listings of objects, generations and multipart uploads.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::bucket::{Bucket, Object, format_time};
use super::call::{Call, Outcome, element, refuse};
use crate::server::Reply;

const DEFAULT_PAGE_SIZE: usize = 1000;

pub(super) fn respond(bucket: &Bucket, call: &Call) -> Outcome {
    let listing = Listing { bucket, call };
    if call.query("uploads").is_some() {
        bucket.require(call, "multipartUploads.list")?;
        return Ok(listing.uploads());
    }
    if call.query("versioning").is_some() {
        bucket.require(call, "buckets.get")?;
        let status = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>";
        return Ok(Reply::new(200, status));
    }
    bucket.require(call, "objects.list")?;
    let is_version_2 = call.query("list-type") == Some("2");
    match call.query("versions") {
        Some(_) if !is_version_2 => Ok(listing.generations()),
        None if is_version_2 && call.query("marker").is_none() => Ok(listing.objects()),
        _ => refuse(400, "InvalidArgument", "The model does not have this kind of listing."),
    }
}

struct Listing<'a> {
    bucket: &'a Bucket,
    call: &'a Call<'a>,
}

/// An object, or a common prefix if `object` is `None`.
struct Entry<'a> {
    key: &'a str,
    object: Option<&'a Object>,
}

impl<'a> Listing<'a> {
    fn objects(&self) -> Reply {
        let token = self.call.query("continuation-token");
        let token = token.map(|token| String::from_utf8(BASE64_STANDARD.decode(token).unwrap()));
        let token = token.map(Result::unwrap);
        let after = token.as_deref().or(self.call.query("start-after")).unwrap_or("");
        let mut entries = self.entries(false);
        entries.retain(|entry| entry.key > after);

        let is_truncated = self.truncate(&mut entries);
        let mut body = self.format_entries("Contents", &entries);
        if is_truncated {
            let token = BASE64_STANDARD.encode(entries.last().unwrap().key);
            body += &element("NextContinuationToken", token);
        }
        self.document("ListBucketResult", is_truncated, &body)
    }

    fn generations(&self) -> Reply {
        let marker = self.call.query("marker").unwrap_or("");
        let generation = self.call.query("generation-marker");
        let generation = generation.map_or(u64::MAX, |text| text.parse().unwrap());
        let mut entries = self.entries(true);
        entries.retain(|entry| {
            (entry.key, entry.object.map_or(0, |object| object.generation)) > (marker, generation)
        });

        let is_truncated = self.truncate(&mut entries);
        let mut body = self.format_entries("Version", &entries);
        if is_truncated {
            let last = entries.last().unwrap();
            body += &self.key_element("NextMarker", last.key);
            if let Some(object) = last.object {
                body += &element("NextGenerationMarker", object.generation);
            }
        }
        self.document("ListBucketResult", is_truncated, &body)
    }

    fn uploads(&self) -> Reply {
        let prefix = self.call.query("prefix").unwrap_or("");
        let key_marker = self.call.query("key-marker").unwrap_or("");
        let id_marker = self.call.query("upload-id-marker").unwrap_or("");
        let mut uploads = Vec::new();
        for (id, upload) in &self.bucket.uploads {
            let position = (upload.key.as_str(), id.as_str());
            if upload.key.starts_with(prefix) && position > (key_marker, id_marker) {
                uploads.push(position);
            }
        }
        uploads.sort();

        let is_truncated = self.truncate(&mut uploads);
        let mut body = String::new();
        for (key, id) in uploads {
            let key = self.key_element("Key", key);
            body += &format!("<Upload>{key}{}</Upload>", element("UploadId", id));
        }
        self.document("ListMultipartUploadsResult", is_truncated, &body)
    }

    /// Returns everything that the prefix and the delimiter select, in order.
    fn entries(&self, with_old_generations: bool) -> Vec<Entry<'a>> {
        let prefix = self.call.query("prefix").unwrap_or("");
        let is_delimited = self.call.query("delimiter").is_some();
        let mut entries: Vec<Entry> = Vec::new();
        for (key, history) in &self.bucket.objects {
            let Some(rest) = key.strip_prefix(prefix) else { continue };
            for object in history {
                if object.ended.is_some() && !with_old_generations {
                    continue;
                }
                if is_delimited && let Some(slash) = rest.find('/') {
                    let folder = &key[..=prefix.len() + slash];
                    if entries.last().is_none_or(|last| last.key != folder) {
                        entries.push(Entry { key: folder, object: None });
                    }
                } else {
                    entries.push(Entry { key, object: Some(object) });
                }
            }
        }
        entries
    }

    /// Cuts `entries` to one page, and returns whether there were more.
    fn truncate<T>(&self, entries: &mut Vec<T>) -> bool {
        let requested = self.call.query("max-keys").map_or(usize::MAX, |max| max.parse().unwrap());
        let limit = requested.min(self.bucket.page_size.unwrap_or(DEFAULT_PAGE_SIZE));
        let has_more = entries.len() > limit;
        entries.truncate(limit);
        has_more
    }

    /// As on GCS, an entry has no storage class.
    fn format_entries(&self, name: &str, entries: &[Entry]) -> String {
        let mut objects = String::new();
        let mut prefixes = String::new();
        for entry in entries {
            let Some(object) = entry.object else {
                let prefix = self.key_element("Prefix", entry.key);
                prefixes += &format!("<CommonPrefixes>{prefix}</CommonPrefixes>");
                continue;
            };
            let mut fields = self.key_element("Key", entry.key);
            fields += &element("Generation", object.generation);
            fields += &element("LastModified", format_time(object.created));
            fields += &element("Size", object.content.len());
            if name == "Version" {
                let ended = object.ended.map(format_time).unwrap_or_default();
                fields += &element("IsLatest", object.ended.is_none());
                fields += &element("DeletedTime", ended);
            }
            objects += &format!("<{name}>{fields}</{name}>");
        }
        objects + &prefixes
    }

    fn encodes_keys(&self) -> bool {
        self.call.query("encoding-type") == Some("url")
    }

    fn key_element(&self, name: &str, key: &str) -> String {
        if self.encodes_keys() {
            return element(name, utf8_percent_encode(key, NON_ALPHANUMERIC));
        }
        element(name, key)
    }

    fn document(&self, root: &str, is_truncated: bool, body: &str) -> Reply {
        let mut head = element("IsTruncated", is_truncated);
        if self.encodes_keys() && self.bucket.echoes_encoding_type {
            head += &element("EncodingType", "url");
        }
        Reply::new(
            200,
            format!("<?xml version='1.0' encoding='UTF-8'?><{root}>{head}{body}</{root}>"),
        )
    }
}

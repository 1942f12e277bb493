//! Converts an object's content headers and user metadata to and from HTTP headers.

use wharf_core::{Error, Metadata, Properties, Result};
use wharf_net::http::{Response, encode};
use wharf_store_util::source_time;

use crate::write_id::{self, Storage};
use crate::{Dialect, Request, WriteId, encoded_words, foreign_time};

/// The metadata names that Wharf itself stores.
const RESERVED_NAMES: [&str; 2] = [write_id::METADATA_NAME, source_time::NAME];

/// Reads an object's properties from a `GET` or `HEAD` response.
pub(crate) fn from_headers<D: Dialect>(dialect: &D, response: &Response) -> Properties {
    let non_empty_header = |name| {
        let value = response.headers().get(name)?;
        if value.is_empty() { None } else { Some(header_text(value.as_bytes())) }
    };
    let mut properties = Properties::default();
    properties.content_type = non_empty_header("content-type");
    properties.content_encoding = non_empty_header("content-encoding");
    properties.content_language = non_empty_header("content-language");
    properties.content_disposition = non_empty_header("content-disposition");
    properties.cache_control = non_empty_header("cache-control");

    for (header, value) in response.headers() {
        let Some(name) = header.as_str().strip_prefix(D::METADATA_PREFIX) else { continue };
        if name == write_id::METADATA_NAME {
            continue;
        }
        let value = header_text(value.as_bytes());
        if name == source_time::NAME {
            properties.source_modified = source_time::from_text(&value);
        } else {
            let name = dialect.decode_metadata_name(name);
            properties.metadata.insert(name, encoded_words::decode(&value));
        }
    }

    let other_tools_time =
        properties.metadata.get(foreign_time::NAME).and_then(|text| foreign_time::parse(text));
    if properties.source_modified.is_none() {
        properties.source_modified = other_tools_time;
    } else if properties.source_modified == other_tools_time {
        // Wharf wrote both entries, so this one is not the user's.
        properties.metadata.remove(foreign_time::NAME);
    }
    properties
}

/// Decodes a header value. Some servers send UTF-8, and others send Latin-1.
fn header_text(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

/// Sets `Content-Type` and the other content headers, each with `prefix` before its name.
pub fn with_content_headers(
    mut request: Request,
    prefix: &str,
    properties: &Properties,
) -> Result<Request> {
    let disposition = properties.content_disposition.as_deref().map(ascii_disposition);
    let headers = [
        ("content-type", &properties.content_type),
        ("content-encoding", &properties.content_encoding),
        ("content-language", &properties.content_language),
        ("content-disposition", &disposition),
        ("cache-control", &properties.cache_control),
    ];
    for (name, value) in headers {
        if let Some(value) = value {
            request = request.header(&format!("{prefix}{name}"), value)?;
        }
    }
    Ok(request)
}

/// Rewrites the non-ASCII parameters of a `Content-Disposition` in an equivalent ASCII form.
///
/// `filename="ö"` becomes `filename*=UTF-8''%C3%B6`. See <https://www.rfc-editor.org/rfc/rfc8187>.
fn ascii_disposition(disposition: &str) -> String {
    let mut in_quotes = false;
    let is_separator = |c| {
        if c == '"' {
            in_quotes = !in_quotes;
        }
        c == ';' && !in_quotes
    };
    let mut parameters = Vec::new();
    for parameter in disposition.split(is_separator) {
        match parameter.split_once('=') {
            Some((name, value)) if !parameter.is_ascii() => {
                // If the header already has the encoded form, this parameter is redundant.
                if !disposition.contains(&format!("{name}*=")) {
                    let value = encode(value.trim_matches('"'));
                    parameters.push(format!("{name}*=UTF-8''{value}"));
                }
            }
            _ => parameters.push(parameter.to_owned()),
        }
    }
    parameters.join(";")
}

/// Converts the metadata in `properties` to its stored form, and adds Wharf's own entries.
///
/// Each name is lower-cased and passed to `encode_name`, which returns `None` if the service does not
/// allow it. Non-ASCII values become RFC 2047 encoded words.
///
/// # Errors
///
/// Returns `InvalidInput` for an entry that would not be read back unchanged, and for metadata that
/// exceeds `max_bytes`.
pub fn encode_metadata<D: Dialect>(
    properties: &Properties,
    write_id: &WriteId,
    max_bytes: usize,
    encode_name: impl Fn(&str) -> Option<String>,
) -> Result<Metadata> {
    let mut stored = encode_user_metadata(&properties.metadata, encode_name)?;
    if write_id.storage == Storage::Required {
        stored.insert(write_id::METADATA_NAME.to_owned(), write_id.as_str().to_owned());
    }
    let mut size: usize = stored.iter().map(|(name, value)| name.len() + value.len()).sum();
    if size > max_bytes {
        return Err(Error::invalid_input(format!(
            "the encoded metadata is {size} bytes, but the service allows at most {max_bytes}"
        )));
    }

    let users_time = stored.get(foreign_time::NAME).cloned();
    // The remaining entries are optional, so they must not push a write over the limit.
    let mut insert_if_room = |name: &str, value: String| {
        let new_size = size + name.len() + value.len();
        if new_size <= max_bytes {
            size = new_size;
            stored.insert(name.to_owned(), value);
        }
        new_size <= max_bytes
    };
    if write_id.storage == Storage::BestEffort {
        insert_if_room(write_id::METADATA_NAME, write_id.as_str().to_owned());
    }
    if let Some(time) = properties.source_modified {
        match users_time {
            // The time is already there. A second entry would hide the user's.
            Some(text) if foreign_time::parse(&text) == Some(time) => {}
            Some(_) => {
                insert_if_room(source_time::NAME, source_time::to_text(time));
            }
            None => {
                if insert_if_room(source_time::NAME, source_time::to_text(time))
                    && let Some(text) = foreign_time::format(time, D::TIME_FORMAT)
                {
                    insert_if_room(foreign_time::NAME, text);
                }
            }
        }
    }
    Ok(stored)
}

fn encode_user_metadata(
    metadata: &Metadata,
    encode_name: impl Fn(&str) -> Option<String>,
) -> Result<Metadata> {
    let mut stored = Metadata::new();
    for (name, value) in metadata {
        let invalid = |reason: &str| {
            Error::invalid_input(format!("the metadata {name:?} cannot be stored: {reason}"))
        };
        if name.contains(char::is_control) || value.contains(char::is_control) {
            return Err(invalid("it contains a line break or another control character"));
        }
        if value.trim() != value {
            return Err(invalid("its value starts or ends with a space, which HTTP would drop"));
        }
        if encoded_words::decode(value) != *value {
            return Err(invalid(
                "its value is an RFC 2047 encoded word, which a read would decode",
            ));
        }
        let lower_case = name.to_ascii_lowercase();
        let is_allowed = !lower_case.is_empty() && !RESERVED_NAMES.contains(&lower_case.as_str());
        let stored_name = match encode_name(&lower_case) {
            Some(stored_name) if is_allowed => stored_name,
            _ => return Err(invalid("the name is reserved, or the service does not allow it")),
        };
        if stored.insert(stored_name, encoded_words::encode(value)).is_some() {
            return Err(invalid("another name differs from it only in case"));
        }
    }
    Ok(stored)
}

/// The name encoder for [`encode_metadata`] on a service that stores any valid header name unchanged.
pub fn valid_header_name(name: &str) -> Option<String> {
    if http::HeaderName::try_from(name).is_ok() { Some(name.to_owned()) } else { None }
}

/// Sets one header for each entry of `stored`, which comes from [`encode_metadata`].
pub fn with_metadata<D: Dialect>(mut request: Request, stored: &Metadata) -> Result<Request> {
    for (name, value) in stored {
        request = request.header(&format!("{}{name}", D::METADATA_PREFIX), value)?;
    }
    Ok(request)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disposition_becomes_ascii_without_changing_its_meaning() {
        let cases = [
            ("attachment; filename=\"a;b.pdf\"", "attachment; filename=\"a;b.pdf\""),
            (
                "attachment; filename=\"Malmö; 1.pdf\"; size=1",
                "attachment; filename*=UTF-8''Malm%C3%B6%3B%201.pdf; size=1",
            ),
            ("inline; filename=ö; filename*=UTF-8''%C3%B6", "inline; filename*=UTF-8''%C3%B6"),
        ];
        for (stored, sent) in cases {
            assert_eq!(ascii_disposition(stored), sent);
        }
    }
}

//! Reads the few fields of an X.509 certificate that rustls does not expose.
//!
//! The layout is in <https://www.rfc-editor.org/rfc/rfc5280#section-4.1>.

use std::time::Duration;

use chrono::NaiveDateTime;
use rustls::pki_types::UnixTime;

const UTC_TIME: u8 = 0x17;
const GENERALIZED_TIME: u8 = 0x18;
const VERSION: u8 = 0xa0;
const EXTENSIONS: u8 = 0xa3;
/// In the first byte of a length, this bit means that the others count the length's bytes.
const LONG_LENGTH: u8 = 0x80;

/// The object identifier 2.5.4.3.
const COMMON_NAME: &[u8] = &[0x55, 0x04, 0x03];
/// The object identifier 2.5.29.17.
const SUBJECT_ALT_NAME: &[u8] = &[0x55, 0x1d, 0x11];

pub(super) struct Certificate<'a> {
    /// Whether the issuer and the subject have the same name.
    pub is_self_issued: bool,
    pub not_before: UnixTime,
    pub not_after: UnixTime,
    pub common_name: Option<&'a str>,
    pub has_alternative_names: bool,
}

impl<'a> Certificate<'a> {
    /// Returns `None` if `der` is not a certificate.
    pub fn parse(der: &'a [u8]) -> Option<Self> {
        let certificate = *elements(der)?.first()?;
        let signed_part = *certificate.children()?.first()?;
        let mut fields = signed_part.children()?;
        fields.retain(|field| field.tag != VERSION);
        let [_serial, _algorithm, issuer, validity, subject, _key, optional @ ..] = &fields[..]
        else {
            return None;
        };
        let [not_before, not_after] = validity.children()?[..] else { return None };

        let mut extensions = Vec::new();
        if let Some(wrapper) = optional.iter().find(|field| field.tag == EXTENSIONS) {
            extensions = wrapper.children()?.first()?.children()?;
        }
        let mut attributes = Vec::new();
        for set in subject.children()? {
            attributes.extend(set.children()?);
        }
        let common_name = find_value(&attributes, COMMON_NAME);
        Some(Self {
            is_self_issued: issuer.content == subject.content,
            not_before: parse_time(not_before)?,
            not_after: parse_time(not_after)?,
            common_name: common_name.and_then(|name| str::from_utf8(name).ok()),
            has_alternative_names: find_value(&extensions, SUBJECT_ALT_NAME).is_some(),
        })
    }
}

/// One value in DER, the encoding of certificates.
#[derive(Clone, Copy)]
struct Element<'a> {
    tag: u8,
    content: &'a [u8],
}

impl<'a> Element<'a> {
    fn children(self) -> Option<Vec<Element<'a>>> {
        elements(self.content)
    }
}

/// Splits `bytes` into elements, each of which is a tag, a length and the content.
fn elements(mut bytes: &[u8]) -> Option<Vec<Element<'_>>> {
    let mut elements = Vec::new();
    while !bytes.is_empty() {
        let (&[tag, first_length_byte], mut rest) = bytes.split_first_chunk()?;
        let mut length = usize::from(first_length_byte);
        if first_length_byte >= LONG_LENGTH {
            let digits = rest.split_off(..usize::from(first_length_byte - LONG_LENGTH))?;
            length = 0;
            for digit in digits {
                length = length.checked_mul(256)? + usize::from(*digit);
            }
        }
        let content = rest.split_off(..length)?;
        elements.push(Element { tag, content });
        bytes = rest;
    }
    Some(elements)
}

/// Searches `entries`, each of which starts with an object identifier and ends with a value.
fn find_value<'a>(entries: &[Element<'a>], identifier: &[u8]) -> Option<&'a [u8]> {
    for entry in entries {
        if let [first, .., value] = entry.children()?[..]
            && first.content == identifier
        {
            return Some(value.content);
        }
    }
    None
}

/// A time before 1970 becomes 1970, which is just as much in the past.
fn parse_time(time: Element) -> Option<UnixTime> {
    let text = str::from_utf8(time.content).ok()?;
    // A year of two digits lies between 1950 and 2049.
    let century = match time.tag {
        UTC_TIME if text < "50" => "20",
        UTC_TIME => "19",
        GENERALIZED_TIME => "",
        _ => return None,
    };
    let time = NaiveDateTime::parse_from_str(&format!("{century}{text}"), "%Y%m%d%H%M%SZ").ok()?;
    let seconds = u64::try_from(time.and_utc().timestamp()).unwrap_or(0);
    Some(UnixTime::since_unix_epoch(Duration::from_secs(seconds)))
}

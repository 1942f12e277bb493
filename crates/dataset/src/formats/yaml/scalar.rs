//! What a scalar means in YAML 1.1.

use std::ops::Range;

use base64::Engine;
use saphyr_parser::{ScalarStyle, Tag};

use crate::{Number, Time, Value};

pub(super) fn unknown(tag: &Tag) -> String {
    format!("the tag `{}` is not plain data", tag.suffix)
}

pub(super) fn read(text: &str, style: ScalarStyle, tag: Option<&Tag>) -> Result<Value, String> {
    let Some(tag) = tag else {
        return Ok(if style == ScalarStyle::Plain { resolve(text) } else { text.into() });
    };
    let value = match (tag.is_yaml_core_schema(), tag.suffix.as_str(), resolve(text)) {
        (true, "str", _) => Some(text.into()),
        (true, "binary", _) => {
            let bytes = base64::engine::general_purpose::STANDARD
                .decode(text.split_whitespace().collect::<String>());
            bytes.ok().map(|bytes| Value::Bytes(bytes.into()))
        }
        (true, "int" | "float", value @ Value::Number(_))
        | (true, "bool", value @ Value::Bool(_))
        | (true, "null", value @ Value::Null) => Some(value),
        (true, "float", _) => Number::parse_loosely(text).map(Value::from),
        (true, "timestamp", value) => Some(value),
        (true, "int" | "bool" | "null", _) => None,
        _ => return Err(unknown(tag)),
    };
    value.ok_or_else(|| format!("{text:?} is no `{}`", tag.suffix))
}

pub(super) fn resolve(text: &str) -> Value {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "yes" | "Yes" | "YES" | "true" | "True" | "TRUE" | "on" | "On" | "ON" => true.into(),
        "no" | "No" | "NO" | "false" | "False" | "FALSE" | "off" | "Off" | "OFF" => false.into(),
        ".nan" | ".NaN" | ".NAN" => f64::NAN.into(),
        _ => number(text)
            .map(Value::from)
            .or_else(|| Time::parse(text).map(Value::from))
            .unwrap_or_else(|| text.into()),
    }
}

fn number(text: &str) -> Option<Number> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let signed = |digits: &str| {
        Number::parse_loosely(&[&text[..text.len() - unsigned.len()], digits].concat())
    };
    if [".inf", ".Inf", ".INF"].contains(&unsigned) {
        return signed("inf");
    }
    let digits = unsigned
        .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        .then(|| unsigned.replace('_', ""))?;
    let in_base = |digits: &str, base| {
        u128::from_str_radix(digits, base).ok().filter(|_| !digits.starts_with('+'))
    };
    if let Some((first, rest)) = digits.split_once(':') {
        let (rest, fraction) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
        let first =
            in_base(first, 10).filter(|_| !first.starts_with('0') || !fraction.is_empty())?;
        let sum = rest.split(':').try_fold(first, |sum, part| {
            sum.checked_mul(60)?
                .checked_add(in_base(part, 10).filter(|n| *n < 60 && part.len() <= 2)?)
        })?;
        return signed(&format!("{sum}{fraction}"));
    }
    let whole = match digits.split_at_checked(2).unwrap_or((&digits, "")) {
        ("0x", hex) => in_base(hex, 16),
        ("0b", binary) => in_base(binary, 2),
        // An exponent needs a point before it and a sign.
        _ if digits.contains(['e', 'E'])
            && !(digits.contains('.') && digits.contains(['+', '-'])) =>
        {
            None
        }
        _ if digits.starts_with('0') && !digits.contains('.') => in_base(&digits, 8),
        _ => return signed(&digits),
    };
    signed(&whole?.to_string())
}

/// Where a scalar's own text lies. The parser's span may run on over spaces and a comment.
pub(super) fn extent(text: &str, span: Range<usize>, style: ScalarStyle) -> Range<usize> {
    let own = &text[span.start..span.end.max(span.start)];
    let quote = match style {
        ScalarStyle::SingleQuoted => b'\'',
        ScalarStyle::DoubleQuoted => b'"',
        ScalarStyle::Plain => return span.start..span.start + own.trim_end().len(),
        _ => {
            let header = text[..span.start].trim_end().rfind(['|', '>']).unwrap_or(span.start);
            return header..text[..span.start + own.len()].trim_end().len();
        }
    };
    let (bytes, mut at) = (own.as_bytes(), 1);
    while at < bytes.len() {
        match (bytes[at], bytes.get(at + 1)) {
            (b'\\', _) if quote == b'"' => at += 2,
            (b'\'', Some(b'\'')) if quote == b'\'' => at += 2,
            (byte, _) if byte == quote => return span.start..span.start + at + 1,
            _ => at += 1,
        }
    }
    span
}

//! Parsers for argument values: sizes, rates, durations, times and byte ranges.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use chrono::DateTime;

pub fn size(text: &str) -> Result<u64, &'static str> {
    wharf::parse_size(text).ok_or("expected a size above zero, such as 512KiB, 16MiB or 1.5GiB")
}

/// Parses a size per second. The `/s` is optional.
pub fn rate(text: &str) -> Result<u64, &'static str> {
    let size = text.strip_suffix("/s").unwrap_or(text);
    wharf::parse_size(size).ok_or("expected bytes per second, such as 500KiB or 10MiB")
}

/// Parses a number with an optional unit, which defaults to seconds.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a number of seconds, or a duration such as 15m, 2h or 7d";
    const SECONDS_PER_UNIT: [(char, f64); 4] =
        [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86_400.0)];

    let (number, unit_seconds) = SECONDS_PER_UNIT
        .into_iter()
        .find_map(|(suffix, seconds)| Some((text.strip_suffix(suffix)?, seconds)))
        .unwrap_or((text, 1.0));
    let number: f64 = number.parse().map_err(|_| EXPECTED)?;
    Duration::try_from_secs_f64(number * unit_seconds).map_err(|_| EXPECTED)
}

/// Parses an RFC 3339 time, a date, which means its start in UTC, or a duration before now.
///
/// A time of day needs its time zone, because a wrong guess would silently select other files.
pub fn time(text: &str) -> Result<SystemTime, &'static str> {
    const EXPECTED: &str = "expected a time with its zone, such as 2026-03-01T12:00:00Z, \
                            a date such as 2026-03-01, or an age such as 2h or 7d";
    for candidate in [text, &format!("{text}T00:00:00Z")] {
        if let Ok(time) = DateTime::parse_from_rfc3339(candidate) {
            return Ok(time.into());
        }
    }
    // A bare number could be a year or a Unix time, so an age needs its unit.
    if !text.ends_with(['s', 'm', 'h', 'd']) {
        return Err(EXPECTED);
    }
    let age = duration(text).map_err(|_| EXPECTED)?;
    SystemTime::now().checked_sub(age).ok_or(EXPECTED)
}

/// Parses `A..B`, where either offset can be omitted.
pub fn range(text: &str) -> Result<Range<u64>, &'static str> {
    const EXPECTED: &str = "expected byte offsets such as 0..1024, 1024.. or ..1024";

    let (start, end) = text.split_once("..").ok_or(EXPECTED)?;
    let start = if start.is_empty() { 0 } else { start.parse().map_err(|_| EXPECTED)? };
    let end = if end.is_empty() { u64::MAX } else { end.parse().map_err(|_| EXPECTED)? };
    if end < start {
        return Err("the range ends before it starts; B is an offset, not a length");
    }
    Ok(start..end)
}

//! Reads and writes `mtime`, the metadata entry in which rclone and s3fs keep a file's time.
//!
//! See "Modification times" at <https://rclone.org/s3/> and <https://rclone.org/azureblob/>.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, SecondsFormat};
use wharf_store_util::source_time;

pub(crate) const NAME: &str = "mtime";

/// The start of the year 10000. A larger number is not in seconds, so it is not one of these times.
const MAX_SECONDS: u64 = 253_402_300_800;
const FRACTION_DIGITS: usize = 9;

/// How rclone formats the time on a service.
#[derive(Clone, Copy, Debug)]
pub enum TimeFormat {
    /// Seconds since 1970, with a fraction.
    Seconds,
    /// RFC 3339, such as `2026-01-02T03:04:05.5Z`.
    Rfc3339,
}

/// Formats `time`. Returns `None` if it is before 1970 or after 9999.
pub(crate) fn format(time: SystemTime, format: TimeFormat) -> Option<String> {
    let since_epoch = time.duration_since(UNIX_EPOCH).ok()?;
    if since_epoch.as_secs() >= MAX_SECONDS {
        return None;
    }
    match format {
        TimeFormat::Seconds => Some(source_time::to_text(time)),
        TimeFormat::Rfc3339 => {
            let seconds = i64::try_from(since_epoch.as_secs()).ok()?;
            let time = DateTime::from_timestamp(seconds, since_epoch.subsec_nanos())?;
            Some(time.to_rfc3339_opts(SecondsFormat::Nanos, true))
        }
    }
}

/// Parses either format, because an entry keeps its format when it is copied between clouds.
pub(crate) fn parse(text: &str) -> Option<SystemTime> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Some(time.into());
    }
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let seconds = seconds.parse().ok().filter(|seconds| *seconds < MAX_SECONDS)?;
    let nanos = format!("{fraction:0<FRACTION_DIGITS$.FRACTION_DIGITS$}").parse().ok()?;
    UNIX_EPOCH.checked_add(Duration::new(seconds, nanos))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_times_of_other_tools_and_nothing_else() {
        let time = UNIX_EPOCH + Duration::from_millis(1_700_000_000_500);
        for text in ["1700000000.5", "1700000000.5000000001", "2023-11-14T23:13:20.5+01:00"] {
            assert_eq!(parse(text), Some(time), "{text}");
        }
        assert_eq!(parse("7"), Some(UNIX_EPOCH + Duration::from_secs(7)));
        for text in ["", "yesterday", "1700000000500", "1.-5", "1e9"] {
            assert_eq!(parse(text), None, "{text}");
        }
        for style in [TimeFormat::Seconds, TimeFormat::Rfc3339] {
            assert_eq!(parse(&format(time, style).unwrap()), Some(time));
        }
    }
}

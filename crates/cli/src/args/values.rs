//! Numbers with units.

use std::time::Duration;

/// The number that `text` starts with, and the rest in lower case.
fn split(text: &str) -> Option<(f64, String)> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    Some((number.parse().ok()?, unit.trim().to_ascii_lowercase()))
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = split(text).and_then(|(number, unit)| {
        let unit: u64 = match &*unit {
            "" | "b" => 1,
            "k" | "kib" => 1 << 10,
            "m" | "mib" => 1 << 20,
            "g" | "gib" => 1 << 30,
            "t" | "tib" => 1 << 40,
            "kb" => 1_000,
            "mb" => 1_000_000,
            "gb" => 1_000_000_000,
            "tb" => 1_000_000_000_000,
            _ => return None,
        };
        Some(number * unit as f64)
    });
    let bytes = bytes.filter(|bytes| (1.0..u64::MAX as f64).contains(bytes));
    bytes
        .map(|bytes| bytes as u64)
        .ok_or("expected a size above zero, such as 512KiB, 16MiB or 1.5GiB")
}

pub fn rate(text: &str) -> Result<u64, &'static str> {
    size(text.strip_suffix("/s").unwrap_or(text))
        .map_err(|_| "expected bytes a second, such as 500KiB or 10MiB")
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let time = split(text).and_then(|(number, unit)| {
        let units = [("", 1.0), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0)];
        Duration::try_from_secs_f64(number * units.iter().find(|known| known.0 == unit)?.1).ok()
    });
    time.ok_or("expected a number of seconds, or a time such as 15m, 2h or 7d")
}

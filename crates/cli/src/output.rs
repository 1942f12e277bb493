//! Prints data and messages, and formats the values in them.
//!
//! A stored name can contain anything, so control characters are escaped before they reach a terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};
use wharf::{Report, Stat, format_size};

use crate::stdio::Stdout;

/// Buffered standard output. On a terminal, each line is escaped and flushed at once.
pub struct Output {
    writer: BufWriter<Stdout>,
    is_terminal: bool,
}

impl Output {
    pub fn new() -> Self {
        Self { writer: BufWriter::new(Stdout::new()), is_terminal: io::stdout().is_terminal() }
    }

    pub fn line(&mut self, line: impl Display) -> io::Result<()> {
        if self.is_terminal {
            writeln!(self.writer, "{}", escape_controls(&line.to_string()))?;
            return self.flush();
        }
        writeln!(self.writer, "{line}")
    }

    /// Writes a line that need not be UTF-8. It is only altered if the output is a terminal.
    pub fn raw_line(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_terminal {
            return self.line(String::from_utf8_lossy(bytes));
        }
        self.writer.write_all(bytes)?;
        self.writer.write_all(b"\n")
    }

    /// Writes bytes unaltered, with no line ending.
    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Escapes the characters that a terminal would act on. The escapes are JSON's, so that a line of
/// JSON keeps its meaning.
pub fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(needs_escape) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' => escaped.push_str("\\n"),
            '\t' => escaped.push_str("\\t"),
            c if needs_escape(c) => escaped.push_str(&format!("\\u{:04x}", u32::from(c))),
            c => escaped.push(c),
        }
    }
    escaped.into()
}

fn needs_escape(c: char) -> bool {
    // These reorder the text around them, so they can make one name look like another.
    let is_bidi_control = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_control() || is_bidi_control
}

/// Prints one line on standard error. A failure is ignored, since there is nowhere to report it.
pub fn print_status(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", escape_controls(&line.to_string()));
}

/// Prints an error or warning on standard error, prefixed with the program's name.
pub fn print_error(message: impl Display) {
    print_status(format_args!("wharf: {message}"));
}

/// Returns `1 file` or `2 files`.
pub fn pluralize(count: u64, noun: &str) -> String {
    let suffix = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{suffix}")
}

/// Formats what a job completed, as in `5 files (20.1 MiB)`.
pub fn format_completed(report: &Report) -> String {
    format!("{} ({})", pluralize(report.completed(), "file"), format_size(report.bytes()))
}

/// Formats a time as RFC 3339 in UTC, to the second. Returns `None` if it is unknown or out of range.
pub fn format_time(time: Option<SystemTime>) -> Option<String> {
    let seconds = match time?.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => i64::try_from(after.as_secs()).ok()?,
        Err(before) => -i64::try_from(before.duration().as_secs()).ok()?,
    };
    let time = DateTime::<Utc>::from_timestamp(seconds, 0)?;
    Some(time.to_rfc3339_opts(SecondsFormat::Secs, true))
}

/// Returns `path`, with a trailing `/` if it is a directory.
pub fn format_path(path: &str, stat: &Stat) -> String {
    let suffix = if stat.is_dir() { "/" } else { "" };
    format!("{path}{suffix}")
}

/// Returns the JSON fields that `ls` and `stat` have in common.
pub fn entry_json(path: &str, stat: &Stat) -> Value {
    json!({
        "path": format_path(path, stat),
        "kind": if stat.is_dir() { "dir" } else { "file" },
        "size": stat.size(),
        "modified": format_time(stat.modified()),
        "storage_class": stat.storage_class(),
    })
}

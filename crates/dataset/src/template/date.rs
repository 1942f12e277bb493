//! The units of a date placeholder.

use chrono::{Datelike, NaiveDate, NaiveDateTime, Timelike};
use wharf_core::{Error, Result};

use crate::value::Precision;
use crate::{Time, Value};

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// The year, month, day, hour, minute, second, microsecond and day of the year, as far as they are known.
pub(super) type Parts = [Option<u32>; 8];

/// One `%` directive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    letter: char,
    pub part: usize,
    width: usize,
    is_padded: bool,
}

impl Unit {
    pub fn new(letter: char, is_padded: bool) -> Result<Self> {
        let (part, width) = match letter {
            'Y' => (0, 4),
            'y' => (0, 2),
            'm' | 'b' | 'B' => (1, 2),
            'd' => (2, 2),
            'H' => (3, 2),
            'M' => (4, 2),
            'S' => (5, 2),
            'f' => (6, 6),
            'j' => (7, 3),
            _ => {
                return Err(Error::invalid_input(format!("`%{letter}` is not known in a date"))
                    .with_hint("use %Y %y %m %b %B %d %j %H %M %S %f %F or %T"));
            }
        };
        Ok(Self { letter, part, width, is_padded })
    }

    pub fn is_clock(self) -> bool {
        (3..=6).contains(&self.part)
    }

    pub fn render(self, value: u32) -> String {
        let month = MONTHS.get((value as usize).wrapping_sub(1)).unwrap_or(&"???");
        let width = if self.is_padded { self.width } else { 0 };
        match self.letter {
            'b' => month[..3].to_owned(),
            'B' => (*month).to_owned(),
            'y' => format!("{:0width$}", value % 100),
            _ => format!("{value:0width$}"),
        }
    }

    /// The values that `text` may start with. Each has just one spelling.
    pub fn candidates(self, text: &str) -> Vec<u32> {
        let digits = |length| text.get(..length)?.parse::<u32>().ok();
        match self.letter {
            'b' | 'B' => (1..=12).collect(),
            'y' => (1..=2)
                .rev()
                .filter_map(digits)
                .map(|year| year + if year < 69 { 2000 } else { 1900 })
                .collect(),
            _ => (1..=self.width).rev().filter_map(digits).collect(),
        }
    }
}

pub(super) fn parts(moment: NaiveDateTime) -> Parts {
    let (date, time) = (moment.date(), moment.time());
    [
        date.year() as u32,
        date.month(),
        date.day(),
        time.hour(),
        time.minute(),
        time.second(),
        time.nanosecond() / 1000,
        date.ordinal(),
    ]
    .map(Some)
}

/// What is not known is that of 1900-01-01 at midnight, as in Python.
pub(super) fn assemble(known: &Parts, has_clock: bool) -> Option<Value> {
    let part = |index: usize, usual| known[index].unwrap_or(usual);
    let date = match known[7] {
        Some(ordinal) => NaiveDate::from_yo_opt(part(0, 1900) as i32, ordinal),
        None => NaiveDate::from_ymd_opt(part(0, 1900) as i32, part(1, 1), part(2, 1)),
    };
    let moment = date?.and_hms_micro_opt(part(3, 0), part(4, 0), part(5, 0), part(6, 0))?;
    let agrees =
        known.iter().zip(parts(moment)).all(|(known, found)| known.is_none() || *known == found);
    value(moment, has_clock).filter(|_| agrees)
}

fn value(moment: NaiveDateTime, has_clock: bool) -> Option<Value> {
    let is_day = !has_clock && moment.time() == chrono::NaiveTime::MIN;
    Time::parse(&if is_day { moment.date().to_string() } else { moment.to_string() })
        .map(Value::Time)
}

/// A year or a month stands for its first day.
pub(super) fn coerce(text: &str, has_clock: bool) -> Option<Value> {
    let time =
        ["", "-01", "-01-01"].iter().find_map(|rest| Time::parse(&format!("{text}{rest}")))?;
    value(time.moment, has_clock).filter(|_| time.precision() != Precision::Zoned)
}

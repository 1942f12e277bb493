//! Putting values into a template.

use wharf_core::{Error, Path, Result};

use super::matching::Bound;
use super::{Bindings, Piece, Spec, Template};
use crate::{Number, Row, Value};

/// How every name of one level starts, given what is known.
pub(crate) struct Start {
    pub text: String,
    /// What follows it if nothing is unknown: the extension, or nothing.
    pub end: Option<String>,
}

impl Template {
    pub(crate) fn path_for(&self, keys: &[Value]) -> Result<Path> {
        for (name, key) in self.names().zip(keys) {
            if key.as_str().is_some_and(|text| text.is_empty() || text.contains('/')) {
                return Err(Error::invalid_input(format!(
                    "`{name}` is {key}, and a part of a name cannot be empty or hold `/`"
                )));
            }
        }
        let text = self.fill(keys);
        let back = self.keys_in(&text);
        if back.as_deref() == Some(keys) {
            return Path::parse(text);
        }
        let shown =
            |keys: &[Value]| self.names().zip(keys.iter().cloned()).collect::<Row>().to_string();
        let back = back.map_or("no match".to_owned(), |back| shown(&back));
        Err(Error::invalid_input(format!(
            "{} gives the path {text:?}, which reads back as {back}",
            shown(keys)
        )))
    }

    /// The path for `row`, even if it says less than the values do, as a year says less than a day.
    pub(crate) fn render_loosely(&self, row: &Row) -> Option<Path> {
        Path::parse(self.fill(&self.keys_of(row).ok()?)).ok()
    }

    fn fill(&self, keys: &[Value]) -> String {
        let bindings = self.bind(&keys.iter().cloned().map(Some).collect::<Vec<_>>());
        self.pieces.iter().filter_map(|piece| render(piece, &bindings.0)).collect()
    }

    /// A number has many spellings, so it counts as known only if `spells_numbers`.
    pub(crate) fn start(&self, level: usize, bindings: &Bindings, spells_numbers: bool) -> Start {
        let mut text = String::new();
        for piece in self.segments().nth(level).unwrap_or_default() {
            match (piece, render(piece, &bindings.0)) {
                (Piece::Extension(_), end) => return Start { text, end },
                (Piece::Field(_, Spec::Number { .. }), _) if !spells_numbers => {
                    return Start { text, end: None };
                }
                (_, Some(known)) => text += &known,
                (_, None) => return Start { text, end: None },
            }
        }
        Start { text, end: Some(String::new()) }
    }
}

fn render(piece: &Piece, bound: &[Bound]) -> Option<String> {
    Some(match piece {
        Piece::Slash => "/".to_owned(),
        Piece::Literal(text) | Piece::Extension(text) => text.clone(),
        Piece::Field(field, spec) => match (*spec, &bound[*field].value) {
            (Spec::Date(unit), _) => unit.render(bound[*field].date[unit.part]?),
            (
                Spec::Number { style, has_plus, has_zeros, width, precision },
                Some(Value::Number(number)),
            ) => {
                let sign = if number.as_str().starts_with('-') {
                    "-"
                } else if has_plus {
                    "+"
                } else {
                    ""
                };
                let digits = digits(number, style, precision);
                let padding = width.saturating_sub(sign.len() + digits.len());
                if has_zeros {
                    [sign, &"0".repeat(padding), &digits].concat()
                } else {
                    [&" ".repeat(padding), sign, &digits].concat()
                }
            }
            (_, value) => value.as_ref()?.to_text(),
        },
    })
}

fn digits(number: &Number, style: char, precision: usize) -> String {
    let size = number.to_f64().abs();
    let scientific = |precision: usize| {
        let text = format!("{size:.precision$e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        (mantissa.to_owned(), exponent.parse::<i32>().unwrap_or(0))
    };
    let trimmed = |text: String| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text
        }
    };
    match style {
        'd' => number.as_str().trim_start_matches('-').to_owned(),
        _ if !size.is_finite() => size.to_string().to_lowercase(),
        'f' => format!("{size:.precision$}"),
        'e' => {
            let (mantissa, exponent) = scientific(precision);
            format!("{mantissa}e{exponent:+03}")
        }
        _ => {
            let last = precision.saturating_sub(1);
            match scientific(last) {
                (_, exponent) if (-4..=last as i32).contains(&exponent) => {
                    trimmed(format!("{size:.*}", (last as i32 - exponent) as usize))
                }
                (mantissa, exponent) => format!("{}e{exponent:+03}", trimmed(mantissa)),
            }
        }
    }
}

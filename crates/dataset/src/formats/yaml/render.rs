//! From a value to YAML that means the same in 1.1 and 1.2.

use super::scalar::resolve;
use crate::formats::json::base64;
use crate::formats::patch::{Node, Syntax, line_before};
use crate::{Number, Value};

/// A key longer than this must be marked as one.
const MAX_SIMPLE_KEY: usize = 1000;

fn text(text: &str) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || " _-./()".contains(c);
    let is_word = text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && !text.ends_with(' ')
        && text.chars().all(is_safe);
    if is_word && !["y", "Y", "n", "N"].contains(&text) && matches!(resolve(text), Value::Text(_)) {
        return text.to_owned();
    }
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        '\n' => "\\n".to_owned(),
        _ if character.is_control()
            || "\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(character) =>
        {
            format!("\\u{:04x}", u32::from(character))
        }
        _ => character.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn number(number: &Number) -> String {
    match number.as_str().split_once(['e', 'E']) {
        _ if !number.is_finite() => {
            number.as_str().replace("Infinity", ".inf").replace("NaN", ".nan")
        }
        Some((mantissa, exponent)) => {
            let point = if mantissa.contains('.') { "" } else { ".0" };
            format!(
                "{mantissa}{point}e{}{exponent}",
                if exponent.starts_with(['+', '-']) { "" } else { "+" }
            )
        }
        None => number.to_string(),
    }
}

/// On one line.
fn flow(value: &Value) -> String {
    match value {
        Value::Number(value) => number(value),
        Value::Text(value) => text(value),
        Value::Time(time) => time.to_string(),
        Value::Bytes(bytes) => format!("!!binary \"{}\"", base64(bytes)),
        Value::List(items) => {
            format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", "))
        }
        Value::Map(row) => format!(
            "{{{}}}",
            row.iter()
                .map(|(name, value)| format!("{}: {}", text(name), flow(value)))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        Value::Null | Value::Bool(_) => value.to_string(),
    }
}

fn is_block(value: &Value) -> bool {
    match value {
        Value::List(items) => !items.is_empty(),
        Value::Map(row) => !row.is_empty(),
        _ => false,
    }
}

/// Starts at `column`, where the caller already is.
pub(super) fn block(value: &Value, column: usize, newline: &str) -> String {
    let lines: Vec<_> = match value {
        Value::List(items) if is_block(value) => {
            items.iter().map(|item| format!("- {}", block(item, column + 2, newline))).collect()
        }
        Value::Map(row) if is_block(value) => {
            row.iter().map(|(name, value)| member(name, value, column, newline)).collect()
        }
        _ => return flow(value),
    };
    lines.join(&format!("{newline}{:column$}", ""))
}

fn member(name: &str, value: &Value, column: usize, newline: &str) -> String {
    let (name, margin) = (text(name), format!("{newline}{:column$}", ""));
    let name = if name.len() > MAX_SIMPLE_KEY { format!("? {name}{margin}") } else { name };
    let before = if is_block(value) { format!("{margin}  ") } else { " ".to_owned() };
    format!("{name}:{before}{}", block(value, column + 2, newline))
}

pub(super) struct InPlace<'a> {
    pub text: &'a str,
    pub newline: &'a str,
}

impl InPlace<'_> {
    /// What lies before the last child on its line, if `parent` is a block.
    fn lead(&self, parent: &Node) -> Option<&str> {
        let last = parent
            .children
            .last()
            .filter(|_| !self.text[parent.span.start..].starts_with(['[', '{']))?;
        Some(line_before(self.text, last.span.start))
    }
}

impl Syntax for InPlace<'_> {
    fn value(&self, value: &Value, at: &Node) -> String {
        match line_before(self.text, at.span.start) {
            "" if at.span.start == self.text.len() - self.text.trim_start().len() => {
                block(value, 0, self.newline)
            }
            before if before.ends_with([':', '-']) => format!(" {}", flow(value)),
            // A list may start in its key's own column, and nothing else may.
            before if before.trim().is_empty() && self.text[at.span.start..].starts_with('-') => {
                format!("  {}", flow(value))
            }
            _ => flow(value),
        }
    }

    fn child(&self, name: Option<&str>, value: &Value, parent: &Node) -> String {
        match (name, self.lead(parent)) {
            (Some(name), Some(lead)) => member(name, value, lead.len(), self.newline),
            (None, Some(lead)) => block(value, lead.len(), self.newline),
            (Some(name), None) => format!("{}: {}", text(name), flow(value)),
            (None, None) => flow(value),
        }
    }

    fn gap(&self, parent: &Node) -> String {
        let Some(lead) = self.lead(parent) else { return ", ".to_owned() };
        let is_list =
            parent.children.last().is_some_and(|last| last.span.start == last.value.span.start);
        let dash = lead.rfind('-').filter(|_| is_list).unwrap_or(lead.len());
        format!("{}{:dash$}{}", self.newline, "", &lead[dash..])
    }
}

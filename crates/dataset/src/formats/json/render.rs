//! From a value to JSON.

use base64::Engine;

use crate::formats::patch::{Node, Syntax, line_before};
use crate::{Row, Value};

#[derive(Clone, Copy)]
pub(crate) struct Style<'a> {
    /// The line end and one level of indentation, unless all goes on one line.
    lines: Option<(&'a str, &'a str)>,
    colon: &'a str,
    comma: &'a str,
    /// Whether all that is not ASCII is escaped, as Python does.
    is_ascii: bool,
}

pub(crate) fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

impl Style<'_> {
    pub const COMPACT: Style<'static> =
        Style { lines: None, colon: ":", comma: ",", is_ascii: false };
    pub const PRETTY: Style<'static> =
        Style { lines: Some(("\n", "  ")), colon: ": ", ..Self::COMPACT };

    /// `margin` is the indentation of the line that the value starts on.
    pub fn render(&self, value: &Value, margin: &str) -> String {
        let mut out = String::new();
        self.value(&mut out, value, margin);
        out
    }

    pub fn render_row(&self, row: &Row) -> String {
        let mut out = String::new();
        self.members(&mut out, "{}", row.iter().map(|(name, value)| (Some(name), value)), "");
        out
    }

    fn value(&self, out: &mut String, value: &Value, margin: &str) {
        match value {
            Value::Null => *out += "null",
            Value::Bool(truth) => *out += if *truth { "true" } else { "false" },
            Value::Number(number) => *out += number.as_str(),
            Value::Text(text) => self.string(out, text),
            Value::Time(time) => self.string(out, time.as_str()),
            Value::Bytes(bytes) => self.string(out, &base64(bytes)),
            Value::List(items) => {
                self.members(out, "[]", items.iter().map(|item| (None, item)), margin)
            }
            Value::Map(row) => {
                self.members(out, "{}", row.iter().map(|(name, value)| (Some(name), value)), margin)
            }
        }
    }

    fn members<'v>(
        &self,
        out: &mut String,
        brackets: &str,
        members: impl Iterator<Item = (Option<&'v str>, &'v Value)>,
        margin: &str,
    ) {
        let (newline, inner) = self
            .lines
            .map_or(("", String::new()), |(newline, step)| (newline, [margin, step].concat()));
        *out += &brackets[..1];
        let start = out.len();
        for (name, value) in members {
            out.extend([if out.len() > start { self.comma } else { "" }, newline, &inner]);
            self.member(out, name, value, &inner);
        }
        if out.len() > start && self.lines.is_some() {
            out.extend([newline, margin]);
        }
        *out += &brackets[1..];
    }

    fn member(&self, out: &mut String, name: Option<&str>, value: &Value, margin: &str) {
        if let Some(name) = name {
            self.string(out, name);
            *out += self.colon;
        }
        self.value(out, value, margin);
    }

    fn string(&self, out: &mut String, text: &str) {
        out.push('"');
        for character in text.chars() {
            match character {
                '"' | '\\' => out.extend(['\\', character]),
                '\n' => *out += "\\n",
                '\r' => *out += "\\r",
                '\t' => *out += "\\t",
                _ if character < ' ' || (self.is_ascii && !character.is_ascii()) => {
                    out.extend(
                        character
                            .encode_utf16(&mut [0; 2])
                            .iter()
                            .map(|unit| format!("\\u{unit:04x}")),
                    );
                }
                _ => out.push(character),
            }
        }
        out.push('"');
    }
}

/// Writes new values in the style of the text around them.
pub(super) struct InPlace<'a> {
    text: &'a str,
    style: Style<'a>,
}

impl<'a> InPlace<'a> {
    pub fn new(text: &'a str, root: &Node) -> Self {
        let before =
            root.children.first().map_or("", |first| &text[root.span.start + 1..first.span.start]);
        let newline = if before.contains('\r') { "\r\n" } else { "\n" };
        let lines = before.rsplit_once('\n').map(|(_, step)| (newline, step));
        let colon = if text.contains("\": ") { ": " } else { ":" };
        let comma = if lines.is_none() && colon == ": " { ", " } else { "," };
        Self {
            text,
            style: Style { lines, colon, comma, is_ascii: text.is_ascii() && text.contains("\\u") },
        }
    }

    fn margin(&self, offset: usize) -> &'a str {
        let line = self.style.lines.map_or("", |_| line_before(self.text, offset));
        &line[..line.len() - line.trim_start().len()]
    }

    /// Whether the children of `parent` each start a line.
    fn is_spread(&self, parent: &Node) -> bool {
        parent
            .children
            .first()
            .is_some_and(|first| self.text[parent.span.start..first.span.start].contains('\n'))
    }
}

impl Syntax for InPlace<'_> {
    fn value(&self, value: &Value, at: &Node) -> String {
        self.style.render(value, self.margin(at.span.start))
    }

    fn child(&self, name: Option<&str>, value: &Value, parent: &Node) -> String {
        let (mut out, last) =
            (String::new(), parent.children.last().map_or(0, |last| last.span.start));
        self.style.member(&mut out, name, value, self.margin(last));
        out
    }

    fn gap(&self, parent: &Node) -> String {
        match &parent.children[..] {
            [first, second, ..] => self.text[first.span.end..second.span.start].to_owned(),
            [only] if self.is_spread(parent) => {
                format!(",{}", &self.text[parent.span.start + 1..only.span.start])
            }
            _ => self.style.comma.to_owned(),
        }
    }
}

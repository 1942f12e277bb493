//! From JSON to a value that keeps the text of its numbers.

use jiter::{Jiter, JiterError, Peek};
use wharf_core::Result;

use crate::formats::patch::{Child, Node};
use crate::formats::{invalid_at, line_at, too_deep};
use crate::value::MAX_DEPTH;
use crate::{Number, Row, Value};

struct Parser<'a> {
    tokens: Jiter<'a>,
    text: &'a str,
    keeps_places: bool,
}

/// An offset and a cause.
struct Fault(usize, String);

impl From<JiterError> for Fault {
    fn from(error: JiterError) -> Self {
        Self(error.index, error.error_type.to_string())
    }
}

pub(super) fn parse(text: &str, first_line: usize, keeps_places: bool) -> Result<(Value, Node)> {
    let mut parser =
        Parser { tokens: Jiter::new(text.as_bytes()).with_allow_inf_nan(), text, keeps_places };
    let parsed = parser.value(0).and_then(|parsed| Ok(parser.tokens.finish().map(|()| parsed)?));
    parsed.map_err(|Fault(at, cause)| {
        invalid_at(first_line - 1 + line_at(text.as_bytes(), at), cause)
    })
}

impl Parser<'_> {
    fn value(&mut self, depth: usize) -> Result<(Value, Node), Fault> {
        let (peek, start) = (self.tokens.peek()?, self.tokens.current_index());
        let mut children = Vec::new();
        let value = match peek {
            Peek::Array | Peek::Object if depth >= MAX_DEPTH => {
                return Err(Fault(start, too_deep()));
            }
            Peek::Array => self.list(depth + 1, &mut children)?,
            Peek::Object => self.map(depth + 1, &mut children)?,
            Peek::Null => self.tokens.known_null().map(|()| Value::Null)?,
            Peek::True | Peek::False => self.tokens.known_bool(peek)?.into(),
            Peek::String => self.tokens.known_str()?.into(),
            _ => {
                let number = str::from_utf8(self.tokens.known_number_bytes(peek)?)
                    .ok()
                    .and_then(Number::parse);
                number.ok_or_else(|| Fault(start, "invalid number".to_owned()))?.into()
            }
        };
        Ok((value, Node { span: start..self.tokens.current_index(), children }))
    }

    fn list(&mut self, depth: usize, children: &mut Vec<Child>) -> Result<Value, Fault> {
        let (mut items, mut next) = (Vec::new(), self.tokens.known_array()?);
        while next.is_some() {
            let (item, node) = self.value(depth)?;
            items.push(item);
            children
                .extend(self.keeps_places.then(|| Child { span: node.span.clone(), value: node }));
            next = self.tokens.array_step()?;
        }
        Ok(Value::List(items))
    }

    fn map(&mut self, depth: usize, children: &mut Vec<Child>) -> Result<Value, Fault> {
        let (mut row, mut before) = (Row::new(), self.tokens.current_index());
        let mut next = self.tokens.known_object()?.map(str::to_owned);
        while let Some(name) = next {
            let start = before + self.text[before..].find('"').unwrap_or(0);
            if row.has(&name) {
                return Err(Fault(start, format!("{name:?} appears twice in one object")));
            }
            let (value, node) = self.value(depth)?;
            row.insert(name, value);
            before = node.span.end;
            children
                .extend(self.keeps_places.then_some(Child { span: start..before, value: node }));
            next = self.tokens.next_key()?.map(str::to_owned);
        }
        Ok(row.into())
    }
}

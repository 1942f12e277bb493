//! From YAML to a value, with a bound on what aliases expand to.

use std::collections::HashMap;
use std::ops::Range;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};
use wharf_core::{Error, Result};

use super::scalar;
use crate::formats::patch::{Child, Node, line_before};
use crate::formats::{UNSUITED, invalid_at, too_deep};
use crate::value::MAX_DEPTH;
use crate::{Row, Value};

/// The most that anchors and aliases may copy, by [`Value::measure`].
const MAX_COPIED: usize = 64 << 20;

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    text: &'a str,
    /// The parser counts characters. This is one such count, and its offset in bytes.
    cursor: (usize, usize),
    line: usize,
    anchors: HashMap<usize, Value>,
    copied: usize,
}

/// `None` if there is no document, or an empty one.
pub(super) fn parse(text: &str) -> Result<Option<(Value, Node)>> {
    let mut reader = Reader {
        events: Parser::new_from_str(text),
        text,
        cursor: (0, 0),
        line: 1,
        anchors: HashMap::new(),
        copied: 0,
    };
    let mut found = None;
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(found),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, span) => match reader.value(event, span, 0)? {
                (Value::Null, _) => {}
                _ if found.is_some() => {
                    return Err(reader
                        .fault("a second document ends here, and a file holds one")
                        .with_code(UNSUITED));
                }
                document => found = Some(document),
            },
        }
    }
}

impl<'a> Reader<'a> {
    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        invalid_at(self.line, cause)
    }

    fn offset(&mut self, characters: usize) -> usize {
        let (counted, at) = self.cursor;
        let at = match characters.checked_sub(counted) {
            Some(ahead) => {
                at + self.text[at..].chars().take(ahead).map(char::len_utf8).sum::<usize>()
            }
            None => {
                at - self.text[..at]
                    .chars()
                    .rev()
                    .take(counted - characters)
                    .map(char::len_utf8)
                    .sum::<usize>()
            }
        };
        self.cursor = (characters, at);
        at
    }

    fn next(&mut self) -> Result<(Event<'a>, Range<usize>)> {
        let Some(next) = self.events.next_event() else {
            return Err(self.fault("the text ends early"));
        };
        let (event, span) =
            next.map_err(|error| invalid_at(error.marker().line(), error.info()))?;
        self.line = span.start.line();
        Ok((event, self.offset(span.start.index())..self.offset(span.end.index())))
    }

    fn copy(&mut self, (weight, height): (usize, usize), depth: usize) -> Result<()> {
        self.copied += weight;
        if self.copied > MAX_COPIED {
            return Err(self.fault(format!("aliases expand to more than {} MiB", MAX_COPIED >> 20)));
        }
        if depth + height > MAX_DEPTH { Err(self.fault(too_deep())) } else { Ok(()) }
    }

    fn value(
        &mut self,
        event: Event<'a>,
        span: Range<usize>,
        depth: usize,
    ) -> Result<(Value, Node)> {
        let mut node = Node { span, children: Vec::new() };
        // An anchor stays when its value is replaced.
        if let Some(own) = self.text.get(node.span.clone()).filter(|own| own.starts_with('&')) {
            node.span.start = node.span.end
                - own.trim_start_matches(|c: char| !c.is_whitespace()).trim_start().len();
        }
        let (value, anchor) = match event {
            Event::SequenceStart(..) | Event::MappingStart(..) if depth >= MAX_DEPTH => {
                return Err(self.fault(too_deep()));
            }
            Event::SequenceStart(anchor, tag) => {
                (self.check(tag.as_deref()).and_then(|()| self.list(&mut node, depth + 1))?, anchor)
            }
            Event::MappingStart(anchor, tag) => {
                (self.check(tag.as_deref()).and_then(|()| self.map(&mut node, depth + 1))?, anchor)
            }
            Event::Scalar(text, style, anchor, tag) => {
                node.span = scalar::extent(self.text, node.span, style);
                (
                    scalar::read(&text, style, tag.as_deref())
                        .map_err(|cause| self.fault(cause).with_code(UNSUITED))?,
                    anchor,
                )
            }
            Event::Alias(anchor) => {
                let size = self
                    .anchors
                    .get(&anchor)
                    .map(Value::measure)
                    .ok_or_else(|| self.fault("an alias lies inside its own anchor"))?;
                self.copy(size, depth)?;
                (self.anchors[&anchor].clone(), 0)
            }
            _ => return Err(self.fault("a value is missing")),
        };
        if anchor > 0 {
            self.copy(value.measure(), depth)?;
            self.anchors.insert(anchor, value.clone());
        }
        Ok((value, node))
    }

    fn check(&self, tag: Option<&Tag>) -> Result<()> {
        let is_plain = |tag: &&Tag| {
            tag.is_yaml_core_schema()
                && ["map", "seq", "set", "omap", "pairs", "python/tuple"].contains(&&*tag.suffix)
        };
        tag.filter(|tag| !is_plain(tag))
            .map_or(Ok(()), |tag| Err(self.fault(scalar::unknown(tag)).with_code(UNSUITED)))
    }

    /// Adds a child that starts at `start`. In a block it runs to the end of its line, over any comment.
    fn adopt(&self, parent: &mut Node, start: usize, value: Node) {
        let rest = &self.text[value.span.end..];
        let is_flow = self.text[parent.span.start..].starts_with(['[', '{']);
        let end = value.span.end
            + if is_flow { 0 } else { rest.find(['\r', '\n']).unwrap_or(rest.len()) };
        parent.span.end = end;
        parent.children.push(Child { span: start..end, value });
    }

    fn close(&self, node: &mut Node, end: Range<usize>) {
        if self.text[node.span.start..].starts_with(['[', '{']) {
            node.span.end = end.start + 1;
        }
    }

    fn list(&mut self, node: &mut Node, depth: usize) -> Result<Value> {
        let mut items = Vec::new();
        loop {
            let (event, span) = self.next()?;
            if event == Event::SequenceEnd {
                self.close(node, span);
                return Ok(Value::List(items));
            }
            let (item, place) = self.value(event, span, depth)?;
            items.push(item);
            self.adopt(node, place.span.start, place);
        }
    }

    fn map(&mut self, node: &mut Node, depth: usize) -> Result<Value> {
        let (mut row, mut inherited) = (Row::new(), Vec::new());
        loop {
            let (name, is_merge, key) = match self.next()? {
                (Event::MappingEnd, span) => break self.close(node, span),
                (Event::Scalar(name, style, ..), span) => {
                    (name.to_string(), name == "<<" && style == ScalarStyle::Plain, span)
                }
                _ => return Err(self.fault("a key is not a scalar").with_code(UNSUITED)),
            };
            if row.has(&name) {
                return Err(self.fault(format!("{name:?} appears twice in one mapping")));
            }
            let (event, mut span) = self.next()?;
            // The parser gives a missing value no place of its own.
            if matches!(&event, Event::Scalar(text, ScalarStyle::Plain, 0, None) if text.is_empty() || (text == "~" && self.text.get(span.clone()) != Some("~")))
            {
                let after = key.end + self.text[key.end..].find(':').map_or(0, |colon| colon + 1);
                span = after..after;
            }
            // It starts a list in its key's own column only after the first dash.
            let before = line_before(self.text, span.start).trim_start();
            if matches!(event, Event::SequenceStart(..)) && before.trim_end() == "-" {
                span.start -= before.len();
            }
            match self.value(event, span, depth)? {
                (Value::List(parents), _) if is_merge => inherited.extend(parents),
                (parent, _) if is_merge => inherited.push(parent),
                (value, place) => {
                    row.insert(name, value);
                    self.adopt(node, key.start, place);
                }
            }
        }
        for parent in inherited {
            let Value::Map(parent) = parent else {
                return Err(self.fault("`<<` merges something that is not a mapping"));
            };
            for (name, value) in parent {
                if !row.has(&name) {
                    row.insert(name, value);
                }
            }
        }
        Ok(row.into())
    }
}

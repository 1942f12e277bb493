//! Parses YAML into a `Value` and the positions of its parts, with a limit on alias expansion.

use std::collections::HashMap;
use std::ops::Range;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};
use wharf_core::{Error, Result};

use super::scalar;
use crate::formats::errors::{invalid_line, not_corrupt};
use crate::formats::patch::{Child, Node, line_before};
use crate::value::{Footprint, MAX_DEPTH, Row, Value, too_deep_message};

const MIB: usize = 1 << 20;

/// The most memory that anchors and aliases may copy. Without a limit, a few nested aliases expand
/// exponentially (the "billion laughs" attack).
const MAX_COPIED_BYTES: usize = 64 * MIB;

/// The anchor id that `saphyr_parser` reports for a value without an anchor.
const NO_ANCHOR: usize = 0;

/// The key that merges other mappings into this one. See <https://yaml.org/type/merge.html>.
const MERGE_KEY: &str = "<<";

/// The `!!` tags of collections that hold only plain data.
const COLLECTION_TAGS: [&str; 6] = ["map", "seq", "set", "omap", "pairs", "python/tuple"];

/// Parses the one document in `text`. Returns `None` if there is none, or if it is empty.
pub(super) fn parse(text: &str) -> Result<Option<(Value, Node)>> {
    let mut reader = Reader {
        events: Parser::new_from_str(text),
        text,
        cursor: Cursor::default(),
        line: 1,
        anchors: HashMap::new(),
        anchored_texts: HashMap::new(),
        copied_bytes: 0,
    };
    let mut document = None;
    loop {
        let (event, span) = reader.next_event()?;
        match event {
            Event::StreamEnd => return Ok(document),
            Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => continue,
            _ => {}
        }
        let (value, node) = reader.read_value(event, span, 0)?;
        if value.is_null() {
            continue;
        }
        if document.is_some() {
            let cause = "a second YAML document ends here, but a file may hold only one";
            return Err(not_corrupt(reader.error(cause)));
        }
        document = Some((value, node));
    }
}

/// Returns whether the collection at `node` is in flow style, such as `[a, b]`, and not a block.
pub(super) fn is_flow(text: &str, node: &Node) -> bool {
    text[node.span.start..].starts_with(['[', '{'])
}

/// Converts the parser's character indexes to byte offsets. It moves from the previous position, so
/// that the text is not scanned from its start for every event.
#[derive(Default)]
struct Cursor {
    char_index: usize,
    byte_offset: usize,
}

impl Cursor {
    /// Moves to `char_index`, and returns its byte offset.
    fn seek(&mut self, text: &str, char_index: usize) -> usize {
        let (before, after) = text.split_at(self.byte_offset);
        if char_index >= self.char_index {
            let skipped = after.chars().take(char_index - self.char_index);
            self.byte_offset += skipped.map(char::len_utf8).sum::<usize>();
        } else {
            let skipped = before.chars().rev().take(self.char_index - char_index);
            self.byte_offset -= skipped.map(char::len_utf8).sum::<usize>();
        }
        self.char_index = char_index;
        self.byte_offset
    }
}

/// Builds values from the parser's events.
struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    text: &'a str,
    cursor: Cursor,
    /// The line of the latest event, for error messages.
    line: usize,
    /// The anchored values so far, by anchor id.
    anchors: HashMap<usize, Value>,
    /// How each anchored scalar is written. That is its name if an alias makes it a key.
    anchored_texts: HashMap<usize, String>,
    copied_bytes: usize,
}

impl<'a> Reader<'a> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        invalid_line(self.line, cause)
    }

    /// Returns the next event and its span in bytes.
    fn next_event(&mut self) -> Result<(Event<'a>, Range<usize>)> {
        let Some(next) = self.events.next_event() else {
            return Err(self.error("unexpected end of file"));
        };
        let (event, span) =
            next.map_err(|error| invalid_line(error.marker().line(), error.info()))?;
        self.line = span.start.line();
        if let Event::Scalar(text, _, anchor, _) = &event
            && *anchor != NO_ANCHOR
        {
            self.anchored_texts.insert(*anchor, text.to_string());
        }
        let start = self.cursor.seek(self.text, span.start.index());
        let end = self.cursor.seek(self.text, span.end.index());
        Ok((event, start..end))
    }

    /// Counts a copy of a value at `depth` against the limits. Call this before making the copy.
    fn count_copy(&mut self, footprint: Footprint, depth: usize) -> Result<()> {
        self.copied_bytes += footprint.bytes;
        if self.copied_bytes > MAX_COPIED_BYTES {
            let limit = MAX_COPIED_BYTES / MIB;
            return Err(not_corrupt(
                self.error(format!("aliases expand to more than {limit} MiB")),
            ));
        }
        if depth + footprint.depth > MAX_DEPTH {
            return Err(not_corrupt(self.error(too_deep_message())));
        }
        Ok(())
    }

    /// Reads the value that starts with `event`.
    fn read_value(
        &mut self,
        event: Event<'a>,
        span: Range<usize>,
        depth: usize,
    ) -> Result<(Value, Node)> {
        let mut node = Node { span: self.skip_anchor(span), children: Vec::new() };
        let (value, anchor) = match event {
            Event::SequenceStart(..) | Event::MappingStart(..) if depth >= MAX_DEPTH => {
                return Err(not_corrupt(self.error(too_deep_message())));
            }
            Event::SequenceStart(anchor, tag) => {
                self.check_collection_tag(tag.as_deref())?;
                (self.read_list(&mut node, depth + 1)?, anchor)
            }
            Event::MappingStart(anchor, tag) => {
                self.check_collection_tag(tag.as_deref())?;
                (self.read_map(&mut node, depth + 1)?, anchor)
            }
            Event::Scalar(text, style, anchor, tag) => {
                node.span = scalar::exact_span(self.text, node.span, style);
                let value = scalar::to_value(&text, style, tag.as_deref())
                    .map_err(|cause| not_corrupt(self.error(cause)))?;
                (value, anchor)
            }
            Event::Alias(anchor) => (self.expand_alias(anchor, depth)?, NO_ANCHOR),
            _ => return Err(self.error("expected a value")),
        };
        if anchor != NO_ANCHOR {
            self.count_copy(value.footprint(), depth)?;
            self.anchors.insert(anchor, value.clone());
        }
        Ok((value, node))
    }

    /// Removes a leading `&anchor` from `span`, so that the anchor stays when its value is replaced.
    fn skip_anchor(&self, span: Range<usize>) -> Range<usize> {
        match self.text.get(span.clone()) {
            Some(text) if text.starts_with('&') => {
                let after_anchor = text.trim_start_matches(|c: char| !c.is_whitespace());
                span.end - after_anchor.trim_start().len()..span.end
            }
            _ => span,
        }
    }

    fn expand_alias(&mut self, anchor: usize, depth: usize) -> Result<Value> {
        // The parser rejects unknown anchors, so a missing one is still being read.
        let Some(footprint) = self.anchors.get(&anchor).map(Value::footprint) else {
            return Err(not_corrupt(self.error("an alias refers to a value that contains it")));
        };
        self.count_copy(footprint, depth)?;
        Ok(self.anchors[&anchor].clone())
    }

    fn check_collection_tag(&self, tag: Option<&Tag>) -> Result<()> {
        let Some(tag) = tag else { return Ok(()) };
        if tag.is_yaml_core_schema() && COLLECTION_TAGS.contains(&tag.suffix.as_str()) {
            return Ok(());
        }
        Err(not_corrupt(self.error(scalar::unsupported_tag_message(tag))))
    }

    /// Adds a child that starts at `start`. In a block, the child extends to the end of its line, so
    /// that it includes any comment there.
    fn add_child(&self, parent: &mut Node, start: usize, value: Node) {
        let mut end = value.span.end;
        if !is_flow(self.text, parent) {
            let rest = &self.text[end..];
            end += rest.find(['\r', '\n']).unwrap_or(rest.len());
        }
        parent.span.end = end;
        parent.children.push(Child { span: start..end, value });
    }

    /// Extends a flow collection over its closing bracket. A block ends with its last child.
    fn end_collection(&self, node: &mut Node, end_event: Range<usize>) {
        if is_flow(self.text, node) {
            node.span.end = end_event.start + 1;
        }
    }

    fn read_list(&mut self, node: &mut Node, depth: usize) -> Result<Value> {
        let mut items = Vec::new();
        loop {
            let (event, span) = self.next_event()?;
            if event == Event::SequenceEnd {
                self.end_collection(node, span);
                return Ok(Value::List(items));
            }
            let (item, item_node) = self.read_value(event, span, depth)?;
            items.push(item);
            self.add_child(node, item_node.span.start, item_node);
        }
    }

    fn read_map(&mut self, node: &mut Node, depth: usize) -> Result<Value> {
        let mut row = Row::new();
        let mut merged = Vec::new();
        loop {
            let (event, key_span) = self.next_event()?;
            if event == Event::MappingEnd {
                self.end_collection(node, key_span);
                break;
            }
            let is_merge =
                matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if text == MERGE_KEY);
            let name = self.read_key(event, depth)?;
            if row.contains(&name) {
                return Err(self.error(format!("{name:?} appears twice in one mapping")));
            }

            let (event, span) = self.next_event()?;
            let span = self.member_value_span(&event, span, key_span.end);
            let (value, value_node) = self.read_value(event, span, depth)?;
            if is_merge {
                match value {
                    Value::List(mappings) => merged.extend(mappings),
                    mapping => merged.push(mapping),
                }
            } else {
                row.insert(name, value);
                self.add_child(node, key_span.start, value_node);
            }
        }

        // A mapping's own members override merged ones, and earlier merges override later ones.
        for mapping in merged {
            let Value::Map(mapping) = mapping else {
                return Err(self.error("`<<` can merge only mappings"));
            };
            for (name, value) in mapping {
                if !row.contains(&name) {
                    row.insert(name, value);
                }
            }
        }
        Ok(row.into())
    }

    /// Returns the name that a mapping key stands for.
    fn read_key(&mut self, event: Event<'a>, depth: usize) -> Result<String> {
        match event {
            Event::Scalar(text, style, anchor, tag) => {
                if anchor != NO_ANCHOR {
                    let value = scalar::to_value(&text, style, tag.as_deref())
                        .map_err(|cause| not_corrupt(self.error(cause)))?;
                    self.count_copy(value.footprint(), depth)?;
                    self.anchors.insert(anchor, value);
                }
                return Ok(text.into_owned());
            }
            Event::Alias(anchor) => {
                if let Some(text) = self.anchored_texts.get(&anchor).cloned() {
                    self.count_copy(Value::from(text.as_str()).footprint(), depth)?;
                    return Ok(text);
                }
            }
            _ => {}
        }
        Err(not_corrupt(self.error("a mapping key must be a scalar")))
    }

    /// Corrects the span that the parser reports for the first event of a member's value.
    fn member_value_span(&self, event: &Event, span: Range<usize>, key_end: usize) -> Range<usize> {
        match event {
            // An omitted value is reported as empty or as `~`, with no position of its own. Place it
            // right after the colon.
            Event::Scalar(text, ScalarStyle::Plain, NO_ANCHOR, None) => {
                let is_implied_tilde = text == "~" && self.text.get(span.clone()) != Some("~");
                if text.is_empty() || is_implied_tilde {
                    let after_colon =
                        key_end + self.text[key_end..].find(':').map_or(0, |colon| colon + 1);
                    return after_colon..after_colon;
                }
            }
            // A list that is not indented below its key is reported as starting after its first dash.
            Event::SequenceStart(..) => {
                let before = line_before(self.text, span.start).trim_start();
                if before.trim_end() == "-" {
                    return span.start - before.len()..span.end;
                }
            }
            _ => {}
        }
        span
    }
}

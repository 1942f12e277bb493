//! Changing a document's text only where its values have changed.

use std::ops::Range;

use crate::Value;
use crate::value::align;

/// Where a value lies in the text.
#[derive(Debug, Default)]
pub(super) struct Node {
    pub span: Range<usize>,
    /// A list's items or a map's members, in order. Members that a map only inherits come after these.
    pub children: Vec<Child>,
}

#[derive(Debug)]
pub(super) struct Child {
    /// With the name, and with a comment that belongs to it.
    pub span: Range<usize>,
    pub value: Node,
}

/// How a format writes what is new.
pub(super) trait Syntax {
    fn value(&self, value: &Value, at: &Node) -> String;
    fn child(&self, name: Option<&str>, value: &Value, parent: &Node) -> String;
    /// What goes between two children.
    fn gap(&self, parent: &Node) -> String;
}

pub(super) fn patch(
    text: &str,
    root: &Node,
    old: &Value,
    new: &Value,
    syntax: &dyn Syntax,
) -> String {
    [
        slice(text, 0..root.span.start),
        &patched(text, root, old, new, syntax),
        slice(text, root.span.end..text.len()),
    ]
    .concat()
}

fn slice(text: &str, range: Range<usize>) -> &str {
    text.get(range).unwrap_or("")
}

fn patched(text: &str, node: &Node, old: &Value, new: &Value, syntax: &dyn Syntax) -> String {
    let pairs: Vec<_> = match (old, new) {
        _ if old == new => return slice(text, node.span.clone()).to_owned(),
        (Value::Map(old), Value::Map(new)) => new
            .iter()
            .map(|(name, value)| (old.position(name).map(|at| (at, &old[name])), Some(name), value))
            .collect(),
        (Value::List(old), Value::List(new)) => {
            let partners = align(old, new, Value::to_string).into_iter().zip(new);
            partners.map(|(at, value)| (at.map(|at| (at, &old[at])), None, value)).collect()
        }
        _ => Vec::new(),
    };
    let (Some(first), Some(last), false) =
        (node.children.first(), node.children.last(), pairs.is_empty())
    else {
        return syntax.value(new, node);
    };
    let (mut out, mut is_first) = (slice(text, node.span.start..first.span.start).to_owned(), true);
    for (partner, name, value) in pairs {
        let kept = partner
            .and_then(|(at, old)| Some((node.children.get(at)?, node.children[..at].last(), old)));
        if kept.is_none() && partner.is_some_and(|(_, inherited)| inherited == value) {
            continue;
        }
        // A comment above a child goes with it.
        match kept {
            _ if std::mem::take(&mut is_first) => {}
            Some((child, Some(before), _)) => out += slice(text, before.span.end..child.span.start),
            _ => out += &syntax.gap(node),
        }
        match kept {
            Some((Child { span, value: inner }, _, old)) => {
                out += slice(text, span.start..inner.span.start);
                out += &patched(text, inner, old, value, syntax);
                out += slice(text, inner.span.end..span.end);
            }
            None => out += &syntax.child(name, value, node),
        }
    }
    out + slice(text, last.span.end..node.span.end)
}

/// What lies before `offset` on its line.
pub(super) fn line_before(text: &str, offset: usize) -> &str {
    slice(text, 0..offset).rsplit(['\n', '\r']).next().unwrap_or("")
}

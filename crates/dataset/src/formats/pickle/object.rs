//! What a pickle builds: objects that refer to each other by number.

use wharf_core::Result;

use crate::formats::{UNSUITED, invalid, too_deep};
use crate::value::MAX_DEPTH;
use crate::{Row, Value};

/// What shared references may expand to, beyond a multiple of the file's size.
const MAX_COPIED: usize = 64 << 20;
const GROWTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    List,
    Tuple,
    Set,
    FrozenSet,
    /// Its items are keys and values in turn.
    Dict,
}

#[derive(Debug)]
pub(super) enum Object {
    Scalar(Value),
    Group(Shape, Vec<usize>),
    /// One of the few callables that stand for plain data.
    Builtin(&'static str),
}

#[derive(Debug, Default)]
pub(super) struct Heap(pub Vec<Object>);

impl Heap {
    pub fn value(&self, root: usize, file_size: usize) -> Result<Value> {
        self.expand(root, 0, &mut file_size.saturating_mul(GROWTH).saturating_add(MAX_COPIED))
    }

    fn expand(&self, id: usize, depth: usize, room: &mut usize) -> Result<Value> {
        let weight =
            if let Object::Scalar(value) = &self.0[id] { value } else { &Value::Null }.measure().0;
        *room = room
            .checked_sub(weight)
            .ok_or_else(|| invalid("its shared references expand too far"))?;
        match &self.0[id] {
            Object::Scalar(value) => Ok(value.clone()),
            Object::Builtin(name) => Err(invalid(format!("it holds the class `{name}` itself"))),
            Object::Group(..) if depth >= MAX_DEPTH => {
                Err(invalid(format!("{}, or hold themselves", too_deep())))
            }
            Object::Group(Shape::Dict, items) => {
                let mut row = Row::new();
                for [key, value] in items.as_chunks().0 {
                    let name = self.expand(*key, depth + 1, room)?.to_text();
                    if row.insert(&name, self.expand(*value, depth + 1, room)?).is_some() {
                        return Err(invalid(format!(
                            "two keys of one dict are both {name:?} as text"
                        ))
                        .with_code(UNSUITED));
                    }
                }
                Ok(row.into())
            }
            Object::Group(_, items) => items
                .iter()
                .map(|item| self.expand(*item, depth + 1, room))
                .collect::<Result<_>>()
                .map(Value::List),
        }
    }
}

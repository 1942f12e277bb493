//! Running a pickle's opcodes, as far as they only build data.

use std::collections::HashMap;

use wharf_core::{Error, Result};

use super::object::{Heap, Object, Shape};
use crate::formats::{UNSUITED, invalid};
use crate::{Number, Value};

const BUILTINS: [&str; 6] = [
    "builtins.set",
    "builtins.frozenset",
    "builtins.bytes",
    "builtins.bytearray",
    "collections.OrderedDict",
    "_codecs.encode",
];

#[derive(Default)]
struct Machine<'a> {
    rest: &'a [u8],
    heap: Heap,
    stack: Vec<usize>,
    marks: Vec<usize>,
    memo: HashMap<u64, usize>,
    /// The first class that is not plain data.
    refused: Option<String>,
    copied: usize,
}

pub(super) fn run(content: &[u8]) -> Result<(Heap, usize)> {
    let mut machine = Machine { rest: content, ..Machine::default() };
    loop {
        let at = content.len() - machine.rest.len();
        match (machine.take(1), machine.stack.first().copied().filter(|_| machine.stack.len() == 1))
        {
            (Some(b"."), Some(root)) if machine.rest.is_empty() => return Ok((machine.heap, root)),
            (Some(b"."), Some(_)) => {
                return Err(invalid(format!("byte {at}: more follows the first pickle"))
                    .with_code(UNSUITED));
            }
            (Some([opcode]), _)
                if machine.step(*opcode).is_some() && machine.copied <= content.len() * 2 => {}
            _ => {
                return Err(machine.refused.map_or_else(
                    || {
                        invalid(format!(
                            "byte {at}: it is cut short, or is no pickle of plain data"
                        ))
                    },
                    refusal,
                ));
            }
        }
    }
}

fn refusal(class: String) -> Error {
    invalid(format!("it holds a {class:?}, and only plain data is read")).with_code(UNSUITED)
}

impl<'a> Machine<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    fn unsigned(&mut self, width: usize) -> Option<u64> {
        Some(self.take(width)?.iter().rev().fold(0, |sum, byte| sum << 8 | u64::from(*byte)))
    }

    fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let length = self.unsigned(width)?.try_into().ok()?;
        self.take(length)
    }

    fn raw_line(&mut self) -> Option<&'a [u8]> {
        let line = self.take(self.rest.iter().position(|byte| *byte == b'\n')? + 1)?;
        Some(&line[..line.len() - 1])
    }

    fn line(&mut self) -> Option<&'a str> {
        str::from_utf8(self.raw_line()?).ok()
    }

    fn push(&mut self, object: Object) -> Option<()> {
        self.stack.push(self.heap.0.len());
        self.heap.0.push(object);
        Some(())
    }

    fn last(&mut self, count: usize) -> Option<Vec<usize>> {
        Some(self.stack.split_off(self.stack.len().checked_sub(count)?))
    }

    fn marked(&mut self) -> Option<Vec<usize>> {
        let count = self.stack.len().checked_sub(self.marks.pop()?)?;
        self.last(count)
    }

    fn text(&self, id: usize) -> Option<&str> {
        if let Object::Scalar(value) = &self.heap.0[id] { value.as_str() } else { None }
    }

    fn step(&mut self, opcode: u8) -> Option<()> {
        let (shape, items) = match opcode {
            0x80 => return self.take(1).map(drop),
            0x95 => return self.take(8).map(drop),
            b'(' => return Some(self.stack.len()).map(|height| self.marks.push(height)),
            b'p' | b'q' | b'r' | 0x94 | b'g' | b'h' | b'j' => return self.remember(opcode),
            b'a' | b's' | b'e' | b'u' | 0x90 => return self.extend(opcode),
            b'c' | 0x93 => return self.global(opcode),
            b'R' => return self.reduce(),
            b']' => (Shape::List, Vec::new()),
            b'}' => (Shape::Dict, Vec::new()),
            b')' => (Shape::Tuple, Vec::new()),
            0x8f => (Shape::Set, Vec::new()),
            b'l' => (Shape::List, self.marked()?),
            b'd' => (Shape::Dict, self.marked().filter(|items| items.len() % 2 == 0)?),
            b't' => (Shape::Tuple, self.marked()?),
            0x91 => (Shape::FrozenSet, self.marked()?),
            0x85..=0x87 => (Shape::Tuple, self.last(usize::from(opcode - 0x84))?),
            _ => return self.scalar(opcode).and_then(|value| self.push(Object::Scalar(value))),
        };
        self.push(Object::Group(shape, items))
    }

    fn scalar(&mut self, opcode: u8) -> Option<Value> {
        let width = match opcode {
            b'K' | b'C' | b'U' | 0x8a | 0x8c => 1,
            b'M' => 2,
            0x8d | 0x8e | 0x96 => 8,
            _ => 4,
        };
        Some(match opcode {
            b'N' => Value::Null,
            0x88 | 0x89 => (opcode == 0x88).into(),
            b'K' | b'M' => self.unsigned(width)?.into(),
            b'J' => (self.unsigned(width)? as i32).into(),
            b'G' => f64::from_be_bytes(self.take(8)?.try_into().ok()?).into(),
            b'I' | b'L' | b'F' => match self.line()? {
                truth @ ("00" | "01") => (truth == "01").into(),
                digits => Number::parse_loosely(digits.trim_end_matches('L'))?.into(),
            },
            0x8a | 0x8b => {
                let bytes = self.counted(width)?;
                self.refused = (bytes.len() > 16).then(|| "number of over 128 bits".to_owned());
                let mut wide =
                    [if bytes.last().is_some_and(|top| *top > 127) { 255 } else { 0 }; 16];
                wide.get_mut(..bytes.len())?.copy_from_slice(bytes);
                i128::from_le_bytes(wide).into()
            }
            b'X' | 0x8c | 0x8d | b'T' | b'U' => str::from_utf8(self.counted(width)?).ok()?.into(),
            b'B' | b'C' | 0x8e | 0x96 => Value::Bytes(self.counted(width)?.to_vec().into()),
            b'S' => self
                .line()?
                .strip_prefix(['\'', '"'])?
                .strip_suffix(['\'', '"'])
                .filter(|text| !text.contains('\\'))?
                .into(),
            b'V' => unescape(self.raw_line()?)?.into(),
            _ => return None,
        })
    }

    fn remember(&mut self, opcode: u8) -> Option<()> {
        let key = match opcode {
            b'p' | b'g' => self.line()?.parse().ok()?,
            b'q' | b'h' => self.unsigned(1)?,
            b'r' | b'j' => self.unsigned(4)?,
            _ => self.memo.len() as u64,
        };
        if b"ghj".contains(&opcode) {
            self.stack.push(*self.memo.get(&key)?);
        } else {
            self.memo.insert(key, *self.stack.last()?);
        }
        Some(())
    }

    fn extend(&mut self, opcode: u8) -> Option<()> {
        let more = match opcode {
            b'a' => self.last(1)?,
            b's' => self.last(2)?,
            _ => self.marked()?,
        };
        match (&mut self.heap.0[*self.stack.last()?], opcode) {
            (Object::Group(Shape::Dict, items), b's' | b'u') if more.len() % 2 == 0 => {
                items.extend(more)
            }
            (Object::Group(Shape::List, items), b'a' | b'e')
            | (Object::Group(Shape::Set, items), 0x90) => items.extend(more),
            _ => return None,
        }
        Some(())
    }

    fn global(&mut self, opcode: u8) -> Option<()> {
        let name = if opcode == b'c' {
            format!(
                "{:.200}.{:.200}",
                self.line()?.replace("__builtin__", "builtins"),
                self.line()?
            )
        } else {
            let names = self.last(2)?;
            format!("{:.200}.{:.200}", self.text(names[0])?, self.text(names[1])?)
        };
        let known = BUILTINS.into_iter().find(|known| *known == name);
        self.refused = known.is_none().then_some(name);
        self.push(Object::Builtin(known?))
    }

    fn reduce(&mut self) -> Option<()> {
        let call = self.last(2)?;
        let (Object::Builtin(name), Object::Group(Shape::Tuple, arguments)) =
            (&self.heap.0[call[0]], &self.heap.0[call[1]])
        else {
            return None;
        };
        let object = match (*name, arguments.first().map(|first| &self.heap.0[*first])) {
            ("collections.OrderedDict", None) => Object::Group(Shape::Dict, Vec::new()),
            ("builtins.set" | "builtins.frozenset", Some(Object::Group(Shape::List, items))) => {
                self.copied += items.len();
                Object::Group(
                    if *name == "builtins.set" { Shape::Set } else { Shape::FrozenSet },
                    items.clone(),
                )
            }
            ("builtins.bytes" | "builtins.bytearray", None) => {
                Object::Scalar(Value::Bytes(Default::default()))
            }
            ("builtins.bytearray", Some(Object::Scalar(bytes @ Value::Bytes(_)))) => {
                Object::Scalar(bytes.clone())
            }
            ("_codecs.encode", Some(Object::Scalar(Value::Text(text))))
                if self.text(*arguments.get(1)?)? == "latin1" =>
            {
                self.copied += text.len();
                Object::Scalar(Value::Bytes(
                    text.chars().map(|c| u8::try_from(c).ok()).collect::<Option<_>>()?,
                ))
            }
            _ => return None,
        };
        self.push(object)
    }
}

/// Python's `raw-unicode-escape`: Latin-1, with `\u` and `\U`.
fn unescape(mut rest: &[u8]) -> Option<String> {
    let mut text = String::new();
    while let Some(first) = rest.split_off_first() {
        text.push(match (first, rest.first()) {
            (b'\\', Some(mark @ (b'u' | b'U'))) => {
                let digits = rest.split_off(..if *mark == b'u' { 5 } else { 9 })?;
                char::from_u32(u32::from_str_radix(str::from_utf8(&digits[1..]).ok()?, 16).ok()?)?
            }
            _ => char::from(*first),
        });
    }
    Some(text)
}

//! From a value to any serde type, and from any serde format to a value.

use std::cell::Cell;
use std::fmt;

use serde::de::value::{Error as Failure, MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Error as _, IntoDeserializer, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};
use wharf_core::{Error, ErrorKind, Result};

use super::{Number, Row, TOKEN, Value};

thread_local! {
    /// Carries a value past serde's data model, which has no place for its exact digits.
    static HANDED_OVER: Cell<Option<Value>> = const { Cell::new(None) };
}

/// With `is_all_text`, empty text is `None`.
pub(crate) fn from_row<T: DeserializeOwned>(row: Row, is_all_text: bool) -> Result<T> {
    T::deserialize(Source(Value::Map(row), is_all_text)).map_err(|failure| {
        Error::new(
            ErrorKind::InvalidData,
            format!("a row does not fit `{}`: {failure}", std::any::type_name::<T>()),
        )
    })
}

struct Source(Value, bool);

impl IntoDeserializer<'_, Failure> for Source {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A map whose errors name the column.
struct Members {
    rest: std::vec::IntoIter<(String, Value)>,
    current: (String, Value),
    is_all_text: bool,
}

impl<'de> de::MapAccess<'de> for Members {
    type Error = Failure;

    fn next_key_seed<K: de::DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Failure> {
        let Some(next) = self.rest.next() else { return Ok(None) };
        self.current = next;
        seed.deserialize(Source(Value::Text(self.current.0.clone()), false)).map(Some)
    }

    fn next_value_seed<V: de::DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<V::Value, Failure> {
        let (name, value) = std::mem::take(&mut self.current);
        seed.deserialize(Source(value, self.is_all_text))
            .map_err(|failure| Failure::custom(format!("`{name}`: {failure}")))
    }
}

/// Text is read as a number where the type asks for one.
macro_rules! numbers {
    ($($method:ident $visit:ident $convert:expr),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
            let converted = match &self.0 {
                Value::Number(number) => $convert(number),
                Value::Text(text) => Number::parse_loosely(text.trim()).as_ref().and_then($convert),
                _ => None,
            };
            match converted {
                Some(number) => visitor.$visit(number),
                None => Err(Failure::invalid_value(Unexpected::Other(&self.0.to_string()), &visitor)),
            }
        }
    )*};
}

fn float(number: &Number) -> Option<f64> {
    Some(number.to_f64())
}

impl<'de> Deserializer<'de> for Source {
    type Error = Failure;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        let Self(value, is_all_text) = self;
        match value {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(value),
            Value::Number(number) => match (number.as_str().parse(), number.as_str().parse()) {
                (Ok(unsigned), _) => visitor.visit_u64(unsigned),
                (_, Ok(signed)) => visitor.visit_i64(signed),
                _ => visitor.visit_f64(number.to_f64()),
            },
            Value::Text(text) => visitor.visit_string(text),
            Value::Time(time) => visitor.visit_str(time.as_str()),
            Value::Bytes(bytes) => visitor.visit_bytes(&bytes),
            Value::List(items) => {
                SeqDeserializer::new(items.into_iter().map(|item| Self(item, is_all_text)))
                    .deserialize_any(visitor)
            }
            Value::Map(row) => visitor.visit_map(Members {
                rest: row.into_iter(),
                current: Default::default(),
                is_all_text,
            }),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        if self.0.is_null() || (self.1 && self.0.as_str() == Some("")) {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match [true, false].into_iter().find(|truth| self.0.is_like(&Value::Bool(*truth))) {
            Some(truth) => visitor.visit_bool(truth),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match &self.0 {
            Value::Bytes(bytes) => {
                SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Failure> {
        if name != TOKEN {
            return visitor.visit_newtype_struct(self);
        }
        HANDED_OVER.set(Some(self.0));
        visitor.visit_unit()
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Failure> {
        match self.0 {
            Value::Text(text) => visitor.visit_enum(text.into_deserializer()),
            Value::Map(row) if row.len() == 1 => {
                let pairs = row.into_iter().map(|(name, value)| (name, Self(value, self.1)));
                visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(pairs)))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_unit()
    }

    numbers!(
        deserialize_i8 visit_i8 Number::whole, deserialize_i16 visit_i16 Number::whole,
        deserialize_i32 visit_i32 Number::whole, deserialize_i64 visit_i64 Number::whole,
        deserialize_i128 visit_i128 Number::whole, deserialize_u8 visit_u8 Number::whole,
        deserialize_u16 visit_u16 Number::whole, deserialize_u32 visit_u32 Number::whole,
        deserialize_u64 visit_u64 Number::whole, deserialize_u128 visit_u128 Number::whole,
        deserialize_f32 visit_f64 float, deserialize_f64 visit_f64 float
    );

    forward_to_deserialize_any!(char str string bytes byte_buf unit unit_struct tuple tuple_struct map struct identifier);
}

struct AnyValue;

macro_rules! visits {
    ($($method:ident $type:ty),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visits!(visit_bool bool, visit_i64 i64, visit_i128 i128, visit_u64 u64, visit_u128 u128, visit_f32 f32, visit_f64 f64, visit_str &str, visit_string String);

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(Value::Bytes(bytes.to_vec().into()))
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(HANDED_OVER.take().unwrap_or_default())
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut members: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| members.next_entry::<String, Value>().transpose())
            .collect::<Result<_, _>>()
            .map(Value::Map)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(TOKEN, AnyValue)
    }
}

impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Map(row) => Ok(row),
            other => Err(D::Error::invalid_type(Unexpected::Other(other.kind()), &"an object")),
        }
    }
}

//! From any serde type to a value, and from a value to any serde format.

use std::cell::Cell;

use serde::de::value::Error as Failure;
use serde::ser::{self, Error as _};
use serde::{Serialize, Serializer};
use wharf_core::{Error, Result};

use super::{MAX_DEPTH, Row, TOKEN, Value};

thread_local! {
    /// `Some` while Wharf's own serializer waits for a scalar, which is then put here whole.
    static WANTED: Cell<Option<Value>> = const { Cell::new(None) };
}

pub(crate) fn to_row(row: &impl Serialize) -> Result<Row> {
    match row.serialize(Maker(0)).map_err(|failure| Error::invalid_input(failure.to_string()))? {
        Value::Map(row) => Ok(row),
        other => {
            Err(Error::invalid_input(format!("a row is a struct or a map, not {}", other.kind())))
        }
    }
}

/// A number or a time, as near as serde's data model comes.
struct Inexact<'a>(&'a Value);

impl Serialize for Inexact<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        WANTED.set(WANTED.take().map(|_| self.0.clone()));
        let Value::Number(number) = self.0 else {
            return serializer.serialize_str(self.0.as_str().unwrap_or(""));
        };
        match (number.as_str().parse(), number.as_str().parse()) {
            (Ok(small), _) => serializer.serialize_i64(small),
            (_, Ok(large)) => match u64::try_from(large) {
                Ok(unsigned) => serializer.serialize_u64(unsigned),
                Err(_) => serializer.serialize_i128(large),
            },
            _ => serializer.serialize_f64(number.to_f64()),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Number(_) | Self::Time(_) => {
                serializer.serialize_newtype_struct(TOKEN, &Inexact(self))
            }
            Self::Text(text) => serializer.serialize_str(text),
            Self::Bytes(bytes) => serializer.serialize_bytes(bytes),
            Self::List(items) => items.serialize(serializer),
            Self::Map(row) => row.serialize(serializer),
        }
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

/// Makes a value at this depth.
#[derive(Clone, Copy)]
struct Maker(usize);

struct Compound {
    inner: Maker,
    variant: Option<&'static str>,
    value: Value,
    key: String,
}

impl Maker {
    fn open(self, variant: Option<&'static str>, value: Value) -> Result<Compound, Failure> {
        if self.0 >= MAX_DEPTH {
            return Err(Failure::custom(format!("values nest more than {MAX_DEPTH} deep")));
        }
        Ok(Compound { inner: Self(self.0 + 1), variant, value, key: String::new() })
    }
}

impl Compound {
    fn add(&mut self, key: String, value: &(impl Serialize + ?Sized)) -> Result<(), Failure> {
        let value = value.serialize(self.inner)?;
        match &mut self.value {
            Value::Map(row) if row.has(&key) => {
                return Err(Failure::custom(format!("`{key}` appears twice")));
            }
            Value::Map(row) => drop(row.insert(key, value)),
            Value::List(items) => items.push(value),
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Value, Failure> {
        Ok(self
            .variant
            .into_iter()
            .fold(self.value, |value, variant| Row::new().with(variant, value).into()))
    }
}

macro_rules! scalars {
    ($($method:ident $type:ty),*) => {$(
        fn $method(self, value: $type) -> Result<Value, Failure> {
            Ok(value.into())
        }
    )*};
}

impl Serializer for Maker {
    type Ok = Value;
    type Error = Failure;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    scalars!(
        serialize_bool bool, serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64,
        serialize_i128 i128, serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64,
        serialize_u128 u128, serialize_f32 f32, serialize_f64 f64, serialize_str &str
    );

    fn serialize_char(self, value: char) -> Result<Value, Failure> {
        Ok(value.to_string().into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Value, Failure> {
        Ok(Value::Bytes(bytes.to_vec().into()))
    }

    fn serialize_none(self) -> Result<Value, Failure> {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value, Failure> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Value, Failure> {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, _: &str) -> Result<Value, Failure> {
        Ok(Value::Null)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<Value, Failure> {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &str,
        value: &T,
    ) -> Result<Value, Failure> {
        WANTED.set((name == TOKEN).then_some(Value::Null));
        let inexact = value.serialize(self);
        WANTED.take().map_or(inexact, Ok)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Value, Failure> {
        let mut map = self.serialize_map(None)?;
        map.add(variant.to_owned(), value).and(map.finish())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound, Failure> {
        self.open(None, Value::List(Vec::new()))
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound, Failure> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Compound, Failure> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Failure> {
        self.open(Some(variant), Value::List(Vec::new()))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound, Failure> {
        self.open(None, Row::new().into())
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Compound, Failure> {
        self.serialize_map(None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Failure> {
        self.open(Some(variant), Row::new().into())
    }
}

macro_rules! compounds {
    ($($trait:ident $method:ident $($key:ident)?),*) => {$(
        impl ser::$trait for Compound {
            type Ok = Value;
            type Error = Failure;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? value: &T) -> Result<(), Failure> {
                self.add(String::new() $(+ $key)?, value)
            }

            fn end(self) -> Result<Value, Failure> {
                self.finish()
            }
        }
    )*};
}

compounds!(
    SerializeSeq serialize_element, SerializeTuple serialize_element, SerializeTupleStruct serialize_field,
    SerializeTupleVariant serialize_field, SerializeStruct serialize_field key,
    SerializeStructVariant serialize_field key
);

impl ser::SerializeMap for Compound {
    type Ok = Value;
    type Error = Failure;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Failure> {
        self.key = match key.serialize(self.inner)? {
            key @ (Value::List(_) | Value::Map(_) | Value::Null) => {
                return Err(Failure::custom(format!("a name cannot be {}", key.kind())));
            }
            key => key.to_text(),
        };
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Failure> {
        let key = std::mem::take(&mut self.key);
        self.add(key, value)
    }

    fn end(self) -> Result<Value, Failure> {
        self.finish()
    }
}

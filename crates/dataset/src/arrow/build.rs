//! From values to an array of a given type.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, ListArray, MapArray, NullArray, StringArray, StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType};

use crate::Value;

/// A value of the wrong kind for a nested type comes out empty, which the caller's check finds.
pub(super) fn array(kind: &DataType, values: &[&Value]) -> Result<ArrayRef, ArrowError> {
    let nulls = || Some(values.iter().map(|value| !value.is_null()).collect::<NullBuffer>());
    let cast = |array: &dyn arrow_array::Array| {
        cast_with_options(array, kind, &CastOptions { safe: false, ..Default::default() })
    };
    match kind {
        DataType::Null => Ok(Arc::new(NullArray::new(values.len()))),
        DataType::Boolean => {
            Ok(Arc::new(values.iter().map(|value| value.as_bool()).collect::<BooleanArray>()))
        }
        DataType::Dictionary(_, inner) => cast(&array(inner, values)?),
        DataType::Duration(_) => cast(&array(&DataType::Int64, values)?),
        DataType::Float16 => cast(&array(&DataType::Float32, values)?),
        DataType::Binary
        | DataType::LargeBinary
        | DataType::BinaryView
        | DataType::FixedSizeBinary(_) => cast(
            &values
                .iter()
                .map(|value| if let Value::Bytes(bytes) = value { Some(bytes) } else { None })
                .collect::<BinaryArray>(),
        ),
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            let lists = values
                .iter()
                .map(|value| if let Value::List(items) = value { &items[..] } else { &[] });
            let items = array(item.data_type(), &lists.clone().flatten().collect::<Vec<_>>())?;
            cast(&ListArray::try_new(
                item.clone(),
                OffsetBuffer::from_lengths(lists.map(<[_]>::len)),
                items,
                nulls(),
            )?)
        }
        DataType::Struct(fields) => {
            let member = |name: &str| values.iter().map(|value| &value[name]).collect::<Vec<_>>();
            let arrays = fields
                .iter()
                .map(|field| array(field.data_type(), &member(field.name())))
                .collect::<Result<_, _>>()?;
            Ok(Arc::new(StructArray::try_new_with_length(
                fields.clone(),
                arrays,
                nulls(),
                values.len(),
            )?))
        }
        DataType::Map(entries, is_sorted) if let DataType::Struct(fields) = entries.data_type() => {
            let rows = values.iter().map(|value| {
                if let Value::Map(row) = value { row.iter().collect() } else { Vec::new() }
            });
            let (keys, members): (Vec<Value>, Vec<_>) =
                rows.clone().flatten().map(|(name, value)| (name.into(), value)).unzip();
            let arrays = fields
                .iter()
                .zip([keys.iter().collect(), members])
                .map(|(field, values)| array(field.data_type(), &values));
            let pairs =
                StructArray::try_new(fields.clone(), arrays.collect::<Result<_, _>>()?, None)?;
            Ok(Arc::new(MapArray::try_new(
                entries.clone(),
                OffsetBuffer::from_lengths(rows.map(|row| row.len())),
                pairs,
                nulls(),
                *is_sorted,
            )?))
        }
        _ => {
            let text = |value: &Value| match value {
                Value::Number(number) if kind.is_integer() => {
                    number.to_integer().unwrap_or_else(|| number.clone()).to_string()
                }
                _ => value.to_text(),
            };
            cast(
                &values
                    .iter()
                    .map(|value| (!value.is_null()).then(|| text(value)))
                    .collect::<StringArray>(),
            )
        }
    }
}

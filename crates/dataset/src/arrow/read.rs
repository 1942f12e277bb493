//! From an array to values.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_cast::cast;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{ArrowError, DataType};

use crate::{Number, Row, Time, Value};

pub(super) fn values(array: &dyn Array) -> Result<Vec<Value>, ArrowError> {
    let each = |value: &dyn Fn(usize) -> Result<Value, ArrowError>| {
        (0..array.len())
            .map(|index| if array.is_null(index) { Ok(Value::Null) } else { value(index) })
            .collect()
    };
    match array.data_type() {
        DataType::Null => Ok(vec![Value::Null; array.len()]),
        DataType::Boolean => each(&|index| Ok(array.as_boolean().value(index).into())),
        DataType::Dictionary(_, inner) => values(&cast(array, inner)?),
        DataType::Duration(_) => values(&cast(array, &DataType::Int64)?),
        DataType::Binary
        | DataType::LargeBinary
        | DataType::BinaryView
        | DataType::FixedSizeBinary(_) => {
            let wide = cast(array, &DataType::LargeBinary)?;
            each(&|index| Ok(Value::Bytes(wide.as_binary::<i64>().value(index).to_vec().into())))
        }
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::ListView(item)
        | DataType::LargeListView(item) => {
            let lists = cast(array, &DataType::LargeList(item.clone()))?;
            each(&|index| values(&lists.as_list::<i64>().value(index)).map(Value::List))
        }
        DataType::Struct(fields) => {
            let members = array
                .as_struct()
                .columns()
                .iter()
                .map(|member| values(member))
                .collect::<Result<Vec<_>, _>>()?;
            each(&|index| {
                Ok(fields
                    .iter()
                    .zip(&members)
                    .map(|(field, member)| (field.name(), member[index].clone()))
                    .collect::<Row>()
                    .into())
            })
        }
        DataType::Map(..) => each(&|index| {
            let pairs = array.as_map().value(index);
            let row: Row = values(pairs.column(0))?
                .iter()
                .map(Value::to_text)
                .zip(values(pairs.column(1))?)
                .collect();
            if row.len() == pairs.len() {
                Ok(row.into())
            } else {
                Err(ArrowError::InvalidArgumentError("a map has one key twice".to_owned()))
            }
        }),
        kind => {
            let options = FormatOptions::default();
            let formatter = ArrayFormatter::try_new(array, &options)?;
            each(&|index| {
                let text = formatter.value(index).try_to_string()?;
                let typed = match kind {
                    DataType::Date32 | DataType::Date64 | DataType::Timestamp(..) => {
                        Time::parse(&text).map(Value::from)
                    }
                    _ if kind.is_numeric() => Number::parse_loosely(&text).map(Value::from),
                    _ => None,
                };
                Ok(typed.unwrap_or_else(|| text.into()))
            })
        }
    }
}

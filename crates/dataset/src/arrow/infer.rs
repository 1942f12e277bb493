//! The Arrow type that holds a column.

use arrow_schema::{ArrowError, DataType, Field, TimeUnit};
use chrono::Timelike;

use crate::Value;
use crate::value::{Precision, columns};

/// What to do about values of several kinds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mixed {
    #[cfg_attr(not(feature = "arrow-60"), expect(dead_code))]
    AsText,
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Refuse,
}

macro_rules! all {
    ($values:expr, $variant:ident) => {
        $values
            .iter()
            .map(|value| if let Value::$variant(inner) = value { Some(inner) } else { None })
            .collect::<Option<Vec<_>>>()
    };
}

pub(super) fn data_type(values: &[&Value], mixed: Mixed) -> Result<DataType, ArrowError> {
    let values: Vec<_> = values.iter().copied().filter(|value| !value.is_null()).collect();
    let Some(first) = values.first() else { return Ok(DataType::Null) };
    let found = match first {
        Value::Bool(_) => all!(values, Bool).map(|_| DataType::Boolean),
        Value::Bytes(_) => all!(values, Bytes).map(|_| DataType::Binary),
        Value::Number(_) => all!(values, Number).and_then(|numbers| number_type(&numbers)),
        Value::Time(_) => all!(values, Time).and_then(|times| time_type(&times)),
        Value::List(_) => {
            let items =
                all!(values, List).map(|lists| lists.into_iter().flatten().collect::<Vec<_>>());
            items
                .map(|items| data_type(&items, mixed))
                .transpose()?
                .map(|item| DataType::new_list(item, true))
        }
        Value::Map(_) => {
            let fields = all!(values, Map).map(|rows| {
                let field = |name| {
                    Ok(Field::new(
                        name,
                        data_type(&rows.iter().map(|row| &row[name]).collect::<Vec<_>>(), mixed)?,
                        true,
                    ))
                };
                columns(rows.iter().copied())
                    .into_iter()
                    .map(field)
                    .collect::<Result<_, ArrowError>>()
            });
            fields.transpose()?.map(DataType::Struct)
        }
        _ => None,
    };
    let is_text = values.iter().all(|value| value.as_str().is_some());
    found.or((is_text || mixed != Mixed::Refuse).then_some(DataType::Utf8)).ok_or_else(|| {
        let other = values
            .iter()
            .find(|value| value.kind() != first.kind())
            .map_or("one too large", |other| other.kind());
        ArrowError::InvalidArgumentError(format!("no type holds both {} and {other}", first.kind()))
    })
}

fn number_type(numbers: &[&crate::Number]) -> Option<DataType> {
    if !numbers.iter().all(|number| number.is_integer()) {
        Some(DataType::Float64)
    } else if numbers.iter().all(|number| number.whole::<i64>().is_some()) {
        Some(DataType::Int64)
    } else if numbers.iter().all(|number| number.whole::<u64>().is_some()) {
        Some(DataType::UInt64)
    } else {
        numbers
            .iter()
            .all(|number| number.as_str().trim_start_matches('-').len() <= 38)
            .then_some(DataType::Decimal128(38, 0))
    }
}

fn time_type(times: &[&crate::Time]) -> Option<DataType> {
    let precision = Some(times[0].precision())
        .filter(|first| times.iter().all(|time| time.precision() == *first))?;
    let unit = if times.iter().all(|time| time.moment.nanosecond() % 1000 == 0) {
        TimeUnit::Microsecond
    } else {
        TimeUnit::Nanosecond
    };
    Some(match precision {
        Precision::Date => DataType::Date32,
        Precision::Local => DataType::Timestamp(unit, None),
        Precision::Zoned => DataType::Timestamp(unit, Some("UTC".into())),
    })
}

//! Between rows and Arrow's record batches. Pure: no I/O.

mod build;
mod infer;
mod read;

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, Field, Schema};
use wharf_core::{Error, ErrorKind, Result};

pub(crate) use self::infer::Mixed;
use crate::value::{Fit, columns, reconcile};
use crate::{Row, Value};

fn in_column(name: &str, kind: ErrorKind) -> impl Fn(ArrowError) -> Error {
    move |error| Error::new(kind, format!("the column `{name}`: {error}"))
}

pub(crate) fn to_rows(batch: &RecordBatch) -> Result<Vec<Row>> {
    let mut rows = vec![Row::new(); batch.num_rows()];
    for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
        let values =
            read::values(column).map_err(in_column(field.name(), ErrorKind::InvalidData))?;
        if rows.iter_mut().zip(values).any(|(row, value)| row.insert(field.name(), value).is_some())
        {
            return Err(Error::new(
                ErrorKind::InvalidData,
                format!("two columns are called `{}`", field.name()),
            ));
        }
    }
    Ok(rows)
}

/// A column of `old` keeps its type if that holds the values exactly.
pub(crate) fn from_rows(rows: &[Row], old: Option<&Schema>, mixed: Mixed) -> Result<RecordBatch> {
    if let Some(old) = old.filter(|_| rows.is_empty()) {
        return Ok(RecordBatch::new_empty(Arc::new(old.clone())));
    }
    let (mut fields, mut arrays) = (Vec::new(), Vec::new());
    for name in columns(rows) {
        let values: Vec<_> = rows.iter().map(|row| &row[name]).collect();
        let kept = old
            .and_then(|old| old.field_with_name(name).ok())
            .and_then(|field| Some((field.clone(), exactly(field, &values)?)));
        let (field, array) = kept
            .map_or_else(|| inferred(name, &values, mixed), Ok)
            .map_err(in_column(name, ErrorKind::InvalidInput))?;
        let is_nullable = field.is_nullable() || array.logical_null_count() > 0;
        fields.push(field.with_nullable(is_nullable));
        arrays.push(array);
    }
    let metadata = old
        .filter(|old| old.fields().iter().map(AsRef::as_ref).eq(&fields))
        .map(|old| old.metadata().clone());
    let schema = Schema::new_with_metadata(fields, metadata.unwrap_or_default());
    RecordBatch::try_new_with_options(
        Arc::new(schema),
        arrays,
        &RecordBatchOptions::new().with_row_count(Some(rows.len())),
    )
    .map_err(|error| Error::invalid_input(error.to_string()))
}

fn exactly(field: &Field, values: &[&Value]) -> Option<ArrayRef> {
    let array = build::array(field.data_type(), values).ok()?;
    let is_exact = |(value, back): (&&Value, Value)| reconcile(value, back, Fit::Loose) == **value;
    values.iter().zip(read::values(&array).ok()?).all(is_exact).then_some(array)
}

fn inferred(name: &str, values: &[&Value], mixed: Mixed) -> Result<(Field, ArrayRef), ArrowError> {
    let kind = infer::data_type(values, mixed)?;
    Ok((Field::new(name, kind.clone(), true), build::array(&kind, values)?))
}

/// A column whose values are of several kinds becomes text.
#[cfg(feature = "arrow-60")]
impl crate::Frame for RecordBatch {
    fn from_rows(rows: Vec<Row>) -> Result<Self> {
        from_rows(&rows, None, Mixed::AsText)
    }

    fn to_rows(&self) -> Result<Vec<Row>> {
        to_rows(self)
    }
}

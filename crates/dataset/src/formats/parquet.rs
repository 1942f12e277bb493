//! Parquet.

use arrow_schema::SchemaRef;
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder as Reader;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use wharf_core::{Error, Result};

use super::{Format, FormatOptions, UNSUITED, invalid, refuse_encoding};
use crate::Row;
use crate::arrow::{self, Mixed};

/// The most that a file may unpack to, counting each value as its size in memory.
const MAX_UNPACKED: i128 = 2 << 30;
const BATCH: usize = 128;
const VALUE_SIZE: i128 = 64;

/// Parquet. A file that is rewritten keeps its compression, and each column its type if the values fit it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parquet;

impl Parquet {
    /// The format.
    pub fn new() -> Self {
        Self
    }
}

fn too_large() -> Error {
    invalid(format!("its rows would take more than {} GiB", MAX_UNPACKED >> 30)).with_code(UNSUITED)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    invalid(cause.to_string())
}

fn read(content: &Bytes) -> Result<Vec<Row>> {
    let reader = Reader::try_new(content.clone()).map_err(damaged)?;
    let columns = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
    let size: i128 = columns
        .map(|column| {
            i128::from(column.uncompressed_size()) + i128::from(column.num_values()) * VALUE_SIZE
        })
        .sum();
    if size.max(i128::from(reader.metadata().file_metadata().num_rows()) * VALUE_SIZE)
        > MAX_UNPACKED
    {
        return Err(too_large());
    }
    let (mut rows, mut unpacked) = (Vec::new(), 0);
    for batch in reader.with_batch_size(BATCH).build().map_err(damaged)? {
        let before = rows.len();
        rows.extend(
            batch
                .map_err(damaged)
                .and_then(|batch| arrow::to_rows(&batch))
                .map_err(|error| error.with_code(UNSUITED))?,
        );
        // A dictionary repeats its values beyond the size that the file states.
        unpacked += rows[before..]
            .iter()
            .flat_map(Row::iter)
            .map(|(_, value)| value.measure().0 as i128)
            .sum::<i128>();
        if unpacked > MAX_UNPACKED {
            return Err(too_large());
        }
    }
    Ok(rows)
}

fn manner(content: &Bytes) -> Result<(SchemaRef, Option<Compression>)> {
    let reader = Reader::try_new(content.clone()).map_err(damaged)?;
    let first = reader.metadata().row_groups().iter().flat_map(|group| group.columns()).next();
    Ok((reader.schema().clone(), first.map(|column| column.compression())))
}

impl Format for Parquet {
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>> {
        refuse_encoding(options)?;
        // The decoders trust some lengths in the file.
        std::panic::catch_unwind(|| read(content)).unwrap_or_else(|_| Err(invalid("it is damaged")))
    }

    fn write(
        &self,
        rows: &[Row],
        previous: Option<&Bytes>,
        options: &FormatOptions,
    ) -> Result<Bytes> {
        refuse_encoding(options)?;
        let (schema, compression) = previous.map(manner).transpose()?.unzip();
        let batch = arrow::from_rows(rows, schema.as_deref(), Mixed::Refuse)?;
        if batch.num_columns() == 0 && !rows.is_empty() {
            return Err(Error::invalid_input(
                "a row of Parquet needs a column besides those of its path",
            ));
        }
        let properties = WriterProperties::builder()
            .set_compression(compression.flatten().unwrap_or(Compression::SNAPPY));
        let written = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build()))
            .and_then(|mut writer| writer.write(&batch).and_then(|()| writer.into_inner()));
        written.map(Bytes::from).map_err(|error| Error::invalid_input(error.to_string()))
    }
}

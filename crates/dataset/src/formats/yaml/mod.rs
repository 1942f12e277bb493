//! YAML.

mod parse;
mod render;
mod scalar;

use bytes::Bytes;
use wharf_core::Result;

use self::parse::parse;
use super::patch::patch;
use super::text::Text;
use super::{Format, FormatOptions, document_of, rows_of};
use crate::Row;

/// YAML, read as version 1.1, and written so that readers of 1.1 and 1.2 agree.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Yaml;

impl Yaml {
    /// The format.
    pub fn new() -> Self {
        Self
    }
}

impl Format for Yaml {
    fn read(&self, content: &Bytes, options: &FormatOptions) -> Result<Vec<Row>> {
        parse(&Text::decode(content, options)?.text)?
            .map_or(Ok(Vec::new()), |(document, _)| rows_of(document, options))
    }

    fn write(
        &self,
        rows: &[Row],
        previous: Option<&Bytes>,
        options: &FormatOptions,
    ) -> Result<Bytes> {
        let (old, new) = (Text::previous(previous, options)?, document_of(rows, options)?);
        let syntax = render::InPlace { text: &old.text, newline: old.newline() };
        let patched = parse(&old.text)?
            .map(|(document, root)| patch(&old.text, &root, &document, &new, &syntax));
        // A change to a value that an alias repeats, for one, cannot be made in place.
        let is_right =
            |text: &String| parse(text).is_ok_and(|read| read.is_some_and(|(read, _)| read == new));
        old.encode(
            patched
                .filter(is_right)
                .unwrap_or_else(|| render::block(&new, 0, old.newline()) + old.newline()),
        )
    }

    fn holds_one(&self, options: &FormatOptions) -> bool {
        !options.is_list
    }
}

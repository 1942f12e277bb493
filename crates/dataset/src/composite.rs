//! Datasets joined on the placeholders that they share.

use serde::Serialize;
use wharf_core::{Error, Result};

use crate::{Dataset, Frame, Select, Write};

/// Which joined rows are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Join {
    /// All. The columns of a part with no file for a row are absent from it.
    #[default]
    Outer,
    /// Those that every part has.
    Inner,
    /// Those that the first part has.
    Left,
}

/// Named datasets as one table, with the columns `shared.<placeholder>` and `<part>.<column>`.
///
/// A part that lacks a placeholder is spread over that placeholder's values.
#[derive(Clone, Debug)]
pub struct Composite(Table);

/// One dataset, or the parts of a composite.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub parts: Vec<(String, Dataset)>,
    pub is_composite: bool,
    pub join: Join,
    prefix: String,
    separator: String,
}

/// What a column of a table is.
pub(crate) enum Column<'a> {
    Placeholder(&'a str),
    /// A part's index, and its own name for the column.
    Cell(usize, &'a str),
}

impl Composite {
    /// Joins `parts`. It makes no request.
    pub fn new(parts: impl IntoIterator<Item = (impl Into<String>, Dataset)>) -> Result<Self> {
        let parts = parts.into_iter().map(|(name, part)| (name.into(), part)).collect();
        let table = Table {
            parts,
            is_composite: true,
            join: Join::Outer,
            prefix: "shared".to_owned(),
            separator: ".".to_owned(),
        };
        table.check_parts().map(|()| Self(table))
    }

    /// Sets which rows are kept.
    #[must_use]
    pub fn join(mut self, join: Join) -> Self {
        self.0.join = join;
        self
    }

    /// Sets what stands before the placeholders' names, in place of `shared`.
    #[must_use]
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.0.prefix = prefix.into();
        self
    }

    /// Sets what stands between the two halves of a column's name, in place of `.`.
    #[must_use]
    pub fn separator(mut self, separator: impl Into<String>) -> Self {
        self.0.separator = separator.into();
        self
    }

    /// The part of this name.
    pub fn part(&self, name: &str) -> Option<&Dataset> {
        self.0.parts.iter().find(|(known, _)| known == name).map(|(_, part)| part)
    }

    /// Starts choosing joined rows. A placeholder may be named without its prefix.
    pub fn select(&self) -> Select {
        Select::new(self.0.clone())
    }

    /// Gives each writable part its own columns. A row with none of them makes no file.
    pub fn write(&self, rows: impl IntoIterator<Item: Serialize>) -> Write {
        Write::replace(self.0.clone(), rows)
    }

    /// Like [`write`](Composite::write), with one row.
    pub fn write_one(&self, row: impl Serialize) -> Write {
        self.write([row])
    }

    /// Like [`write`](Composite::write), with the rows of a frame.
    pub fn write_frame(&self, frame: &impl Frame) -> Write {
        Write::frame(self.0.clone(), frame)
    }
}

impl Table {
    pub fn single(dataset: &Dataset) -> Self {
        let (prefix, separator) = Default::default();
        Self {
            parts: vec![(String::new(), dataset.clone())],
            is_composite: false,
            join: Join::Outer,
            prefix,
            separator,
        }
    }

    pub fn url(&self) -> String {
        self.parts.iter().map(|(_, part)| part.0.url()).collect::<Vec<_>>().join(" with ")
    }

    /// The same files, past any cache.
    pub fn uncached(mut self) -> Self {
        for (_, part) in &mut self.parts {
            *part = part
                .clone()
                .with(|settings| (settings.dir, settings.cache) = (settings.dir.uncached(), None));
        }
        self
    }

    fn check_parts(&self) -> Result<()> {
        for name in self.placeholders() {
            let mut kinds = self
                .parts
                .iter()
                .filter_map(|(_, part)| Some(part.template().kind(part.template().index(name)?)));
            if kinds.next().is_some_and(|first| kinds.any(|kind| kind != first)) {
                return Err(Error::invalid_input(format!(
                    "the parts give `{name}` different types"
                )));
            }
        }
        if self.parts.is_empty() {
            Err(Error::invalid_input("a composite needs a part"))
        } else {
            Ok(())
        }
    }

    /// Refuses names with which one column could belong to two parts.
    pub fn check_names(&self) -> Result<()> {
        let mut starts: Vec<_> = self
            .parts
            .iter()
            .map(|(name, _)| name)
            .chain([&self.prefix])
            .map(|name| name.clone() + &self.separator)
            .collect();
        starts.sort();
        match starts.windows(2).find(|pair| self.is_composite && pair[1].starts_with(&pair[0])) {
            Some(pair) => Err(Error::invalid_input(format!(
                "the columns that start with `{}` would have two meanings",
                pair[1]
            ))),
            None => Ok(()),
        }
    }

    pub fn check_writable(&self) -> Result<()> {
        let writable = self.parts.iter().find(|(_, part)| part.0.is_writable);
        self.check_names().and(writable.unwrap_or(&self.parts[0]).1.0.check_writable())
    }

    /// Whether serde is to take empty text for `None`, as it does if any part has only text.
    pub fn has_all_text_part(&self) -> bool {
        self.parts.iter().any(|(_, part)| part.0.is_all_text())
    }

    pub fn placeholders(&self) -> Vec<&str> {
        let names: indexmap::IndexSet<_> =
            self.parts.iter().flat_map(|(_, part)| part.template().names()).collect();
        names.into_iter().collect()
    }

    pub fn placeholder_column(&self, name: &str) -> String {
        [&self.prefix, &self.separator, name].concat()
    }

    pub fn cell_column(&self, part: usize, name: &str) -> String {
        [&self.parts[part].0, &self.separator, name].concat()
    }

    pub fn is_placeholder(&self, name: &str) -> bool {
        self.parts.iter().any(|(_, part)| part.template().index(name).is_some())
    }

    pub fn column<'a>(&self, column: &'a str) -> Result<Column<'a>> {
        let after = |start: &str| column.strip_prefix(start)?.strip_prefix(self.separator.as_str());
        let placeholder =
            after(&self.prefix).filter(|name| self.is_placeholder(name)).map(Column::Placeholder);
        let cell = || {
            self.parts
                .iter()
                .enumerate()
                .find_map(|(index, (name, _))| Some(Column::Cell(index, after(name)?)))
        };
        placeholder.or_else(cell).ok_or_else(|| {
            let examples = format!(
                "{} or {}",
                self.placeholder_column("<placeholder>"),
                self.cell_column(0, "<column>")
            );
            Error::invalid_input(format!("`{column}` belongs to no part"))
                .with_hint(format!("a column is named like {examples}"))
        })
    }
}

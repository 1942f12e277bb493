//! Names that wait for a later stage of a sync, in bounded memory.

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;
use wharf_core::{Error, Result};

const IN_MEMORY: usize = 1 << 20;
/// How many come back at a time. S3 deletes this many in a request.
const BATCH: usize = 1000;

#[derive(Serialize, Deserialize)]
pub(crate) struct Item {
    /// A directory's ends in `/`.
    pub name: String,
    pub size: u64,
    pub mark: u64,
}

impl Item {
    pub fn named(name: String) -> Self {
        Self { name, size: 0, mark: 0 }
    }
}

pub(crate) struct Spool(BufWriter<SpooledTempFile>);

fn failed(error: impl Into<io::Error>) -> Error {
    Error::from(error.into()).with_hint("this is the temporary folder; set TMPDIR to another")
}

impl Spool {
    pub fn new() -> Self {
        Self(BufWriter::new(SpooledTempFile::new(IN_MEMORY)))
    }

    pub fn push(&mut self, item: &Item) -> Result<()> {
        serde_json::to_writer(&mut self.0, item).map_err(failed)?;
        self.0.write_all(b"\n").map_err(failed)
    }

    pub fn batches(self) -> Result<impl Iterator<Item = Result<Vec<Item>>>> {
        let mut file = self.0.into_inner().map_err(|error| failed(error.into_error()))?;
        file.rewind().map_err(failed)?;
        let mut items = BufReader::new(file)
            .lines()
            .map(|line| serde_json::from_str(&line.map_err(failed)?).map_err(failed))
            .peekable();
        Ok(std::iter::from_fn(move || {
            items.peek().is_some().then(|| items.by_ref().take(BATCH).collect())
        }))
    }
}

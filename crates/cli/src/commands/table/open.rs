//! From templates and flags to a dataset or a composite.

use wharf::dataset::formats::Csv;
use wharf::dataset::{Composite, Dataset, Frame, Write};
use wharf::{Dir, ErrorKind};

use super::Common;
use crate::args::table as args;
use crate::failure::Failure;
use crate::settings::{self, Side};

pub enum Table {
    One(Dataset),
    Joined(Composite),
}

impl Table {
    pub fn write_frame(&self, frame: &impl Frame) -> Write {
        match self {
            Self::One(dataset) => dataset.write_frame(frame),
            Self::Joined(composite) => composite.write_frame(frame),
        }
    }
}

/// Evaluates `$use` with `$format` as the chosen format, each of which is a type of its own.
macro_rules! with_format {
    ($choice:expr, $format:ident => $use:expr) => {
        with_format!($choice, $format, $use, Json Json, Jsonl JsonLines, Yaml Yaml, Csv Csv, Pickle Pickle, Parquet Parquet, Paths Paths)
    };
    ($choice:expr, $format:ident, $use:expr, $($name:ident $type:ident),*) => {
        match $choice {
            $($crate::args::table::Format::$name => {
                let $format = wharf::dataset::formats::$type::new();
                $use
            })*
        }
    };
}

pub(super) use with_format;

/// Also gives the directory of each part.
pub async fn open(
    args: &args::Table,
    cache: Option<&str>,
    common: &Common,
) -> Result<(Table, Vec<Dir>), Failure> {
    let named = |text| {
        str::split_once(text, '=')
            .filter(|(name, _)| !name.is_empty() && !name.contains(['/', '{', ':']))
    };
    let parts: Vec<_> = match &args.templates[..] {
        // A lone template may hold a `=`, as in `year={year:d}/a.csv`.
        [only] => vec![("", only.as_str())],
        _ if cache.is_some() => return Err(Failure::Usage("--cache takes one template, not a composite".to_owned())),
        several => several.iter().map(|text| named(text)).collect::<Option<_>>().ok_or_else(|| {
            Failure::Usage("each of several templates is written NAME=TEMPLATE; quote a template, or the shell may expand it".to_owned())
        })?,
    };
    let templates: Vec<_> = parts.iter().map(|(_, template)| *template).chain(cache).collect();
    let options = settings::share_among(
        &common.options,
        &templates.iter().map(|template| Side::template(template)).collect::<Vec<_>>(),
    )?;
    let mut datasets = Vec::new();
    for (template, options) in templates.into_iter().zip(&options) {
        datasets.push(configured(wharf::dataset(template).options(options).await?, args));
    }
    if let Some(cache) = datasets.pop_if(|_| cache.is_some()) {
        datasets[0] = datasets[0]
            .clone()
            .cache(cache.dir(), &cache.template().to_string())
            .map_err(Failure::usage)?;
    }
    let dirs = datasets.iter().map(|dataset| dataset.dir().clone()).collect();
    if let [only] = &datasets[..] {
        return Ok((Table::One(only.clone()), dirs));
    }
    match Composite::new(parts.iter().map(|(name, _)| *name).zip(datasets)) {
        Err(error) if error.kind() == ErrorKind::InvalidInput => Err(Failure::usage(error)),
        composite => Ok((Table::Joined(composite?), dirs)),
    }
}

fn configured(dataset: Dataset, args: &args::Table) -> Dataset {
    let mut dataset = if args.list { dataset.lists() } else { dataset }.writable();
    dataset = args.encoding.iter().fold(dataset, Dataset::encoding);
    dataset = args.size_column.iter().fold(dataset, Dataset::size_column);
    dataset = args.modified_column.iter().fold(dataset, Dataset::modified_column);
    dataset = args.max_file_size.into_iter().fold(dataset, Dataset::max_file_size);
    if args.separator.is_some() || args.header_line.is_some() || args.typed {
        let csv = args.separator.into_iter().fold(Csv::new(), Csv::separator);
        let csv = args.header_line.into_iter().fold(csv, Csv::header_line);
        return dataset.format(if args.typed { csv.typed() } else { csv });
    }
    args.format
        .into_iter()
        .fold(dataset, |dataset, choice| with_format!(choice, format => dataset.format(format)))
}

//! Opens the templates of a `table` command as one dataset, or as a composite of several.

use wharf::dataset::formats::Csv;
use wharf::dataset::{Composite, Dataset, Frame, Write};
use wharf::{Dir, ErrorKind};

use crate::args::table as args;
use crate::commands::GlobalArgs;
use crate::failure::Failure;
use crate::options::{self, UrlArg};

pub enum Table {
    Single(Dataset),
    Joined(Composite),
}

impl Table {
    pub fn write_frame(&self, frame: &impl Frame) -> Write {
        match self {
            Self::Single(dataset) => dataset.write_frame(frame),
            Self::Joined(composite) => composite.write_frame(frame),
        }
    }
}

/// Evaluates `$body` with `$format` bound to the format that `$choice` selects. This is a macro
/// because each format is a different type.
macro_rules! with_format {
    ($choice:expr, $format:ident => $body:expr) => {
        with_format!(@match $choice, $format, $body,
            Json => Json,
            Jsonl => JsonLines,
            Yaml => Yaml,
            Csv => Csv,
            Pickle => Pickle,
            Parquet => Parquet,
            Paths => Paths
        )
    };
    (@match $choice:expr, $format:ident, $body:expr, $($variant:ident => $type:ident),*) => {
        match $choice {
            $($crate::args::table::Format::$variant => {
                let $format = wharf::dataset::formats::$type::new();
                $body
            })*
        }
    };
}

pub(super) use with_format;

/// One template argument.
struct Part<'a> {
    /// Empty if this is the only template.
    name: &'a str,
    template: &'a str,
}

/// Returns the table, and the directory of each of its parts.
pub async fn open(
    args: &args::Table,
    cache_template: Option<&str>,
    global: &GlobalArgs,
) -> Result<(Table, Vec<Dir>), Failure> {
    if cache_template.is_some() && args.templates.len() > 1 {
        return Err(Failure::usage("--cache cannot be used with more than one template"));
    }
    let has_other_format = args.format.is_some_and(|format| format != args::Format::Csv);
    if has_other_format && custom_csv(&args.csv).is_some() {
        return Err(Failure::usage("the flags for CSV files cannot be used with another --format"));
    }
    let parts = parse_parts(&args.templates)?;

    // The cache is opened like a part, and comes last.
    let mut templates: Vec<_> = parts.iter().map(|part| part.template).collect();
    templates.extend(cache_template);
    let urls: Vec<_> = templates.iter().map(|template| UrlArg::template(template)).collect();
    let options = options::assign_all(&global.options, &urls)?;
    let mut datasets = Vec::new();
    for (template, options) in templates.into_iter().zip(&options) {
        let dataset = wharf::dataset(template).options(options).await?;
        datasets.push(configure(dataset, args));
    }
    if cache_template.is_some()
        && let Some(cache) = datasets.pop()
    {
        let cached = datasets[0].clone().cache(cache.dir(), &cache.template().to_string());
        datasets[0] = cached.map_err(Failure::usage)?;
    }

    let dirs = datasets.iter().map(|dataset| dataset.dir().clone()).collect();
    if let [dataset] = &datasets[..] {
        return Ok((Table::Single(dataset.clone()), dirs));
    }
    match Composite::new(parts.iter().map(|part| part.name).zip(datasets)) {
        Ok(composite) => Ok((Table::Joined(composite), dirs)),
        Err(error) if error.kind() == ErrorKind::InvalidInput => Err(Failure::usage(error)),
        Err(error) => Err(error.into()),
    }
}

fn parse_parts(arguments: &[String]) -> Result<Vec<Part<'_>>, Failure> {
    // A single template has no name, and can contain a `=`, as in `year={year:d}/a.csv`.
    if let [template] = arguments {
        return Ok(vec![Part { name: "", template }]);
    }
    let mut parts = Vec::new();
    for argument in arguments {
        match argument.split_once('=') {
            Some((name, template)) if !name.is_empty() && !name.contains(['/', '{', ':']) => {
                parts.push(Part { name, template });
            }
            _ => {
                return Err(Failure::usage(
                    "to join several templates, write each as NAME=TEMPLATE; \
                     if you meant one template, quote it so that the shell does not expand it",
                ));
            }
        }
    }
    Ok(parts)
}

fn configure(mut dataset: Dataset, args: &args::Table) -> Dataset {
    if args.list {
        dataset = dataset.lists();
    }
    dataset = dataset.writable();
    if let Some(encoding) = &args.encoding {
        dataset = dataset.encoding(encoding);
    }
    if let Some(name) = &args.size_column {
        dataset = dataset.size_column(name);
    }
    if let Some(name) = &args.modified_column {
        dataset = dataset.modified_column(name);
    }
    if let Some(size) = args.max_file_size {
        dataset = dataset.max_file_size(size);
    }
    if let Some(csv) = custom_csv(&args.csv) {
        dataset = dataset.format(csv);
    } else if let Some(choice) = args.format {
        dataset = with_format!(choice, format => dataset.format(format));
    }
    dataset
}

/// Returns the CSV format that the flags describe, or `None` if no CSV flag is set.
fn custom_csv(args: &args::Csv) -> Option<Csv> {
    if *args == args::Csv::default() {
        return None;
    }
    let mut csv = Csv::new();
    if let Some(separator) = args.separator {
        csv = csv.separator(separator);
    }
    if let Some(line) = args.header_line {
        csv = csv.header_line(line);
    }
    if args.no_header {
        csv = csv.no_header();
    }
    match args.quote {
        Some(args::Quote::Character(quote)) => csv = csv.quote(quote),
        Some(args::Quote::None) => csv = csv.no_quotes(),
        None => {}
    }
    if let Some(escape) = args.escape {
        csv = csv.escape(escape);
    }
    if let Some(comment) = args.comment {
        csv = csv.comment(comment);
    }
    match args.blank_rows {
        Some(args::BlankRows::Keep) => csv = csv.keep_blank_rows(),
        Some(args::BlankRows::Skip) => csv = csv.skip_blank_rows(),
        None => {}
    }
    if args.typed {
        csv = csv.typed();
    }
    Some(csv)
}

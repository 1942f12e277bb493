//! The arguments of `table read` and `table write`.

use clap::{Subcommand, ValueEnum};

use super::values;

#[derive(Subcommand)]
pub enum Command {
    /// Print the rows of all files that match a template
    Read(Read),
    /// Read rows from standard input, and replace the files that they belong to
    Write(Write),
}

#[derive(clap::Args)]
pub struct Read {
    /// Select only rows with this value. If repeated, all conditions must hold
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = constraint)]
    pub constraints: Vec<(String, String)>,
    /// The output format
    #[arg(long, value_enum, default_value = "table", value_name = "FORMAT")]
    pub output: Output,
    /// Shorthand for --output jsonl
    #[arg(long, conflicts_with = "output")]
    pub json: bool,
    /// In CSV output, do not escape text that a spreadsheet would run as a formula
    #[arg(long)]
    pub no_formula_guard: bool,
    /// Skip files that cannot be parsed, with a warning for each
    #[arg(long)]
    pub skip_bad_files: bool,
    /// How to join the rows of several templates
    #[arg(long, value_enum, default_value = "outer")]
    pub join: Join,
    /// Cache parsed rows in files named by this template
    #[arg(long, value_name = "TEMPLATE")]
    pub cache: Option<String>,
    #[command(flatten)]
    pub table: Table,
}

#[derive(clap::Args)]
pub struct Write {
    /// The format of standard input. JSON and YAML input must be a list of rows
    #[arg(long, value_enum, default_value = "jsonl", value_name = "FORMAT")]
    pub input: Format,
    /// Show which files would change, without writing them
    #[arg(long)]
    pub dry_run: bool,
    /// Print one JSON object per changed file
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub table: Table,
}

// The arguments that `read` and `write` have in common.
#[derive(clap::Args)]
pub struct Table {
    /// Treat each JSON, YAML or pickle file as a list of rows instead of one row
    #[arg(long)]
    pub list: bool,
    /// The format of the files [default: from the extension]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// The encoding of files without a byte-order mark [default: detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Add a column with each file's size
    #[arg(long, value_name = "NAME")]
    pub size_column: Option<String>,
    /// Add a column with each file's modification time
    #[arg(long, value_name = "NAME")]
    pub modified_column: Option<String>,
    /// Reject files larger than this [default: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub max_file_size: Option<u64>,
    /// A URL with placeholders such as {name} or {year:d}. To join several, write each as NAME=TEMPLATE
    #[arg(required = true, value_name = "TEMPLATE")]
    pub templates: Vec<String>,
    #[command(flatten)]
    pub csv: Csv,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "CSV files")]
pub struct Csv {
    /// The field separator: one character, or `tab` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = separator)]
    pub separator: Option<char>,
    /// The line number of the header [default: detected]
    #[arg(long, value_name = "N")]
    pub header_line: Option<usize>,
    /// The files have no header. Their columns are column_1, column_2 and so on
    #[arg(long)]
    pub no_header: bool,
    /// The quote character, or `none` if quotes are ordinary text [default: "]
    #[arg(long, value_name = "CHAR", value_parser = quote)]
    pub quote: Option<Quote>,
    /// The character before a quote inside a quoted cell [default: the quote is doubled]
    #[arg(long, value_name = "CHAR")]
    pub escape: Option<char>,
    /// Skip lines that start with this character
    #[arg(long, value_name = "CHAR")]
    pub comment: Option<char>,
    /// What to do with rows that have only empty cells [default: detected]
    #[arg(long, value_enum, value_name = "ACTION")]
    pub blank_rows: Option<BlankRows>,
    /// Parse numbers, booleans and empty cells instead of reading them as text
    #[arg(long)]
    pub typed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quote {
    None,
    Character(char),
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum BlankRows {
    Keep,
    Skip,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Output {
    Table,
    Jsonl,
    Csv,
    Parquet,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Json,
    Jsonl,
    Yaml,
    Csv,
    Pickle,
    Parquet,
    Paths,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Join {
    Outer,
    Inner,
    Left,
}

fn constraint(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("expected COLUMN=VALUE")?;
    Ok((column.to_owned(), value.to_owned()))
}

fn separator(text: &str) -> Result<char, &'static str> {
    if matches!(text, "tab" | "\\t") {
        Ok('\t')
    } else {
        text.parse().map_err(|_| "expected one character, or `tab`")
    }
}

fn quote(text: &str) -> Result<Quote, &'static str> {
    if text == "none" {
        return Ok(Quote::None);
    }
    text.parse().map(Quote::Character).map_err(|_| "expected one character, or `none`")
}

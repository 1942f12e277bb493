//! Defines the command line with clap: global flags, subcommands and basic file arguments.

mod examples;
pub mod queue;
pub mod table;
mod tips;
pub mod transfer;
pub mod url;
mod values;

use std::ops::Range;
use std::time::SystemTime;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use wharf::Glob;

/// Work with files on disk, in cloud storage, on servers and in zip archives, and with message queues.
#[derive(Parser)]
#[command(name = "wharf", version, after_help = AFTER_HELP)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Set a backend option, such as endpoint, region or profile. Can be repeated
    #[arg(short, long = "option", value_name = "KEY=VALUE", global = true)]
    pub options: Vec<String>,
    /// Do not print progress or a summary
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Log every call, request and retry to standard error. Use RUST_LOG for finer control
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

impl Args {
    /// Returns the definition of the command line, including the examples in its help.
    pub fn cli() -> clap::Command {
        examples::attach(Self::command(), "wharf")
    }

    /// Parses the process's arguments. Exits if they are invalid, or request help or the version.
    pub fn parse_or_exit() -> Self {
        let matches = Self::cli().try_get_matches();
        match matches.and_then(|matches| Self::from_arg_matches(&matches)) {
            Ok(args) => args,
            Err(error) => tips::add_to(error, Self::cli()).exit(),
        }
    }

    /// Returns the `--concurrency` of a transfer, if it was set.
    pub fn concurrency(&self) -> Option<u16> {
        match &self.command {
            Command::Cp(transfer::Cp { transfer, .. }) | Command::Mv(transfer) => {
                transfer.common.concurrency
            }
            Command::Sync(sync) => sync.common.concurrency,
            _ => None,
        }
    }
}

const AFTER_HELP: &str = "\
URLs:
  Local disk      path  file:///path
  Cloud storage   s3://bucket/key  az://container/key  gs://bucket/key
  Cloud drives    dropbox://path  gdrive://path
  Servers         sftp://user@host/path
                  (also ftp[s], smb, hdfs, [s]webhdfs, dav[s], http[s] and jupyter)
  Git             git://path/to/repo:ref@path  github://org:repo@ref/path
  Named remotes   name://path, as defined in wharf.toml
  Zip archives    s3://bucket/a.zip/inner/x, or the same on any other store
  Disk cache      filecache::URL  blockcache::URL  simplecache::URL

Exit status:
  0 if everything succeeded, 1 if anything failed, and 2 for invalid usage

Examples:
  wharf cp -r photos s3://studio/photos
  wharf sync --help";

#[derive(Subcommand)]
pub enum Command {
    /// List a directory
    Ls(Ls),
    /// Show the size, time and properties of a file or directory
    Stat(Stat),
    /// Show the number and total size of the files in a directory tree
    Du(Describe),
    /// Write a file to standard output
    Cat(Cat),
    /// Write standard input to a file
    Put(Put),
    /// Copy a file, or the contents of a directory with -r
    Cp(transfer::Cp),
    /// Move a file, or the contents of a directory with -r
    Mv(transfer::Transfer),
    /// Make DST match SRC, copying only new and changed files
    Sync(transfer::Sync),
    /// List or abort the unfinished uploads of interrupted transfers
    #[command(subcommand)]
    Uploads(transfer::Uploads),
    /// Delete a file, or a directory with -r
    Rm(Rm),
    /// Create a directory, a bucket or a container
    Mkdir {
        /// The directory to create. A URL with no path creates the bucket or container
        url: String,
    },
    /// Create a zip archive from a directory. To extract one, use `cp -r a.zip/ DST`
    Zip(Zip),
    /// Show which credentials and endpoint a URL selects, and which operations work there
    Doctor(Doctor),
    /// Inspect or clear the disk cache of filecache:: and similar URLs. Use -o cache_dir=DIR for another directory
    #[command(subcommand)]
    Cache(Cache),
    /// Read or write a set of data files as one table
    #[command(subcommand)]
    Table(table::Command),
    /// Send, receive and process messages on SQS and Azure queues
    #[command(subcommand)]
    Queue(queue::Command),
    /// Print a shell completion script
    Completions {
        /// The shell to generate the script for
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Cache {
    /// Show the cache's location and size
    Info {
        /// Print the result as a JSON object
        #[arg(long)]
        json: bool,
    },
    /// Remove everything from the cache
    Clear,
}

#[derive(clap::Args)]
pub struct Ls {
    /// List the files in all subdirectories too, without the directories themselves
    #[arg(short, long)]
    pub recursive: bool,
    /// Show sizes and modification times
    #[arg(short, long)]
    pub long: bool,
    /// Show all files and directories as an indented tree
    #[arg(long, conflicts_with_all = ["recursive", "glob"])]
    pub tree: bool,
    /// List only entries that match PATTERN. With -r, a pattern without `/` matches at any depth
    #[arg(long, value_name = "PATTERN")]
    pub glob: Option<Glob>,
    /// List every version of each file, newest first, including deleted files
    #[arg(long, conflicts_with_all = ["tree", "glob", "as_of"])]
    pub versions: bool,
    /// List the files as they were at TIME, such as 2026-03-01T12:00:00Z or 2h (ago)
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    pub as_of: Option<SystemTime>,
    /// Print one JSON object per entry
    #[arg(long)]
    pub json: bool,
    /// The directory or file to list
    pub url: String,
}

#[derive(clap::Args)]
pub struct Describe {
    /// Print the result as a JSON object
    #[arg(long)]
    pub json: bool,
    /// The file or directory
    pub url: String,
}

/// The arguments that select an old version of what is read.
#[derive(clap::Args, Clone, Default)]
pub struct History {
    /// Read the old version of the file that has this ID, as shown by `ls --versions`
    #[arg(long, value_name = "ID", conflicts_with = "as_of")]
    pub version_id: Option<String>,
    /// Read files as they were at TIME, such as 2026-03-01T12:00:00Z or 2h (ago)
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    pub as_of: Option<SystemTime>,
}

#[derive(clap::Args)]
pub struct Stat {
    #[command(flatten)]
    pub describe: Describe,
    #[command(flatten)]
    pub history: History,
}

#[derive(clap::Args)]
pub struct Doctor {
    /// Write nothing, and so check only listing and reading
    #[arg(long)]
    pub read_only: bool,
    /// Print one JSON object per setting and per check
    #[arg(long)]
    pub json: bool,
    /// The directory to check. Test files are written below a new name in it, and then removed
    pub url: String,
}

#[derive(clap::Args)]
pub struct Cat {
    /// Read from byte A up to, but not including, byte B. Either can be omitted. Can be repeated
    #[arg(long = "range", value_name = "A..B", value_parser = values::range)]
    pub ranges: Vec<Range<u64>>,
    #[command(flatten)]
    pub history: History,
    /// The file
    pub url: String,
}

#[derive(clap::Args)]
pub struct Put {
    /// Set the file's content type
    #[arg(long, value_name = "TYPE")]
    pub content_type: Option<String>,
    /// The part size for large input. Where parts must be equal, the input can be 10,000 times this [default: 8MiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub chunk_size: Option<u64>,
    /// The file
    pub url: String,
}

#[derive(clap::Args)]
pub struct Zip {
    /// Store files uncompressed, so that they can be read at any offset
    #[arg(long)]
    pub stored: bool,
    /// The directory
    #[arg(value_name = "SRC")]
    pub source: String,
    /// The archive to write. An existing file is replaced
    pub archive: String,
}

#[derive(clap::Args)]
pub struct Rm {
    /// Delete a directory and everything in it. A bucket is emptied but not deleted
    #[arg(short, long)]
    pub recursive: bool,
    /// Do not fail if the URL does not exist
    #[arg(short, long)]
    pub force: bool,
    /// The file or directory
    pub url: String,
}

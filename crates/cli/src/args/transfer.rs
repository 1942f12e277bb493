//! The arguments of `cp`, `mv`, `sync` and `uploads`.

use std::time::{Duration, SystemTime};

use clap::{Args, Subcommand, ValueEnum};
use wharf::Glob;

use super::History;
use super::values::{duration, rate, size, time};

/// The arguments that `cp`, `mv` and `sync` have in common.
#[derive(Args)]
pub struct CommonArgs {
    /// Copy each file's metadata
    #[arg(long)]
    pub metadata: bool,
    /// Copy each file's tags
    #[arg(long)]
    pub tags: bool,
    /// Include only files that match, or are in a directory that matches. Can be repeated
    #[arg(long, value_name = "PATTERN")]
    pub include: Vec<Glob>,
    /// Exclude files that match, or are in a directory that matches. Can be repeated
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<Glob>,
    /// Show what would be done, without changing anything
    #[arg(long)]
    pub dry_run: bool,
    /// Print one JSON object per file, with its result
    #[arg(long)]
    pub json: bool,
    /// The number of files to transfer in parallel [default: 256 for cloud storage, 64 for servers, 4 between disks]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub concurrency: Option<u16>,
    /// The part size for large files [default: 8MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub chunk_size: Option<u64>,
    /// The maximum amount of file data to buffer in memory [default: 128MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    /// Limit the transfer to this many bytes per second, such as 10MiB
    #[arg(long, visible_alias = "bwlimit", value_name = "RATE", value_parser = rate)]
    pub bandwidth: Option<u64>,
    /// Do not resume an earlier transfer, and do not save progress for a later one
    #[arg(long)]
    pub no_resume: bool,
    /// Set a backend option for SRC only
    #[arg(long, value_name = "KEY=VALUE")]
    pub src_opt: Vec<String>,
    /// Set a backend option for DST only
    #[arg(long, value_name = "KEY=VALUE")]
    pub dst_opt: Vec<String>,
    /// The source file or directory
    pub src: String,
    /// The destination. A file is placed inside DST if DST is a directory or ends in `/`
    pub dst: String,
}

#[derive(Args)]
pub struct Transfer {
    /// Transfer the contents of the directory SRC into the directory DST
    #[arg(short, long)]
    pub recursive: bool,
    /// What to do if a file already exists at the destination
    #[arg(long, value_name = "ACTION", default_value = "overwrite")]
    pub if_exists: IfExists,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum IfExists {
    Overwrite,
    Skip,
    Fail,
}

#[derive(Args)]
pub struct Cp {
    #[command(flatten)]
    pub transfer: Transfer,
    #[command(flatten)]
    pub history: History,
    #[command(flatten)]
    pub distributed: Distributed,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Distributed copy")]
pub struct Distributed {
    /// Instead of copying, send the list of files to this queue in batches
    #[arg(long, value_name = "QUEUE", requires = "recursive", group = "queue")]
    #[arg(conflicts_with_all = ["if_exists", "metadata", "tags", "as_of"])]
    pub plan_to: Option<String>,
    /// Copy the batches on this queue until it is empty
    #[arg(long, value_name = "QUEUE", requires = "recursive", group = "queue")]
    #[arg(conflicts_with_all = ["dry_run", "include", "exclude", "as_of"])]
    pub work_from: Option<String>,
    /// Keep waiting for messages when the queue is empty
    #[arg(long, requires = "work_from", conflicts_with = "plan_to")]
    pub follow: bool,
    /// How long a received batch stays hidden if this process dies [default: the queue's setting, or 30]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    #[arg(requires = "work_from", conflicts_with = "plan_to")]
    pub lease: Option<Duration>,
    /// Move a batch that keeps failing to this queue
    #[arg(long, value_name = "URL", requires = "work_from", conflicts_with = "plan_to")]
    pub dead_letter: Option<String>,
    /// Set a backend option for the queues only
    #[arg(long, value_name = "KEY=VALUE", requires = "queue")]
    pub queue_opt: Vec<String>,
}

#[derive(Args)]
pub struct Sync {
    /// Delete files in DST that are not in SRC, once every copy has succeeded. Excluded files are kept
    #[arg(long)]
    pub delete: bool,
    /// Fail without deleting anything if more than N files would be deleted
    #[arg(long, value_name = "N", requires = "delete")]
    pub max_delete: Option<u64>,
    /// Compare files by content instead of modification time
    #[arg(long)]
    pub checksum: bool,
    /// Skip files that are newer in DST
    #[arg(long, visible_alias = "update")]
    pub only_if_newer: bool,
    /// Do not read or write the journal, which records the files that are known to be identical
    #[arg(long)]
    pub no_journal: bool,
    /// Read SRC as it was at TIME, such as 2026-03-01T12:00:00Z or 2h (ago)
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub as_of: Option<SystemTime>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Subcommand)]
pub enum Uploads {
    /// List the unfinished uploads in a directory tree
    #[command(visible_alias = "ls")]
    List {
        /// Print one JSON object per upload
        #[arg(long)]
        json: bool,
        /// The directory
        url: String,
    },
    /// Abort the abandoned uploads in a directory tree
    Abort {
        /// Abort an upload started by another program or machine only if it is at least this old
        #[arg(long, value_name = "AGE", value_parser = duration, default_value = "24h")]
        older_than: Duration,
        /// Show what would be aborted, without changing anything
        #[arg(long)]
        dry_run: bool,
        /// Print one JSON object per upload
        #[arg(long)]
        json: bool,
        /// The directory
        url: String,
    },
}

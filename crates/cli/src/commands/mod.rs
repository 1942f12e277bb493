//! Dispatches the parsed command line to its command, and waits for background cleanup.

mod archive;
mod cache;
mod describe;
mod doctor;
mod interrupt;
mod list;
mod queue;
mod remove;
mod stream;
mod table;
mod transfer;
mod uploads;
mod versions;

use wharf::{File, Options};

use self::interrupt::interrupted;
#[cfg(unix)]
pub use self::queue::watchdog;
use crate::args::{Args, Command, History};
use crate::failure::{CommandResult, Failure};
use crate::options::{self, UrlArg};
use crate::output::Output;

/// The flags that every command accepts.
struct GlobalArgs {
    options: Options,
    quiet: bool,
}

impl GlobalArgs {
    /// Validates the only URL of a command, and returns its options.
    fn options_for(&self, url: &str) -> Result<Options, Failure> {
        let [options] = options::assign(&self.options, [UrlArg::store(url)])?;
        Ok(options)
    }
}

pub async fn run(args: Args) -> CommandResult {
    let global = &GlobalArgs { options: options::parse(&args.options)?, quiet: args.quiet };
    match args.command {
        Command::Ls(args) if args.versions => versions::ls(args, global).await,
        Command::Ls(args) => list::ls(args, global).await,
        Command::Stat(args) => describe::stat(args, global).await,
        Command::Du(args) => describe::du(args, global).await,
        Command::Cat(args) => stream::cat(args, global).await,
        Command::Put(args) => with_cleanup(stream::put(args, global)).await,
        Command::Cp(args) => transfer::cp(args, global).await,
        Command::Mv(args) => transfer::mv(args, global).await,
        Command::Sync(args) => transfer::sync(args, global).await,
        Command::Uploads(command) => uploads::run(command, global).await,
        Command::Rm(args) => remove::rm(args, global).await,
        Command::Mkdir { url } => mkdir(&url, global).await,
        Command::Zip(args) => with_cleanup(archive::zip(args, global)).await,
        Command::Doctor(args) => doctor::doctor(args, global).await,
        Command::Cache(command) => cache::run(command, global).await,
        Command::Table(command) => table::run(command, global).await,
        Command::Queue(command) => queue::run(command, global).await,
        Command::Completions { shell } => print_completions(shell),
    }
}

/// Opens the file at `url`, or the old version of it that `history` selects.
async fn open_file(url: &str, options: &Options, history: &History) -> wharf::Result<File> {
    let file = wharf::file(url).options(options).as_of(history.as_of).await?;
    match &history.version_id {
        Some(id) => file.at_version(id),
        None => Ok(file),
    }
}

async fn mkdir(url: &str, global: &GlobalArgs) -> CommandResult {
    let dir = wharf::dir(url).options(&global.options_for(url)?).await?;
    Ok(dir.create().await?)
}

fn print_completions(shell: clap_complete::Shell) -> CommandResult {
    // The generator panics if its writer fails, as a closed pipe does, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Args::cli(), "wharf", &mut script);
    let mut output = Output::new();
    output.bytes(&script)?;
    Ok(output.flush()?)
}

/// Runs `command`, and then waits for the uploads that it dropped, which abort in the background.
async fn with_cleanup(command: impl Future<Output = CommandResult>) -> CommandResult {
    let cleanup = wharf::Cleanup::default();
    let result = cleanup.watch(command).await;
    cleanup.wait().await;
    result
}

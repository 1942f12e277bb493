//! Wharf's development tasks. They need a Unix system.
#![allow(clippy::print_stdout, clippy::print_stderr, reason = "this is a command-line tool")]

mod backend;
mod bench;
mod compat;
mod debian;
mod emulators;
mod environment;
mod install;
mod layers;
mod lint;
mod package;
mod process;
mod test;
mod up;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::backend::Backend;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Install and start the emulators, run every test and doctest, and stop them
    Test {
        /// Run only this backend's tests, with only its emulators
        backend: Option<Backend>,
        /// Arguments for the test binaries, after `--`
        #[arg(last = true)]
        arguments: Vec<String>,
    },
    /// Install the peers, and measure Wharf beside them. See `cargo xtask bench -- --help`
    Bench {
        /// Groups of benchmarks, and flags for their runner
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Start the emulators, leave them running, and print their environment
    Up {
        /// Start only the emulators of these backends
        backends: Vec<Backend>,
    },
    /// Stop the emulators that `up` started
    Down,
    /// Check the layers, each feature alone, rustfmt, clippy, rustdoc, and the Python
    Lint,
    /// Check that code written against the first release still compiles and runs
    Compat,
    /// Build the packages, and run programs on them outside the checkout
    Package,
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("xtask: {error:#}");
    ExitCode::FAILURE
}

fn run() -> Result<()> {
    process::watch_for_interrupt()?;
    match Task::parse() {
        Task::Test { backend, arguments } => test::run(backend, &arguments),
        Task::Bench { arguments } => bench::run(&arguments),
        Task::Up { backends } => up::up(&backends),
        Task::Down => up::down(),
        Task::Lint => lint::run(),
        Task::Compat => compat::run(),
        Task::Package => package::run(),
    }
}

fn workspace() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// Where tools are installed and emulators keep their state.
fn tools_dir() -> PathBuf {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    workspace().join(target).join("emulators")
}

//! Prints the library's warnings, and on request its debug traces, on standard error.

use tracing::Level;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::prelude::*;

/// The targets whose warnings are printed by default. Other modules also report their warnings as
/// events or errors, so they would be printed twice.
const WARNING_TARGETS: [&str; 13] = [
    "wharf_azure_blob",
    "wharf_dataset",
    "wharf::config",
    "wharf_poller::keeper",
    "wharf_poller::lease",
    "wharf_cache",
    "wharf_ftp",
    "wharf_s3",
    "wharf_sftp",
    "wharf_store_util",
    "wharf_support",
    "wharf_tree",
    "wharf_transfer",
];

pub fn init(verbose: bool) {
    if verbose {
        print_traces(Targets::new().with_default(Level::DEBUG));
    } else if let Some(targets) = targets_from_env() {
        print_traces(targets);
    } else {
        print_warnings();
    }
}

fn print_warnings() {
    let lines = tracing_subscriber::fmt::layer()
        .without_time()
        .with_target(false)
        .with_writer(std::io::stderr);
    let targets = Targets::new().with_targets(WARNING_TARGETS.map(|target| (target, Level::WARN)));
    tracing_subscriber::registry().with(lines).with(targets).init();
}

/// Prints the traces that match `targets`, but only Wharf's own: another crate's may contain secrets.
fn print_traces(targets: Targets) {
    let lines = tracing_subscriber::fmt::layer()
        .with_span_events(FmtSpan::CLOSE)
        .with_writer(std::io::stderr);
    let only_wharf = filter_fn(|trace| trace.target().starts_with("wharf"));
    tracing_subscriber::registry().with(lines).with(targets).with(only_wharf).init();
}

/// Returns the filter in `RUST_LOG` if it selects any of Wharf's traces. Otherwise it was probably
/// set for another program, and must not hide the warnings.
fn targets_from_env() -> Option<Targets> {
    let targets: Targets = std::env::var("RUST_LOG").ok()?.parse().ok()?;
    let selects_wharf = targets.default_level().is_some_and(|level| level > Level::WARN)
        || targets.iter().any(|(name, _)| name.starts_with("wharf"));
    if selects_wharf { Some(targets) } else { None }
}

//! Showing the library's warnings that no event or error also carries.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

const SHOWN: [&str; 7] = [
    "wharf_dataset",
    "wharf::config",
    "wharf_poller::keeper",
    "wharf_poller::lease",
    "wharf_cache",
    "wharf_support",
    "wharf_transfer",
];

pub fn show() {
    let lines = tracing_subscriber::fmt::layer()
        .without_time()
        .with_target(false)
        .with_writer(std::io::stderr);
    let targets = Targets::new().with_targets(SHOWN.map(|target| (target, Level::WARN)));
    tracing_subscriber::registry().with(lines).with(targets).init();
}

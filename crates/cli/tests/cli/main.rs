//! The `wharf` binary, run as a user runs it.
#![cfg(unix)]
#![allow(missing_docs, clippy::unwrap_used, reason = "a panic is how a test fails")]

mod buckets;
mod caches;
mod commands;
mod environment;
mod google;
mod hangup;
mod help;
mod killing;
mod mistakes;
mod process;
mod queues;
mod released;
mod remotes;
mod rights;
mod shell;
mod stdio;
mod sync;
mod tables;
mod workers;

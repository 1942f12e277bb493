//! Scenarios across crates. A test that needs an emulator is ignored unless `cargo xtask test` runs
//! it, and has in its path the name of each backend that it needs, as `cargo xtask test` spells it.
#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod blocking;
mod caches;
mod conformance;
mod credentials;
mod datasets;
mod docs;
mod faults;
mod handles;
mod interop;
mod local;
mod opening;
mod queues;
mod requests;
mod stores;
mod transfer;

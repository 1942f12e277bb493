//! Fixtures for the tests of the workspace: emulators, scripted servers and the independent client.
#![allow(missing_docs, clippy::unwrap_used, reason = "only tests use this")]

pub mod damage;
pub mod emulators;
pub mod faulty;
pub mod frozen;
pub mod ftp_proxy;
pub mod ftp_servers;
pub mod gcs;
pub mod gcs_model;
pub mod gen2;
pub mod mocks;
pub mod peer;
pub mod proxy;
pub mod relay;
pub mod repository;
pub mod s3_model;
pub mod script;
pub mod server;
pub mod servers;
pub mod wrapped;

use std::fmt::Debug;

use wharf::{Dir, Error, ErrorKind, Result, Store};
pub use wharf_conformance::{noise, snapshot};

pub const MIB: usize = 1 << 20;

/// An empty directory in a store of its own.
pub fn memory() -> Dir {
    Store::new(wharf::memory::Memory::new()).root()
}

/// An empty directory on disk, which goes when the guard does.
pub fn disk() -> (Dir, tempfile::TempDir) {
    let guard = tempfile::tempdir().unwrap();
    let (disk, path) = wharf::local::Local::locate(guard.path()).unwrap();
    (Store::new(disk).dir(path).unwrap(), guard)
}

/// The top of an OpenDAL service.
pub fn operator(service: impl opendal::Builder) -> Dir {
    Store::new(wharf::opendal_0_59::FromOperator::new(opendal::Operator::new(service).unwrap()))
        .root()
}

/// Writes files that each hold their own path.
pub async fn fill(dir: &Dir, paths: &[&str]) {
    for path in paths {
        dir.file(path).unwrap().write(*path).await.unwrap();
    }
}

/// Everything below `dir`, a directory's path ending in `/`.
pub async fn tree(dir: &Dir) -> Vec<String> {
    let entries = dir.tree().all().await.unwrap();
    entries
        .iter()
        .map(|entry| format!("{}{}", entry.path(), if entry.is_dir() { "/" } else { "" }))
        .collect()
}

/// The error, which must be of `kind` and mention `text`.
#[track_caller]
pub fn fails<T: Debug>(result: Result<T>, kind: ErrorKind, text: &str) -> Error {
    let error = result.expect_err(&format!("expected {kind:?}"));
    assert!(
        error.kind() == kind && error.to_string().contains(text),
        "expected {kind:?} with {text:?}, got {error:?}"
    );
    error
}

/// The messages of the failures in a job that partly failed.
#[track_caller]
pub fn failures<T: Debug>(result: Result<T>) -> Vec<String> {
    let error = result.unwrap_err();
    let mut messages: Vec<_> =
        error.report().unwrap().failures().iter().map(ToString::to_string).collect();
    messages.sort();
    messages
}

/// Defines a test `$name::<cloud>` that awaits `$check` for each [`proxy::Cloud`].
#[macro_export]
macro_rules! on_each_cloud {
    ($name:ident, $check:ident) => {
        mod $name {
            $crate::on_each_cloud!($check: s3 S3, azure Azure, gcs Gcs);
        }
    };
    ($check:ident: $($test:ident $cloud:ident),*) => {$(
        #[tokio::test(flavor = "multi_thread")]
        #[ignore = "needs emulators"]
        async fn $test() -> wharf::Result<()> {
            super::$check($crate::proxy::Cloud::$cloud).await
        }
    )*};
}

/// Compiles and runs the Rust in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/archives.md")]
#[doc = include_str!("../../docs/caching.md")]
#[doc = include_str!("../../docs/datasets.md")]
#[doc = include_str!("../../docs/files.md")]
#[doc = include_str!("../../docs/migrating.md")]
#[doc = include_str!("../../docs/queues.md")]
#[doc = include_str!("../../docs/stores.md")]
#[doc = include_str!("../../docs/transfers.md")]
struct Manual;

//! Implements `cargo xtask lint`: checks crate layering, Rust code, docs and Python scripts.

use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{self, cargo};
use crate::{emulators, install, layers, tools_dir, workspace};

const PYTHON_LINTERS: &[&str] = &["ruff==0.17.8", "mypy==2.5.0"];
const SQL_EXAMPLE: &str = "--manifest-path examples/sql/Cargo.toml";
const PEER: &str = "tests/peer.py";
const FTP: &str = emulators::ftp::SCRIPT;
const SFTP: &str = emulators::asyncssh::SCRIPT;
const CONTENDERS: &str = "benches/peers.py";

pub fn run() -> Result<()> {
    layers::check()?;
    rust()?;
    process::in_parallel(
        || python().and_then(|()| sql_example()),
        || each_feature_alone().and_then(|()| rustdoc()),
    )
}

/// With only the libraries built, a dependency that none of them uses shows too.
fn each_feature_alone() -> Result<()> {
    let packages = layers::packages()?;
    let facade = packages.iter().find(|package| package["name"] == "wharf");
    let features = facade
        .and_then(|facade| facade["features"].as_object())
        .context("the facade has no features")?;
    let single =
        features.keys().map(String::as_str).filter(|name| !matches!(*name, "default" | "full"));
    for feature in std::iter::once("").chain(single) {
        eprintln!("checking the facade with features [{feature}]");
        process::run(&mut cargo(&format!(
            "clippy --quiet -p wharf --locked --no-default-features --features={feature} \
             -- -D warnings -D unused-crate-dependencies"
        )))?;
    }
    Ok(())
}

fn rust() -> Result<()> {
    process::run(&mut cargo("fmt --all --check"))?;
    process::run(&mut cargo(
        "clippy --workspace --all-targets --all-features --locked -- -D warnings",
    ))
}

fn rustdoc() -> Result<()> {
    process::run(
        cargo("doc --workspace --all-features --no-deps --locked")
            .env("RUSTDOCFLAGS", "-D warnings"),
    )
}

fn sql_example() -> Result<()> {
    process::run(&mut cargo(&format!("fmt {SQL_EXAMPLE} --check")))?;
    process::run(
        cargo(&format!("clippy {SQL_EXAMPLE} --locked -- -D warnings"))
            .env("CARGO_TARGET_DIR", tools_dir().with_file_name("sql")),
    )
}

fn python() -> Result<()> {
    let linters = install::python("linters", PYTHON_LINTERS)?;
    let linter = |name| {
        let mut command = Command::new(linters.join(name));
        command.current_dir(workspace());
        command
    };
    process::run(linter("ruff").args(["check", "--no-cache", PEER, CONTENDERS, FTP, SFTP]))?;
    process::run(linter("ruff").args([
        "format",
        "--check",
        "--no-cache",
        PEER,
        CONTENDERS,
        FTP,
        SFTP,
    ]))?;
    // The servers' libraries are not installed beside the linter.
    let lenient = [
        "--strict",
        "--ignore-missing-imports",
        "--allow-subclassing-any",
        "--cache-dir=/dev/null",
    ];
    process::run(linter("mypy").args(lenient).args([FTP, SFTP]))?;
    let mut mypy = linter("mypy");
    mypy.args(["--strict", PEER, CONTENDERS, "--python-executable"])
        .arg(emulators::peer()?.join("python"));
    process::run(mypy.arg("--cache-dir").arg(tools_dir().join("mypy-cache")))
}

//! The project's automation: `cargo xtask ci`, `interop`, `conformance` and `bench`.
#![allow(clippy::print_stdout, clippy::print_stderr, reason = "it talks to whoever runs it")]

mod bench;
mod conformance;
mod listening;
mod peers;
mod server_conformance;

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail, ensure};

const USAGE: &str =
    "usage: cargo xtask ci | interop [TEST] | conformance [SCENARIO] | bench [NAME] | order

  ci           formatting, lints, docs, the tests, and the next two
  interop      tests against independent clients, servers and shells
  conformance  the protocol's official client and server suites, through the binary
  bench        speed and memory of a release build, beside its peers
  order        rewrites the linker's list of the functions that a call enters";

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["ci"] => ci(),
        ["interop", filter @ ..] => interop(filter),
        ["conformance", filter @ ..] => conformance::run(filter),
        ["bench", filter @ ..] => bench::run(filter),
        ["order"] => bench::order::write(),
        _ => bail!(USAGE),
    }
}

fn ci() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --workspace --all-targets --locked -- --deny warnings"))?;
    // `--all-targets` passes over a test that `cargo test` does not run.
    run(&mut cargo("clippy --workspace --test interop --locked -- --deny warnings"))?;
    run(cargo("doc --workspace --no-deps --locked").env("RUSTDOCFLAGS", "--deny warnings"))?;
    for package in ["mcp-client", "mcp-server", "agent-bus", "ai-providers"] {
        let alone = format!("--package tooljig-{package} --no-default-features");
        run(&mut cargo(&format!("clippy {alone} --locked -- --deny warnings")))?;
    }
    run(&mut cargo("test --workspace"))?;
    interop(&[])?;
    conformance::run(&[])
}

fn interop(filter: &[&str]) -> Result<()> {
    run(cargo("test --workspace --test interop")
        .args(filter)
        .env("TOOLJIG_PEERS", peers::install()?))
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

fn cargo(args: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(args.split(' ')).current_dir(root());
    // These describe xtask itself, and build scripts that watch them would run again.
    let own = std::env::vars()
        .filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"));
    own.for_each(|(name, _)| _ = command.env_remove(name));
    command
}

fn run(command: &mut Command) -> Result<()> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` failed with {status}");
    Ok(())
}

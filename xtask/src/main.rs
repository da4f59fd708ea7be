//! The project's automation. `cargo xtask` lists its tasks.
#![allow(clippy::print_stdout, clippy::print_stderr, reason = "it talks to whoever runs it")]

mod bench;
mod ci;
mod conformance;
mod dependencies;
mod dist;
mod fuzz;
mod imports;
mod layers;
mod listening;
mod package;
mod peers;
mod semver;
mod server_conformance;
mod workspace;

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, bail, ensure};

const USAGE: &str = "usage: cargo xtask TASK

  ci                      lint, test, semver, interop and conformance
  lint                    formatting, layers, imports, dependencies, clippy, docs, each crate alone
  layers                  only the layers, imports and dependencies, which needs no build
  test                    the tests and the examples
  semver                  the libraries' APIs against the last release's
  interop [TEST]          tests against independent clients, servers and shells
  conformance [SCENARIO]  the protocol's official client and server suites, through the binary
  fuzz [TARGET] [SECONDS] runs the parsers under cargo-fuzz
  bench [NAME]…           speed and memory of a release build, beside its peers
  reference               rewrites docs/reference.md
  order                   rewrites the linker's list of the functions that a call enters
  package                 packages the crates, and installs from them and from git
  dist                    makes an archive with the binary, manual pages and completions";

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["ci"] => ci::all(),
        ["lint"] => ci::lint(),
        ["layers"] => ci::structure(),
        ["test"] => ci::test(),
        ["semver"] => semver::check(),
        ["interop", filter @ ..] => ci::interop(filter),
        ["conformance", filter @ ..] => conformance::run(filter),
        ["fuzz", words @ ..] => fuzz::run(words),
        ["bench", filter @ ..] => bench::run(filter),
        ["reference"] => dist::write_reference(),
        ["order"] => bench::order::write(),
        ["package"] => package::run(),
        ["dist"] => dist::archive(),
        _ => bail!(USAGE),
    }
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// A program that was built into `folder` of the target.
fn built(folder: &str, name: &str) -> PathBuf {
    target().join(folder).join(format!("{name}{}", std::env::consts::EXE_SUFFIX))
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
    let line = line(command);
    eprintln!("$ {line}");
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` failed with {status}");
    Ok(())
}

/// What a command prints, if it succeeds.
fn output(command: &mut Command) -> Result<String> {
    let line = line(command);
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot start `{line}`"))?;
    ensure!(output.status.success(), "`{line}` failed with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

fn line(command: &Command) -> String {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}

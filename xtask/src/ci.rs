//! What a change must pass.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::{
    built, cargo, conformance, dependencies, imports, layers, output, peers, run, semver, workspace,
};

pub(crate) fn all() -> Result<()> {
    lint()?;
    test()?;
    semver::check()?;
    interop(&[])?;
    conformance::run(&[])
}

pub(crate) fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    structure()?;
    clippy("--workspace --all-targets")?;
    // `--all-targets` passes over a test that `cargo test` does not run, and the fuzzers' programs.
    clippy("--workspace --test interop --bins --features tooljig-fuzz/libfuzzer")?;
    run(cargo("doc --workspace --no-deps --locked").env("RUSTDOCFLAGS", "--deny warnings"))?;
    // Within the workspace, one crate's features can hide that another does not ask for them.
    for package in workspace::published()? {
        clippy(&format!("--package {}", package.name))?;
        if package.features.contains_key("default") {
            clippy(&format!("--package {} --no-default-features --all-targets", package.name))?;
        }
    }
    Ok(())
}

pub(crate) fn structure() -> Result<()> {
    layers::check()?;
    imports::check()?;
    dependencies::check()
}

fn clippy(selection: &str) -> Result<()> {
    run(&mut cargo(&format!("clippy {selection} --locked -- --deny warnings")))
}

pub(crate) fn test() -> Result<()> {
    // This builds the examples too.
    run(&mut cargo("test --workspace"))?;
    for package in workspace::published()?.iter().filter(|it| it.is_library()) {
        let examples = package.targets("example");
        ensure!(!examples.is_empty(), "{} has no example", package.name);
        for example in examples {
            eprintln!("$ {example}");
            let printed = output(&mut Command::new(built("debug/examples", example)))?;
            ensure!(!printed.is_empty(), "the example {example} printed nothing");
        }
    }
    Ok(())
}

pub(crate) fn interop(filter: &[&str]) -> Result<()> {
    run(cargo("test --workspace --test interop")
        .args(filter)
        .env("TOOLJIG_PEERS", peers::for_tests()?))
}

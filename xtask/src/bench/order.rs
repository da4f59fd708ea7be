//! Writes `cli/hot.ld`, which has the linker put the functions of a warm call side by side.
//!
//! A process pays for each 64 KB of its program that it touches. The list is of names without their
//! hashes, so it goes out of date only slowly, and never breaks a build.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    process::Command,
};

use anyhow::{Result, ensure};

use super::{
    Bench,
    calls::{Servers, WARM_CALL},
    measure::succeed,
};
use crate::{cargo, root, target};

/// It needs valgrind and nm.
pub(crate) fn write() -> Result<()> {
    crate::run(&mut cargo("rustc --release --package tooljig --bin tooljig -- -C strip=none"))?;
    let bench = Bench::prepare()?;
    bench.clear()?;
    let (servers, binary) = (Servers::configure(&bench)?, target().join("release/tooljig"));
    succeed(&mut servers.tooljig(WARM_CALL))?;
    let trace = [
        "--tool=callgrind",
        "--demangle=no",
        "--compress-strings=no",
        "--callgrind-out-file=trace",
    ];
    succeed(bench.program("valgrind", &trace).arg(&binary).args(WARM_CALL.split(' ')))?;
    let trace = fs::read_to_string(bench.folder.join("trace"))?;
    let entered: BTreeSet<_> =
        trace.lines().filter_map(|line| line.strip_prefix("fn=")).map(stem).collect();

    // One name may stand for many instances of a generic function, so the small ones go first.
    let symbols =
        String::from_utf8(Command::new("nm").arg("--print-size").arg(&binary).output()?.stdout)?;
    let mut sizes = BTreeMap::<_, u64>::new();
    for line in symbols.lines() {
        if let [_, size, "t" | "T", name] = line.split(' ').collect::<Vec<_>>()[..]
            && entered.contains(stem(name))
        {
            *sizes.entry(stem(name)).or_default() += u64::from_str_radix(size, 16)?;
        }
    }
    ensure!(!sizes.is_empty(), "the trace names no function of the binary");
    let mut names: Vec<_> = sizes.keys().collect();
    names.sort_by_key(|name| sizes[*name].max(1).ilog2() / 4);
    let rules: String = names.iter().map(|name| format!("*(.text.{name}*)\n")).collect();
    let script = format!(
        "/* Written by `cargo xtask order`. */\nSECTIONS {{ .text.hot : {{\n{rules}}} }} INSERT BEFORE .text;\n"
    );
    Ok(fs::write(root().join("cli/hot.ld"), script)?)
}

/// A symbol without its hash, and without what the compiler and valgrind append.
fn stem(symbol: &str) -> &str {
    let symbol = symbol.split(".llvm.").next().unwrap_or(symbol);
    let symbol = symbol.split('\'').next().unwrap_or(symbol);
    symbol.rsplit_once("17h").filter(|(_, hash)| hash.len() >= 17).map_or(symbol, |(stem, _)| stem)
}

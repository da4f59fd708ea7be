//! Finds dependencies that nothing uses. It reads the sources, since the compiler's lint knows
//! only one target, one set of features and one platform at a time.

use std::fs;

use anyhow::{Result, ensure};

use crate::{root, workspace};

pub(crate) fn check() -> Result<()> {
    let packages = workspace::packages()?;
    let mut unused = Vec::new();
    for package in &packages {
        let code = package.code()?;
        let idle = package.dependencies.iter().filter(|it| !names_crate(&code, &it.name));
        unused.extend(idle.map(|it| format!("{} in {}", it.name, package.name)));
    }
    let manifest = fs::read_to_string(root().join("Cargo.toml"))?;
    let shared = manifest.lines().skip_while(|line| *line != "[workspace.dependencies]").skip(1);
    let shared = shared.take_while(|line| !line.starts_with('['));
    for (name, _) in shared.filter_map(|line| line.split_once(" = ")) {
        if !packages.iter().flat_map(|package| &package.dependencies).any(|it| it.name == name) {
            unused.push(format!("{name} in the workspace"));
        }
    }
    ensure!(unused.is_empty(), "unused dependencies:\n  {}", unused.join("\n  "));
    Ok(())
}

/// Whether a path in `code` starts with the crate's name.
fn names_crate(code: &str, name: &str) -> bool {
    let is_within_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
    let start = format!("{}::", name.replace('-', "_"));
    code.match_indices(&start).any(|(at, _)| !code[..at].ends_with(is_within_path))
}

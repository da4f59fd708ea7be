//! Holds the libraries to the API of the last release, with cargo-semver-checks.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};

use crate::{
    cargo, output, root, run, target,
    workspace::{self, LIBRARIES},
};

/// The commit of the last release, 0.1.0.
pub(crate) const RELEASED: &str = "f5f1339";

/// It reads rustdoc's JSON, whose format changes with Rust, so it is pinned.
const CHECKER_VERSION: &str = "0.51.0";

pub(crate) fn check() -> Result<()> {
    let (checker, released) = (checker()?, released_sources()?);
    require_features(&released)?;
    let (then, now) = (released.join("api"), target().join("semver/api"));
    if !then.exists() {
        describe_api(&released, &then)?;
    }
    describe_api(root(), &now)?;
    for library in LIBRARIES {
        let file = format!("{}.json", library.replace('-', "_"));
        let mut check = Command::new(&checker);
        // Whatever the version says: a release may add to the API, and never break it.
        check.args(["semver-checks", "--release-type", "minor"]);
        check.arg("--baseline-rustdoc").arg(then.join(&file));
        run(check.arg("--current-rustdoc").arg(now.join(&file)))?;
    }
    Ok(())
}

/// Writes rustdoc's JSON for the libraries of a workspace into the folder `to`. The checker could
/// do that, but it would build all dependencies twice for each library, and ignore the lock file.
fn describe_api(workspace: &Path, to: &Path) -> Result<()> {
    let build = target().join("semver");
    let cargo = |args| {
        let mut command = cargo(args);
        command.args(LIBRARIES.iter().flat_map(|library| ["--package", library]));
        command.current_dir(workspace).env("CARGO_TARGET_DIR", &build);
        command
    };
    // Cargo cannot tell the two workspaces' libraries apart.
    run(&mut cargo("clean --quiet"))?;
    let as_json = "-Z unstable-options --output-format json --document-private-items \
                   --document-hidden-items --cap-lints allow";
    let mut doc = cargo("doc --quiet --no-deps --locked --all-features");
    run(doc.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", as_json))?;
    let _ = fs::remove_dir_all(to);
    Ok(fs::rename(build.join("doc"), to)?)
}

/// Cargo features are part of the API too, and rustdoc does not know of them.
fn require_features(released: &Path) -> Result<()> {
    let now = workspace::packages()?;
    for then in workspace::packages_in(released)?.iter().filter(|it| it.is_library()) {
        let kept = now.iter().find(|it| it.name == then.name).map(|it| &it.features);
        for feature in then.features.keys() {
            let is_kept = kept.is_some_and(|kept| kept.contains_key(feature));
            ensure!(is_kept, "{} has lost its feature `{feature}`", then.name);
        }
    }
    Ok(())
}

/// The last release's files, under `target/`.
pub(crate) fn released_sources() -> Result<PathBuf> {
    let folder = target().join("released").join(RELEASED);
    if folder.exists() {
        return Ok(folder);
    }
    let git = |args: &[&str]| run(Command::new("git").args(args).current_dir(root()));
    let has_commit = git(&["cat-file", "-e", RELEASED]).is_ok();
    ensure!(has_commit, "this clone lacks the release {RELEASED}; run `git fetch --unshallow`");
    let parent = target().join("released");
    fs::create_dir_all(&parent)?;
    let unpacked = tempfile::tempdir_in(parent)?;
    let archive = unpacked.path().join("sources.tar");
    git(&["archive", "--output", &archive.to_string_lossy(), RELEASED])?;
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&unpacked))?;
    fs::remove_file(archive)?;
    fs::rename(unpacked.keep(), &folder)?;
    Ok(folder)
}

/// Builds it if need be, without optimisation: that would cost far more time than it saves.
fn checker() -> Result<PathBuf> {
    let program = crate::built("tools/bin", "cargo-semver-checks");
    let version = output(Command::new(&program).arg("--version")).unwrap_or_default();
    if version.split_whitespace().last() != Some(CHECKER_VERSION) {
        let mut install = cargo("install cargo-semver-checks --locked --debug --force --version");
        install.arg(CHECKER_VERSION).arg("--root").arg(target().join("tools"));
        run(install.env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
    }
    Ok(program)
}

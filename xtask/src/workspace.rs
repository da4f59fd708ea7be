//! The workspace's packages, as cargo describes them.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{cargo, output, root};

/// The crates that promise an API. The others are parts of the binary.
pub(crate) const LIBRARIES: [&str; 7] = [
    "tooljig-schema-core",
    "tooljig-argparse",
    "tooljig-registry-store",
    "tooljig-mcp-client",
    "tooljig-mcp-server",
    "tooljig-agent-bus",
    "tooljig-ai-providers",
];

#[derive(Deserialize)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) features: Map<String, Value>,
    manifest_path: PathBuf,
    publish: Option<Vec<String>>,
    targets: Vec<Target>,
}

#[derive(Deserialize)]
pub(crate) struct Dependency {
    pub(crate) name: String,
    /// `dev` or `build`, unless the package's own code has it.
    pub(crate) kind: Option<String>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
    src_path: PathBuf,
}

pub(crate) fn packages() -> Result<Vec<Package>> {
    packages_in(root())
}

pub(crate) fn packages_in(workspace: &Path) -> Result<Vec<Package>> {
    let mut metadata: Value =
        output(cargo("metadata --no-deps --format-version 1").current_dir(workspace))?.parse()?;
    Ok(serde_json::from_value(metadata["packages"].take())?)
}

pub(crate) fn published() -> Result<Vec<Package>> {
    Ok(packages()?.into_iter().filter(|package| package.publish.is_none()).collect())
}

/// The Rust files in a folder, at any depth.
pub(crate) fn sources(folder: &Path) -> Result<BTreeMap<PathBuf, String>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(sources(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.insert(path.clone(), fs::read_to_string(path)?);
        }
    }
    Ok(found)
}

impl Package {
    pub(crate) fn is_library(&self) -> bool {
        LIBRARIES.contains(&self.name.as_str())
    }

    pub(crate) fn folder(&self) -> &Path {
        self.manifest_path.parent().unwrap_or(&self.manifest_path)
    }

    /// All of its code, with that of a target whose file is elsewhere.
    pub(crate) fn code(&self) -> Result<String> {
        let mut files = sources(self.folder())?;
        for target in &self.targets {
            files.insert(target.src_path.clone(), fs::read_to_string(&target.src_path)?);
        }
        Ok(files.into_values().collect())
    }

    /// The names of its targets of one kind, such as `example`.
    pub(crate) fn targets(&self, kind: &str) -> Vec<&str> {
        let targets = self.targets.iter().filter(|target| target.kind.iter().any(|it| it == kind));
        targets.map(|target| target.name.as_str()).collect()
    }
}

//! Where tooljig keeps its files.

use std::path::PathBuf;

use etcetera::BaseStrategy;
use tooljig_schema_core::{Code, Problem};

/// The program's name, and that of its folders.
pub const NAME: &str = "tooljig";

/// tooljig's folders. A user may have none, which is an error only once a file in one is needed.
#[derive(Clone)]
pub struct Home(Result<Folders, Problem>);

#[derive(Clone)]
struct Folders {
    config: PathBuf,
    data: PathBuf,
    cache: PathBuf,
}

impl Home {
    /// All files in one folder.
    pub fn at(folder: PathBuf) -> Self {
        Self(Ok(Folders { config: folder.clone(), cache: folder.join("cache"), data: folder }))
    }

    /// The platform's usual folders.
    pub fn usual() -> Self {
        let base = etcetera::base_strategy::choose_native_strategy().map_err(|error| {
            Problem::new(Code::Config, "there is no home folder")
                .because(error)
                .with_hint("set TOOLJIG_HOME to a folder for tooljig's files")
        });
        Self(base.map(|base| Folders {
            config: base.config_dir().join(NAME),
            data: base.data_dir().join(NAME),
            cache: base.cache_dir().join(NAME),
        }))
    }

    pub fn config_file(&self) -> Result<PathBuf, Problem> {
        Ok(self.folders()?.config.join("config.json"))
    }

    /// The path of a file or folder that must be kept.
    pub fn data(&self, name: &str) -> Result<PathBuf, Problem> {
        Ok(self.folders()?.data.join(name))
    }

    /// The path of one that can be made again.
    pub fn cache(&self, name: &str) -> Result<PathBuf, Problem> {
        Ok(self.folders()?.cache.join(name))
    }

    fn folders(&self) -> Result<&Folders, Problem> {
        self.0.as_ref().map_err(Problem::clone)
    }
}

/// Where this program is.
pub fn program() -> Result<PathBuf, Problem> {
    std::env::current_exe()
        .map_err(|error| Problem::new(Code::Internal, "cannot find this program").because(error))
}

//! An entry in the user's editor, until it is valid.

use std::{fs, path::Path, process::Command};

use serde_json::Value;
use tooljig_argparse::{Code, Problem};
use tooljig_config::{
    Environment,
    private_file::{self, Durability},
};
use tooljig_runtime::target;
use tooljig_schema_core::document;

use super::settings;
use crate::terminal;

const HEADING: &str = "// Save and leave to keep your changes. Comments here are not kept.";

pub(super) struct Editor<'c> {
    line: String,
    env: &'c Environment,
}

impl<'c> Editor<'c> {
    pub(super) fn new(named: Option<String>, env: &'c Environment) -> Result<Self, Problem> {
        if named.is_none() && !terminal::is_interactive() {
            return Err(Problem::new(Code::Usage, "there is no terminal for an editor")
                .with_hint("give the change as flags; `tooljig edit --help` lists them"));
        }
        let usual = env.var("VISUAL").or_else(|| env.var("EDITOR"));
        let usual =
            usual.unwrap_or_else(|| if cfg!(windows) { "notepad" } else { "vi" }.to_owned());
        Ok(Self { line: named.unwrap_or(usual), env })
    }

    /// Hands the edited entry to `save`. If it is not saved, what was typed stays in a file.
    pub(super) fn edit(
        &self,
        name: &str,
        entry: &Value,
        save: impl FnOnce(Value) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let stem = tooljig_config::servers::valid_name(name);
        let file = format!("{stem}.{}.jsonc", std::process::id());
        let path = self.env.home().cache("drafts")?.join(file);
        let shown = format!("{HEADING}\n{entry:#}\n");
        private_file::replace(&path, Durability::Unsynced, shown.as_bytes())?;
        match self.until_valid(name, &path).and_then(save) {
            Err(problem) if fs::read(&path).is_ok_and(|draft| draft != shown.as_bytes()) => {
                let path = path.display();
                Err(problem.with_hint(format!(
                    "your draft is kept; to use it, run `tooljig edit {name} --entry @{path}`"
                )))
            }
            outcome => {
                let _ = fs::remove_file(&path);
                outcome
            }
        }
    }

    fn until_valid(&self, name: &str, path: &Path) -> Result<Value, Problem> {
        loop {
            self.run(path)?;
            let read = document::read(path).map_err(|error| format!("it {error}"));
            let entry = read.map(|entry| entry.into_json());
            let problem = match entry.and_then(|entry| settings::validate(&entry).map(|_| entry)) {
                Ok(entry) => return Ok(entry),
                Err(why) => {
                    Problem::new(Code::InvalidInput, format!("that is no entry for `{name}`"))
                        .because(why)
                }
            };
            if !(terminal::is_interactive() && terminal::agrees(&format!("{problem}\nEdit again?")))
            {
                return Err(problem);
            }
        }
    }

    fn run(&self, path: &Path) -> Result<(), Problem> {
        let failed = |why: String| {
            Problem::new(Code::Config, format!("the editor `{}` failed", self.line))
                .because(why)
                .with_hint("name another with --editor or $EDITOR")
        };
        let words = target::split_words(&self.line).unwrap_or_default();
        let (program, args) =
            words.split_first().ok_or_else(|| failed("it is no command".into()))?;
        let status = Command::new(program).args(args).arg(path).status();
        let status = status.map_err(|error| failed(error.to_string()))?;
        if status.success() { Ok(()) } else { Err(failed(status.to_string())) }
    }
}

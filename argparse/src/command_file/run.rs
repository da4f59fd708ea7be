//! What a command's `run` starts. A value never becomes code: it is a whole word, a variable, or
//! JSON on stdin.

use std::{
    io::{Seek, Write},
    path::{Path, PathBuf},
    process::{self, Stdio},
    time::Duration,
};

use serde_json::Value;
use tooljig_schema_core::{Code, Problem};

use super::{capture, template::Template, variables};
use crate::{Command, Context};

#[derive(Debug)]
pub(super) struct Run {
    program: Program,
    command: Command,
    file: Option<PathBuf>,
}

#[derive(Debug)]
enum Program {
    Words(Template),
    Script(String),
}

impl Run {
    pub(super) fn new(
        definition: &Value,
        command: &Command,
        file: Option<&Path>,
    ) -> Result<Self, String> {
        let program = match definition {
            Value::String(script) => Program::Script(script.clone()),
            Value::Array(words) => Program::Words(Template::new(words, &command.schema().shape())?),
            _ => return Err("must be a list of words or a shell script".to_owned()),
        };
        Ok(Self { program, command: command.clone(), file: file.map(Path::to_owned) })
    }

    /// `stdin` is for a list of words; a script always gets the arguments there.
    pub(super) fn process(
        &self,
        args: &Value,
        rest: &[String],
        context: &Context,
        stdin: Option<Stdio>,
    ) -> Result<process::Command, Problem> {
        let (argv, stdin) = match &self.program {
            Program::Words(template) => (template.fill(args, rest)?, stdin),
            Program::Script(script) => {
                let shell = ["sh", "-c", script, self.command.name()].map(str::to_owned);
                ([&shell, rest].concat(), Some(json_file(args)?.into()))
            }
        };
        let mut process = process::Command::new(argv.first().map_or("", String::as_str));
        process
            .args(argv.iter().skip(1))
            .current_dir(context.cwd())
            .env_clear()
            .envs(context.vars());
        process.envs(self.file.iter().map(|file| ("ARGS_FILE", file)));
        for (name, value) in variables::of(&self.command, args)? {
            match value {
                Some(value) => process.env(name, value),
                None => process.env_remove(name),
            };
        }
        stdin.map(|stdin| process.stdin(stdin));
        Ok(process)
    }

    /// Runs it to its end, and returns what it printed.
    pub(super) fn capture(
        &self,
        args: &Value,
        context: &Context,
        limit: Duration,
    ) -> Result<String, Problem> {
        capture::output(
            self.process(args, context.rest(), context, Some(Stdio::null()))?,
            limit,
            context,
        )
    }
}

/// A file rather than a pipe, so that nobody has to stay behind to write it.
fn json_file(args: &Value) -> Result<std::fs::File, Problem> {
    let write = || {
        let mut file = tempfile::tempfile()?;
        file.write_all(format!("{args}\n").as_bytes())?;
        file.rewind().map(|()| file)
    };
    write().map_err(|error| {
        Problem::new(Code::Storage, "cannot hand the arguments to the script")
            .because(error)
            .with_hint("check that the temporary folder is writable")
    })
}

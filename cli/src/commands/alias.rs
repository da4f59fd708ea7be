//! `alias`: each server as a command of its own.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, Shell};
use tooljig_config::{
    Config,
    private_file::{self, Durability},
};
use tooljig_runtime::{Runtime, Target};

use super::completion::server_names;
use crate::runtimes::Runtimes;

/// How a program that was written here begins.
const HEADING: &str = "#!/bin/sh\n# Written by `tooljig alias`.\n";

/// Words of the shells that no function or program may stand in for.
const RESERVED: &str = "alias and begin bg break builtin case cd command contains continue count do done echo elif else end esac eval \
                        exec exit export fg fi for function functions hash help history if in jobs kill let local math not or printf \
                        pwd read return select set shift source status string switch test then time tooljig trap type ulimit umask \
                        unset until wait while abbr argparse autoload bind block commandline complete coproc declare disown emit \
                        foreach getopts path print random readonly repeat setopt times typeset unalias whence where which";

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["servers"]))]
struct Alias {
    /// Only these; by default, all that are configured
    servers: Vec<String>,
    /// Write a program for each into this folder
    #[schemars(extend("x-value-name" = "DIR"))]
    install: Option<PathBuf>,
    /// Put this before each name
    #[schemars(regex(pattern = r"^[A-Za-z0-9_][A-Za-z0-9_.-]*$"))]
    prefix: Option<String>,
    /// Whose functions to print [default: bash]
    shell: Option<Shell>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Make each server a command, so that `github search_issues …` works.\n\
                       It prints shell functions. A name that another program has is left out.";
    Command::typed("alias", description, runtimes.bind(alias))
        .complete("servers", runtimes.bind_completer(server_names))
        .example("--install ~/.local/bin")
        .example("git --prefix mcp-")
}

fn alias(args: Alias, runtime: &Runtime, context: &Context) -> Result<Value, Problem> {
    let config = runtime.load_config()?;
    let is_enabled =
        |name: &&str| Target::in_config(&config, name).is_ok_and(|target| !target.entry.disabled);
    let servers = match args.servers.as_slice() {
        [] => config.names().filter(is_enabled).map(str::to_owned).collect(),
        named => named
            .iter()
            .map(|name| Ok(Target::in_config(&config, name)?.name))
            .collect::<Result<Vec<_>, Problem>>()?,
    };
    let folder = args.install.map(|folder| context.cwd().join(folder));
    let program = own_command(&config, runtime)?;
    let is_for_fish = args.shell == Some(Shell::Fish) && folder.is_none();
    let (mut script, mut installed, mut skipped) = (String::new(), Vec::new(), Vec::new());
    for server in servers {
        let name = format!("{}{server}", args.prefix.as_deref().unwrap_or_default());
        let run = |arguments: &str| {
            [format!("{program} tools {server}"), format!("{program} call {server} {arguments}")]
        };
        let [list, call] = run(if is_for_fish { "$argv" } else { "\"$@\"" });
        let posix = format!("case \"${{1-}}\" in ''|-h|--help) {list} ;; *) {call} ;; esac");
        match (name_fault(&name, folder.as_deref(), context), &folder) {
            (Some(why), _) => {
                context.warn(format!("no alias for `{server}`: {why}"));
                skipped.push(server);
            }
            (None, Some(folder)) => {
                install(&folder.join(&name), &posix.replace(&program, &format!("exec {program}")))?;
                installed.push(folder.join(&name).to_string_lossy().into_owned());
            }
            (None, None) if is_for_fish => {
                script += &format!(
                    "function {name}; if contains -- \"$argv[1]\" '' -h --help; {list}; else; {call}; end; end\n"
                )
            }
            (None, None) => script += &format!("function {name} {{ {posix}; }}\n"),
        }
    }
    Ok(if folder.is_some() {
        json!({"installed": installed, "skipped": skipped})
    } else {
        script.into()
    })
}

/// This program and the caller's `--config` files, by paths that hold in any folder, quoted for a shell.
fn own_command(config: &Config, runtime: &Runtime) -> Result<String, Problem> {
    let quoted = |path: PathBuf| Some(shlex::try_quote(path.to_str()?).ok()?.into_owned());
    let files = config.sources.config.iter().map(|file| runtime.env().locate(file));
    let options = files.map(|file| Some(format!(" --config {}", quoted(file)?)));
    let words = [std::env::current_exe().ok().and_then(quoted)].into_iter().chain(options);
    words.collect::<Option<_>>().ok_or_else(|| {
        Problem::new(
            Code::Usage,
            "the path of this program or of a --config file cannot stand in a script",
        )
    })
}

/// Why there can be no alias called `name`. A name that passes is safe in a script as it is.
fn name_fault(name: &str, folder: Option<&Path>, context: &Context) -> Option<String> {
    if !name.starts_with(|c: char| c.is_ascii_alphanumeric())
        || name.contains(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c))
    {
        return Some("a command cannot have this name".to_owned());
    }
    let on_path = std::env::split_paths(context.var_os("PATH").unwrap_or_default())
        .map(|folder| folder.join(name))
        .filter(|path| path.is_file());
    let in_folder =
        folder.map(|folder| folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
    let other = in_folder
        .into_iter()
        .chain(on_path)
        .find(|path| !is_alias(path))
        .map(|path| format!("there is {}", path.display()));
    let reserved = RESERVED
        .split_whitespace()
        .any(|word| word == name)
        .then(|| "shells use that word".to_owned());
    Some(format!("{}; choose a --prefix", other.or(reserved)?))
}

fn is_alias(path: &Path) -> bool {
    let mut start = [0; HEADING.len()];
    path.is_file()
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == HEADING.as_bytes()
}

fn install(path: &Path, body: &str) -> Result<(), Problem> {
    let fill = |file: &mut fs::File| -> io::Result<()> {
        #[cfg(unix)]
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o755))?;
        writeln!(file, "{HEADING}{body}")
    };
    private_file::replace_with(path, Durability::Unsynced, |file| {
        fill(file).map_err(|error| private_file::cannot_write(path, error))
    })
}

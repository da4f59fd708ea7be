//! `edit`: changing an entry, by flags or in an editor.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{Code, Command, Context, Object, Problem};
use tooljig_config::{Scope, backup, edit::Destination};
use tooljig_runtime::Runtime;

use super::{
    credentials::{self, Credentials},
    destination,
    editor::Editor,
    list,
    settings::{self, Address, Settings},
};
use crate::{commands::completion::configured_names, runtimes::Runtimes};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Edit {
    /// The server's name
    name: String,
    /// Which entry of that name; by default, the one in effect
    #[schemars(extend("short" = "s"))]
    scope: Option<Scope>,
    #[serde(flatten)]
    changes: Changes,
    /// Open it in this program, even without a terminal [default: $VISUAL or $EDITOR]
    #[schemars(extend("x-value-name" = "COMMAND"))]
    editor: Option<String>,
}

#[derive(Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
struct Changes {
    /// The words after `--`. As a positional it would take the `b` of `--disabled-tools a b`.
    #[serde(skip)]
    command: Vec<String>,
    /// Its new URL
    url: Option<String>,
    /// Let it be used again
    enable: bool,
    /// Keep it, but let nothing use it
    disable: bool,
    #[serde(flatten)]
    settings: Settings,
    /// A key to take out, such as timeout, env.DEBUG or headers.Authorization
    #[schemars(extend("x-value-name" = "KEY"))]
    unset: Vec<String>,
    /// The whole entry, in place of the old one
    #[schemars(extend("x-value-name" = "JSON"))]
    entry: Option<Object>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Change a server's entry, by flags or else in your editor.\n\
                       Variables and headers are added to those that it has; lists are replaced. \
                       A new program and all of its arguments go after `--`.";
    Command::typed_async("edit", description, runtimes.bind_async(edit))
        .taking_rest()
        .complete("name", runtimes.bind_completer(configured_names))
        .example("git --disabled-tools git_reset,git_commit")
        .example("api --url https://example.com/v2/mcp --unset headers.X-Beta")
        .example("git -- uvx mcp-server-git --repository .")
}

async fn edit(args: Edit, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (runtime, context) = (&runtime, &context);
    let Edit { name, scope, mut changes, editor } = args;
    changes.command = context.rest().to_vec();
    let destination = destination::of(&name, scope, runtime)?;
    let credentials =
        Credentials::before(&name, &destination, changes.settings.client_secret, runtime, context)?;
    match (changes == Changes::default(), editor) {
        (false, Some(_)) => return Err(refuse(&name, "--editor takes the place of other flags")),
        (false, None) => save(&name, &destination, runtime, context, |mut old| {
            changes
                .url
                .iter()
                .for_each(|url| credentials::remove_credentials(&mut old, url, context));
            changes.apply(old).map_err(|why| refuse(&name, why))
        })?,
        (true, editor) => {
            let shown = destination.entries()?.existing(&name)?;
            let overtaken = || backup::changed_meanwhile(format!("the entry of `{name}`"));
            Editor::new(editor, runtime.env())?.edit(&name, &shown, |new| {
                save(&name, &destination, runtime, context, |old| {
                    (old == shown).then_some(new).ok_or_else(overtaken)
                })
            })?;
        }
    }
    credentials.apply(runtime, context).await?;
    list::report_written(&name, &destination, runtime, context)
}

/// Replaces an entry by what `change` makes of it.
fn save(
    name: &str,
    destination: &Destination,
    runtime: &Runtime,
    context: &Context,
    change: impl FnOnce(Value) -> Result<Value, Problem>,
) -> Result<(), Problem> {
    let warning = destination.change(&format!("edit {name}"), runtime.env(), |entries| {
        let new = change(entries.existing(name)?)?;
        entries.set(name, Some(new))
    })?;
    warning.inspect(|warning| context.warn(warning));
    Ok(())
}

fn refuse(name: &str, why: impl std::fmt::Display) -> Problem {
    Problem::new(Code::InvalidInput, format!("cannot change `{name}` so"))
        .because(why)
        .with_hint("run `tooljig edit --help`")
}

impl Changes {
    fn apply(self, old: Value) -> Result<Value, String> {
        let mut entry = self.entry.or(old.as_object().cloned()).unwrap_or_default();
        self.unset.iter().try_for_each(|key| unset(&mut entry, key))?;
        let mut words = self.command.into_iter();
        let address = match (self.url, words.next()) {
            (Some(_), Some(_)) => return Err("it has either a URL or a program".into()),
            (_, Some(word)) if word.contains("://") => return Err("a URL goes after --url".into()),
            (_, Some(program)) => Some(Address::Program(program, words.collect())),
            (url, None) => url.map(Address::Url),
        };
        self.settings.apply(address, &mut entry)?;
        match (self.enable, self.disable) {
            (true, true) => return Err("--enable and --disable exclude each other".into()),
            (true, _) => drop(entry.shift_remove("disabled")),
            (_, true) => drop(entry.insert("disabled".into(), true.into())),
            _ => {}
        }
        let entry = entry.into();
        // A faulty entry can still be turned off.
        let was_faulty = self.disable && settings::validate(&old).is_err();
        if was_faulty { Ok(entry) } else { settings::validate(&entry).map(|_| entry) }
    }
}

/// Takes out `KEY` or `KEY.INNER`, and then `KEY` too if nothing is left in it.
fn unset(entry: &mut Object, dotted: &str) -> Result<(), String> {
    let (key, inner) = dotted.split_once('.').map_or((dotted, None), |(key, it)| (key, Some(it)));
    let spelled = |name: &str, fields: &Object| {
        let found = tooljig_schema_core::names::find(name, fields.keys().map(String::as_str));
        found.map(str::to_owned).ok_or_else(|| format!("it has no `{dotted}`"))
    };
    let key = spelled(key, entry)?;
    if let Some(inner) = inner {
        let mut fields = entry[&key].as_object().cloned().unwrap_or_default();
        fields.shift_remove(&spelled(inner, &fields)?);
        if !fields.is_empty() {
            entry[&key] = fields.into();
            return Ok(());
        }
    }
    entry.shift_remove(&key);
    Ok(())
}

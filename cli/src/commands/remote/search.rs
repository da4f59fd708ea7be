//! `search`: the tools that fit some words.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_mcp_client::search::{Hit, is_glob};
use tooljig_runtime::{
    Runtime, Target, lookup,
    search::{self, DEFAULT_LIMIT},
};
use tooljig_schema_core::text;

use crate::{
    commands::completion::server_names,
    output::table::{self, cell},
    runtimes::Runtimes,
};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["query"]))]
struct Search {
    /// What you want done, in any words; or a glob such as 'create_*' or 'github/*issue*'
    #[schemars(extend("x-prose" = true, "x-split" = false))]
    query: Vec<String>,
    /// The most tools to give
    #[serde(default = "default_limit")]
    #[schemars(range(min = 1))]
    limit: usize,
    /// Search only these; by default, all that are configured
    #[serde(default)]
    #[schemars(extend("x-value-name" = "SERVER", "x-aliases" = ["server"]))]
    servers: Vec<String>,
    /// Search a server that is started for the one command
    #[schemars(extend("x-value-name" = "COMMAND"))]
    stdio: Option<String>,
}

fn default_limit() -> usize {
    DEFAULT_LIMIT
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Find tools by what they do, in all servers.\n\
                       In a usage, `?` marks an optional parameter, and one without a type is text.";
    Command::typed_async("search", description, runtimes.bind_async(run))
        .complete("servers", runtimes.bind_completer(server_names))
        .with_view(View::ForPeople(view))
        .example("open a pull request")
        .example("'*screenshot*' --servers playwright")
}

async fn run(args: Search, runtime: Runtime, context: Context) -> Result<Vec<Hit>, Problem> {
    let query = args.query.join(" ");
    if query.trim().is_empty() {
        return Err(Problem::new(Code::Usage, "there is nothing to search for")
            .with_hint("say what you want done, or run `tooljig tools` to list all"));
    }
    let (targets, faulty) = args.targets(&runtime)?;
    let is_unconfigured = targets.is_empty() && faulty.is_empty();
    // Whoever gives a glob would take those that are not shown to be absent.
    let limit = if is_glob(&query) { usize::MAX } else { args.limit };
    let mut found = search::find(&query, limit, targets, &runtime).await;
    if found.hits.len() > args.limit {
        context.note(&format!("More tools match; --limit {} gives all.", found.hits.len()));
        found.hits.truncate(args.limit);
    }
    found.offline.splice(..0, faulty);

    // As for `tools`, a server that fails is a warning, unless all do.
    let last = found.offline.pop_if(|_| found.searched == 0);

    found.notes().iter().for_each(|note| context.warn(note));
    last.map_or(Ok(()), Err)?;
    if !found.offline.is_empty() {
        context.note("Run `tooljig tools SERVER` to try a server again, and to see why it fails.");
    }
    if is_unconfigured {
        context.note("There are no servers yet; add one: tooljig add NAME -- COMMAND");
    } else if found.hits.is_empty() {
        context.note("No tool fits. Try other words, or run `tooljig tools` to list all.");
    }
    Ok(found.hits)
}

impl Search {
    /// The servers to search, and the faults of configured ones that cannot be.
    fn targets(&self, runtime: &Runtime) -> Result<(Vec<Target>, Vec<Problem>), Problem> {
        let (mut targets, mut faulty) = (Vec::<Target>::new(), Vec::new());
        let named = self.servers.iter().map(|name| lookup::target(name, runtime));
        for target in named.chain(self.stdio.as_deref().map(Target::command_line)) {
            let target = target?;
            if !targets.iter().any(|known| known.is_same_server(&target)) {
                targets.push(target);
            }
        }
        if targets.is_empty() {
            let config = runtime.config()?;
            runtime.warn_of_untrusted(&config, None);
            for name in config.names() {
                Target::in_config(&config, name)
                    .map_or_else(|fault| faulty.push(fault), |target| targets.push(target));
            }
        }
        Ok((targets, faulty))
    }
}

/// A table, with each tool's usage on a line of its own, since it is no use when it is cut.
fn view(hits: &Value, context: &Context) -> String {
    let cells = |hit: &Value| ["server", "name", "description"].map(|key| cell(&hit[key]));
    let table = table::of(hits, ["SERVER", "TOOL", "DESCRIPTION"], cells, context);
    let usages = hits.as_array().into_iter().flatten().map(|hit| cell(&hit["usage"]));
    let mut rows = table.lines();
    let heading = rows.next().unwrap_or_default().to_owned();
    rows.zip(usages).fold(heading, |shown, (row, usage)| {
        format!("{shown}\n{row}\n  {}", text::printable(&text::one_line(&usage)))
    })
}

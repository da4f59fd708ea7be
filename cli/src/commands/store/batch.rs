//! Several operations as one transaction.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{App, Code, Context, Effects, Object, Problem};
use tooljig_registry_store::Store;
use tooljig_schema_core::names;

use super::{failure::Failure, operation::Operation, pages};
use crate::options::identity;

/// The arguments that name an artifact, and so may name an earlier result.
const REFERENCES: [&str; 3] = ["ref", "from", "to"];

#[derive(Deserialize, JsonSchema)]
struct Batch {
    /// Each is {"op": "create", …that command's arguments}; "$0" as a ref, from or to means the first one's result
    #[schemars(extend("x-value-name" = "JSON|@FILE"))]
    ops: Vec<Object>,
}

pub(super) fn operation(operations: Vec<Operation>) -> Operation {
    let batch =
        move |store: &Store, args, context: &Context| batch(&operations, store, args, context);
    Operation::new("batch", "Run several operations as one: all of them, or none", Effects::DESTROYS, batch).with(|command| {
        command.example(r#"--ops '[{"op": "create", "kind": "note", "data": {"title": "A"}}, {"op": "tag", "ref": "$0", "tags": ["new"]}]'"#)
    })
}

fn batch(
    operations: &[Operation],
    store: &Store,
    args: Batch,
    context: &Context,
) -> Result<Value, Failure> {
    let app = identity();
    store.transaction(|store| {
        // An op that failed has no result. The others go on, so that all faults are found at once.
        let (mut results, mut failures): (Vec<Option<Value>>, Vec<(usize, Problem)>) =
            Default::default();
        for (index, op) in args.ops.into_iter().enumerate() {
            let outcome = substitute(op, &results)
                .and_then(|op| op.map(|op| run(&app, operations, store, op, context)).transpose());
            match outcome {
                Err(problem) if problem.code.exit_code() != 1 => return Err(problem.into()),
                Err(problem) => {
                    failures.push((index, problem));
                    results.push(None);
                }
                Ok(result) => results.push(result),
            }
        }
        match failures.first() {
            None => Ok(pages::results(results.into_iter().flatten().collect(), context)),
            Some((_, first)) => {
                let lines = failures
                    .iter()
                    .map(|(index, problem)| format!("op {index}: {}", without_hint(problem)));
                let problem = Problem::new(first.code, "the batch failed, so nothing was changed")
                    .because(lines.collect::<Vec<_>>().join("\n"));
                Err(first.hint.iter().fold(problem, Problem::with_hint).into())
            }
        }
    })
}

fn without_hint(problem: &Problem) -> Problem {
    Problem::new(problem.code, &problem.what).because(problem.why.as_deref().unwrap_or_default())
}

/// The op with the slugs of earlier results put in; none if one of those ops failed.
fn substitute(mut op: Object, results: &[Option<Value>]) -> Result<Option<Object>, Problem> {
    for (_, value) in op.iter_mut().filter(|(name, _)| REFERENCES.contains(&name.as_str())) {
        let Some(index) =
            value.as_str().and_then(|text| text.strip_prefix('$')?.parse::<usize>().ok())
        else {
            continue;
        };
        *value = match results.get(index) {
            Some(None) => return Ok(None),
            Some(Some(result)) if result["slug"].is_string() => result["slug"].clone(),
            _ => {
                return Err(Problem::new(
                    Code::InvalidInput,
                    format!("${index} is not an earlier op that gives an artifact"),
                ));
            }
        };
    }
    Ok(Some(op))
}

fn run(
    app: &App,
    operations: &[Operation],
    store: &Store,
    mut op: Object,
    context: &Context,
) -> Result<Value, Problem> {
    let named = op.shift_remove("op").unwrap_or_default();
    let name = named.as_str().unwrap_or_default().replace('_', " ");
    let Some(operation) = operations
        .iter()
        .find(|operation| operation.command.name() == name.trim_start_matches("store "))
    else {
        let advice = names::advice(
            &name,
            operations.iter().map(|operation| operation.command.name()),
            |name| format!("{name:?}"),
        );
        return Err(Problem::new(Code::InvalidInput, format!("`op` cannot be {named}"))
            .because(advice.unwrap_or_default()));
    };
    (operation.work)(store, app.accept(&operation.command, op, context)?, context)
}

//! Arguments as shell variables.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;
use tooljig_schema_core::{Code, FieldPath, Problem, Step, text};

use crate::{Command, keywords::upper_snake};

/// The variable of each argument, and of each declared field of an object. An absent one has no
/// value, and is listed so that one of the same name from outside is not mistaken for it.
pub(super) fn of(
    command: &Command,
    args: &Value,
) -> Result<IndexMap<String, Option<String>>, Problem> {
    let given = args.as_object().into_iter().flatten();
    let given = given.map(|(name, _)| FieldPath::root().join(name.as_str()));
    let mut variables = IndexMap::new();
    for path in declared(command).into_iter().chain(given) {
        let Some(name) = name(&path) else { continue };
        let value = path.find(args).filter(|value| !value.is_null());
        let value = value.map(|value| text::word(value).into_owned());
        if value.as_ref().is_some_and(|value| value.contains('\0')) {
            let what =
                format!("the value for {name} holds a NUL character, which a variable cannot");
            return Err(Problem::new(Code::InvalidInput, what));
        }
        variables.entry(name).or_insert(value);
    }
    variables.insert("ARGS_COMMAND".to_owned(), Some(command.name().to_owned()));
    Ok(variables)
}

/// Refuses two fields that would share a variable.
pub(super) fn verify(command: &Command) -> Result<(), String> {
    let mut owners = HashMap::new();
    for field in declared(command) {
        let Some(variable) = name(&field) else { continue };
        if let Some(other) = owners.insert(variable.clone(), field.clone()) {
            return Err(format!("`{other}` and `{field}` would both be the variable {variable}"));
        }
    }
    Ok(())
}

fn declared(command: &Command) -> IndexSet<FieldPath> {
    let root = command.schema().shape();
    let top = root.field_names().into_iter().map(|name| FieldPath::root().join(name));
    top.chain(root.certain_parts().into_iter().map(|(path, _)| path)).collect()
}

/// `ARG_DB_HOST` for `db.host`. There is none inside an array, or for a name that is not ASCII.
fn name(path: &[Step]) -> Option<String> {
    path.iter().try_fold("ARG".to_owned(), |name, step| match step {
        Step::Key(key) if key.is_ascii() => Some(format!("{name}_{}", upper_snake(key))),
        _ => None,
    })
}

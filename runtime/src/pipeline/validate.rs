//! Coercing lax arguments to the tool's schema, and validating them.

use serde_json::Value;
use tooljig_argparse::{Code, Object, Problem};

use super::access::Callee;
use crate::{runtime::Runtime, size};

/// Larger arguments are checked on another thread, so that other calls need not wait.
const MOST_INLINE_BYTES: usize = 16 << 10;

type Check = Box<dyn FnOnce(Object) -> Result<Value, Problem> + Send>;

pub(super) async fn arguments(
    callee: &Callee,
    given: Value,
    runtime: &Runtime,
) -> Result<Value, Problem> {
    let (check, is_large) = (check_of(callee, runtime), size::exceeds(&given, MOST_INLINE_BYTES));
    let given = match given {
        Value::Object(fields) => fields,
        _ => return Err(Problem::new(Code::InvalidInput, "the arguments must be an object")),
    };
    let failed = |_| Problem::new(Code::Internal, "the arguments could not be checked");
    let checked = match is_large {
        true => tokio::task::spawn_blocking(|| check(given)).await.map_err(failed)?,
        false => check(given),
    };
    checked.map_err(|mut problem| {
        // It may quote the schema, in which a server may have repeated a secret.
        for said in [&mut problem.why, &mut problem.hint].into_iter().flatten() {
            callee.remote().into_iter().for_each(|remote| *said = remote.connection.redact(said));
        }
        problem
    })
}

fn check_of(callee: &Callee, runtime: &Runtime) -> Check {
    match callee {
        Callee::Remote { tool, .. } => {
            let (tool, runtime) = (tool.clone(), runtime.clone());
            Box::new(move |given| tool.accept(given, runtime.context()))
        }
        Callee::Own(tool) => {
            let tool = tool.clone();
            Box::new(move |given| tool.accept(given))
        }
    }
}

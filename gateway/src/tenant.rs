//! Tenants: each has a store file, a bus file and connections of its own.

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Code, Problem};
use tooljig_runtime::Runtime;

/// A name that is safe in a file's name, and differs from others on every file system.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Tenant(String);

impl TryFrom<String> for Tenant {
    type Error = Problem;

    fn try_from(name: String) -> Result<Self, Problem> {
        let is_plain = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_');
        if (1..=64).contains(&name.len()) && name.chars().all(is_plain) {
            return Ok(Self(name));
        }
        Err(Problem::new(Code::InvalidInput, format!("{name:?} cannot be a tenant's name"))
            .because("it becomes part of a file's name")
            .with_hint("use up to 64 lower-case letters, digits, - and _"))
    }
}

/// The runtime of a caller with this tenant. One with none acts as the owner.
pub(crate) fn runtime_of(tenant: Option<&Tenant>, owner: &Runtime) -> Result<Runtime, Problem> {
    tenant.map_or_else(|| Ok(owner.clone()), |Tenant(name)| owner.for_tenant(name))
}

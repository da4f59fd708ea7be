//! Tenants: each has a store file, a bus file, a [`Context`] and connections of its own.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Code, Context, Problem};

use crate::{
    handles::Handles,
    home::{self, TenantFiles},
};

/// A name that is safe in a file's name, and differs from others on every file system.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Tenant(String);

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

impl Tenant {
    /// Beside the owner's: `store.tenant-acme.db` for `store.db`.
    fn file(&self, owners: &Path) -> PathBuf {
        owners.with_extension(format!("tenant-{}.db", self.0))
    }
}

pub(super) struct Tenants {
    owner: Context,
    owners: TenantFiles,
    contexts: Mutex<HashMap<Tenant, Context>>,
}

impl Tenants {
    pub(super) fn of(owner: &Context) -> Result<Self, Problem> {
        let owners = TenantFiles { store: home::store_file(owner)?, bus: home::bus_file(owner)? };
        Ok(Self { owner: owner.clone(), owners, contexts: Mutex::default() })
    }

    /// A caller with no tenant acts as the owner.
    pub(super) fn context(&self, tenant: Option<&Tenant>) -> Context {
        let Some(tenant) = tenant else { return self.owner.clone() };
        let mut contexts = self.contexts.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || {
            let (store, bus) = (tenant.file(&self.owners.store), tenant.file(&self.owners.bus));
            // The variables are for the programs that run on the tenant's behalf.
            let variables = [
                ("TOOLJIG_DB", store.as_os_str()),
                ("TOOLJIG_BUS_DB", bus.as_os_str()),
                ("TOOLJIG_BUS_URL", "".as_ref()),
                ("TOOLJIG_BUS_BEARER", "".as_ref()),
                ("TOOLJIG_BUS_TOKEN", "".as_ref()),
                ("TOOLJIG_TENANT", tenant.0.as_ref()),
            ];
            let context = self.owner.clone().with_env(variables);
            context.with(Handles::of(&self.owner).apart()).with(TenantFiles { store, bus })
        };
        contexts.entry(tenant.clone()).or_insert_with(new).clone()
    }
}

//! The part of an endpoint that changes while a session lasts: the headers that prove who calls.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

pub(crate) type Headers = Vec<(String, String)>;

/// Clones share it, so a renewed token reaches the open transport and the session goes on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Pass(Arc<Mutex<Proof>>);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Proof {
    /// Stands for the caller. It stays the same when a token is renewed, and is no secret.
    pub(crate) holder: String,
    /// The login among what `holder` stands for.
    pub(crate) login: Option<String>,
    pub(crate) headers: Headers,
}

impl Pass {
    pub(crate) fn proof(&self) -> Proof {
        self.slot().clone()
    }

    /// Gives back the proof that was there.
    pub(crate) fn set(&self, proof: Proof) -> Proof {
        std::mem::replace(&mut self.slot(), proof)
    }

    fn slot(&self) -> MutexGuard<'_, Proof> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn is_authorization(name: &str) -> bool {
    name.eq_ignore_ascii_case("authorization")
}

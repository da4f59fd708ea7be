//! The part of an endpoint that changes while a session lasts: the headers that prove who calls.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

pub(crate) type Headers = Vec<(String, String)>;

/// Clones share it, so a renewed token reaches the open transport and the session goes on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SharedAuth(Arc<Mutex<AuthState>>);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AuthState {
    /// Stands for the caller. It stays the same when a token is renewed, and is no secret.
    pub(crate) holder: String,
    /// Stands for the callers that are shown the same tools.
    pub(crate) audience: String,
    /// The login among what `holder` stands for.
    pub(crate) login: Option<String>,
    /// How often that login has been renewed.
    pub(crate) serial: u64,
    pub(crate) headers: Headers,
}

impl SharedAuth {
    pub(crate) fn auth_state(&self) -> AuthState {
        self.slot().clone()
    }

    #[cfg(feature = "http")]
    pub(crate) fn set(&self, auth_state: AuthState) {
        *self.slot() = auth_state;
    }

    /// Takes another caller's credentials, and says whether they are of another login. A caller who is behind
    /// must not put back a token that others have replaced.
    pub(crate) fn adopt(&self, auth_state: AuthState) -> bool {
        let mut own = self.slot();
        let is_other_login = own.login != auth_state.login;
        if is_other_login || own.serial <= auth_state.serial {
            *own = auth_state;
        }
        is_other_login
    }

    fn slot(&self) -> MutexGuard<'_, AuthState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn is_authorization(name: &str) -> bool {
    name.eq_ignore_ascii_case("authorization")
}

//! How a provider is reached.

use std::{fmt, sync::Arc, time::Duration};

use crate::Refusal;

pub(crate) type RetryHook = Arc<dyn Fn(&Refusal, Duration) + Send + Sync>;

/// How a provider is reached.
#[non_exhaustive]
pub struct Settings {
    /// The key, if it needs one.
    pub key: Option<String>,
    /// Its address as its own SDK takes it, in place of the usual one.
    pub base_url: Option<String>,
    /// How long it may be silent: before its answer, and between two parts of it.
    pub timeout: Duration,
    /// How often a request is sent again after a [transient](Refusal::is_transient) error.
    pub retries: u32,
    /// The wait before the first of those, unless the provider names one. It doubles each time.
    pub backoff: Duration,
    /// Told of each such error, and of how long the wait will be.
    pub on_retry: Option<RetryHook>,
    /// The client to build on, for a proxy or more certificates. Without one, no proxy is used.
    #[cfg(feature = "http")]
    pub client: Option<reqwest::ClientBuilder>,
}

impl Settings {
    /// The usual settings, with this key.
    pub fn with_key(key: impl Into<String>) -> Self {
        Self { key: Some(key.into()), ..Self::default() }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            key: None,
            base_url: None,
            timeout: Duration::from_mins(5),
            retries: 3,
            backoff: Duration::from_secs(1),
            on_retry: None,
            #[cfg(feature = "http")]
            client: None,
        }
    }
}

/// Shows neither the key nor the URL, which may hold one.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("timeout", &self.timeout)
            .field("retries", &self.retries)
            .finish_non_exhaustive()
    }
}

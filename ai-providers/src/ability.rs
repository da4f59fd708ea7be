//! What a provider may be able to do.

use serde::{Deserialize, Serialize};

/// A kind of work.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ability {
    /// Answering messages.
    Chat,
    /// Texts as vectors.
    Embed,
    /// Text as audio.
    Speak,
    /// Pictures from a prompt.
    Image,
}

impl Ability {
    /// What it makes, as in "it offers …".
    #[doc(hidden)]
    pub fn noun(self) -> &'static str {
        match self {
            Self::Chat => "chat",
            Self::Embed => "embeddings",
            Self::Speak => "speech",
            Self::Image => "images",
        }
    }
}

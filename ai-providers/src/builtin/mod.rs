//! The providers that are built in: thin clients over three chat dialects, Voyage and Runware.

mod answer;
mod anthropic;
mod body;
mod checks;
mod dialect;
mod embedding;
mod events;
pub mod fuzzing;
mod gemini;
mod http;
mod json;
mod openai;
mod pictures;
mod refusal;
mod retries;
mod runware;
mod surrogates;
mod voyage;

use self::{
    anthropic::Anthropic,
    gemini::Gemini,
    openai::{Flavor, OpenAi},
    runware::Runware,
    voyage::Voyage,
};
use crate::{
    Ability::{Chat, Embed, Image, Speak},
    Listing,
};

pub(crate) fn listings() -> Vec<Listing> {
    let like_openai = |name: &'static str, flavor| {
        Listing::new(name, move |settings| OpenAi::new(name, flavor, settings))
    };
    vec![
        like_openai("openai", Flavor::OpenAi)
            .at("https://api.openai.com/v1", "OPENAI_BASE_URL", &["OPENAI_API_KEY"])
            .can(Chat, Some("gpt-5.6-luna"))
            .can(Embed, Some("text-embedding-3-small"))
            .can(Speak, Some("gpt-4o-mini-tts"))
            .can(Image, Some("gpt-image-2.6-flare")),
        Listing::new("anthropic", Anthropic::new)
            .at("https://api.anthropic.com", "ANTHROPIC_BASE_URL", &["ANTHROPIC_API_KEY"])
            .can(Chat, Some("claude-sonnet-5-5")),
        Listing::new("gemini", Gemini::new)
            .also("google")
            .at(
                "https://generativelanguage.googleapis.com",
                "GOOGLE_GEMINI_BASE_URL",
                &["GOOGLE_API_KEY", "GEMINI_API_KEY"],
            )
            .can(Chat, Some("gemini-flash-latest")),
        like_openai("grok", Flavor::Compatible)
            .also("xai")
            .at("https://api.x.ai/v1", "XAI_BASE_URL", &["XAI_API_KEY"])
            .can(Chat, Some("grok-3")),
        like_openai("deepseek", Flavor::Compatible)
            .at("https://api.deepseek.com", "DEEPSEEK_BASE_URL", &["DEEPSEEK_API_KEY"])
            .can(Chat, Some("deepseek-v4-flash")),
        Listing::new("voyage", Voyage::new)
            .at("https://api.voyageai.com/v1", "VOYAGE_BASE_URL", &["VOYAGE_API_KEY"])
            .can(Embed, Some("voyage-3")),
        Listing::new("runware", Runware::new)
            .at("https://api.runware.ai/v1", "RUNWARE_BASE_URL", &["RUNWARE_API_KEY"])
            .can(Image, Some("runware:101@1")),
        like_openai("ollama", Flavor::Compatible)
            .at("http://localhost:11434/v1", "OLLAMA_BASE_URL", &[])
            .can(Chat, None)
            .can(Embed, None),
        like_openai("vllm", Flavor::Compatible)
            .at("http://localhost:8000/v1", "VLLM_BASE_URL", &[])
            .can(Chat, None)
            .can(Embed, None),
        like_openai("compatible", Flavor::Compatible)
            .can(Chat, None)
            .can(Embed, None)
            .can(Speak, None)
            .can(Image, None),
    ]
}

impl Listing {
    fn at(mut self, base_url: &str, url_variable: &str, key_variables: &[&str]) -> Self {
        self.base_url = Some(base_url.to_owned());
        self.url_variable = Some(url_variable.to_owned());
        self.key_variables = key_variables.iter().map(|name| (*name).to_owned()).collect();
        self
    }

    fn also(mut self, alias: &str) -> Self {
        self.aliases.push(alias.to_owned());
        self
    }
}

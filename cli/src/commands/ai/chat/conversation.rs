//! The turns so far, and the file that keeps them from one run to the next.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use serde_json::json;
use tooljig_ai_providers::chat::{History, Message, Reply};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file::{self, Durability};
use tooljig_runtime::Runtime;
use tooljig_schema_core::document;

/// How much of a conversation is sent: about 100,000 tokens. The file keeps all of it.
const MOST_CHARS: usize = 400_000;

pub(super) struct Conversation {
    history: History,
    /// With the lock that keeps another run from answering the same turn.
    file: Option<(PathBuf, File)>,
    has_told_of_trimming: bool,
    context: Context,
}

impl Conversation {
    pub(super) fn open(
        path: Option<&str>,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Self, Problem> {
        let mut conversation = Self {
            history: History::default(),
            file: None,
            has_told_of_trimming: false,
            context: context.clone(),
        };
        let Some(name) = path else { return Ok(conversation) };
        let path = context.cwd().join(name);
        let same_file = path.canonicalize().unwrap_or_else(|_| path.clone());
        let lock = private_file::name_for(same_file.as_os_str().as_encoded_bytes());
        let lock = private_file::lock(&runtime.home().cache("conversations")?.join(lock))?;

        let unreadable = |error: document::Error| error.into_problem(Code::InvalidInput, name);
        let text = match document::read_file(&path) {
            Err(error) if error.is_not_found() => String::new(),
            text => text.map_err(unreadable)?,
        };
        if !text.trim().is_empty() {
            let written = document::parse(&text).map_err(unreadable)?.into_json();
            conversation.history = History::deserialize(&written).map_err(|error| {
                let mut messages = written.as_array().into_iter().flatten();
                let faulty = messages.position(|it| Message::deserialize(it).is_err());
                let place = faulty.map(|at| format!("message {}: ", at + 1)).unwrap_or_default();
                Problem::new(Code::InvalidInput, format!("{name} is not a conversation"))
                    .because(format!("{place}{error}"))
                    .with_hint(
                        r#"name a new file, or write it as [{"role": "user", "content": "…"}]"#,
                    )
            })?;
            if serde_json::from_str(&text).ok() != Some(json!(conversation.history)) {
                keep_a_copy(&path, context)?;
            }
        }
        Ok(Self { file: Some((path, lock)), ..conversation })
    }

    pub(super) fn extend(&mut self, messages: impl IntoIterator<Item = Message>) {
        messages.into_iter().for_each(|message| self.history.add(message));
    }

    pub(super) fn recent(&mut self) -> Vec<Message> {
        let mut recent = self.history.clone();
        if recent.trim(MOST_CHARS) > 0 && !std::mem::replace(&mut self.has_told_of_trimming, true) {
            self.context.warn("the conversation is long, so its oldest turns are not sent");
        }
        recent.messages().to_vec()
    }

    /// Adds a reply with the results of its calls, and saves.
    pub(super) fn add_step(
        &mut self,
        reply: &Reply,
        results: &[Result<String, String>],
    ) -> Result<(), Problem> {
        self.extend(step(reply, results));
        self.save(&[])
    }

    /// Saves a step as it will stand if the run ends during its next call, so that a model which
    /// goes on from the file does not make the calls again unawares.
    pub(super) fn save_unfinished(
        &self,
        reply: &Reply,
        results: &[Result<String, String>],
    ) -> Result<(), Problem> {
        let unknown = [Err("it was interrupted, and may have taken effect".to_owned())];
        self.save(&step(reply, &[results, &unknown].concat()))
    }

    fn save(&self, more: &[Message]) -> Result<(), Problem> {
        let Some((path, _)) = &self.file else { return Ok(()) };
        let messages = json!(Vec::from_iter(self.history.messages().iter().chain(more)));
        private_file::replace(path, Durability::Synced, format!("{messages:#}\n").as_bytes())
    }
}

/// Of a file with comments or keys that would not be written back.
fn keep_a_copy(path: &Path, context: &Context) -> Result<(), Problem> {
    let bytes = std::fs::read(path).map_err(|error| private_file::cannot_write(path, error))?;
    let copy = path.with_added_extension(format!("{:.8}.bak", private_file::name_for(&bytes)));
    private_file::replace(&copy, Durability::Synced, &bytes)?;
    context.warn(format!(
        "the conversation is rewritten as plain JSON; {} has it as it was",
        copy.display()
    ));
    Ok(())
}

/// Every call gets a result, since no provider would go on from one without.
fn step(reply: &Reply, results: &[Result<String, String>]) -> Vec<Message> {
    let not_run = std::iter::repeat(Err("it was not run".to_owned()));
    let answered = reply.tool_calls.iter().zip(results.iter().cloned().chain(not_run));
    let results = answered.map(|(call, result)| Message::result(call, result));
    [reply.clone().into_message()].into_iter().chain(results).collect()
}

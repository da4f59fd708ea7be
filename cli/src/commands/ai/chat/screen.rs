//! Showing an answer while it comes.

use std::{
    io::{self, Write},
    sync::Arc,
};

use tokio::sync::Notify;
use tooljig_ai_providers::chat::Event;
use tooljig_argparse::{Code, Context, Problem};

pub(super) struct Screen {
    text: Option<Channel>,
    reasoning: Option<Channel>,
    is_waiting: bool,
    /// Told when the text cannot be written, so that no more of it is paid for.
    left: Arc<Notify>,
    context: Context,
}

struct Channel {
    writer: Box<dyn Write + Send>,
    is_mid_line: bool,
    failure: Option<io::Error>,
}

impl Screen {
    pub(super) fn new(shows_text: bool, shows_reasoning: bool, context: &Context) -> Self {
        let channel = |context: &Context| Channel {
            writer: Box::new(context.stdout()),
            is_mid_line: false,
            failure: None,
        };
        Self {
            text: shows_text.then(|| channel(context)),
            reasoning: shows_reasoning.then(|| channel(&context.detached())),
            is_waiting: false,
            left: Arc::default(),
            context: context.clone(),
        }
    }

    /// Begins a reply. The result is told if the reader of the output leaves.
    pub(super) fn wait_for(&mut self, provider: &str) -> Arc<Notify> {
        self.context.show_progress(&format!("Waiting for {provider}…"));
        self.is_waiting = true;
        self.left.clone()
    }

    pub(super) fn show(&mut self, event: Event) {
        let (channel, other, more) = match event {
            Event::Text(more) => (&mut self.text, &mut self.reasoning, more),
            Event::Reasoning(more) => (&mut self.reasoning, &mut None, more),
            _ => return,
        };
        let Some(channel) = channel.as_mut().filter(|_| !more.is_empty()) else { return };
        if std::mem::take(&mut self.is_waiting) {
            self.context.show_progress("");
        }
        other.iter_mut().for_each(Channel::end_line);
        channel.write(more);
        if self.text.as_ref().is_some_and(|text| text.failure.is_some()) {
            self.left.notify_one();
        }
    }

    /// Ends a reply, whether it is whole or not. A reader that has left is no failure.
    pub(super) fn end(&mut self) -> Result<(), Problem> {
        self.reasoning.iter_mut().chain(&mut self.text).for_each(Channel::end_line);
        self.context.show_progress("");
        match self.text.as_ref().and_then(|text| text.failure.as_ref()) {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Problem::new(Code::Storage, "cannot write the output").because(error))
            }
            _ => Ok(()),
        }
    }
}

impl Channel {
    fn write(&mut self, text: &str) {
        self.is_mid_line = !text.ends_with('\n');
        if let Err(error) =
            self.writer.write_all(text.as_bytes()).and_then(|()| self.writer.flush())
        {
            self.failure.get_or_insert(error);
        }
    }

    fn end_line(&mut self) {
        if self.is_mid_line {
            self.write("\n");
        }
    }
}

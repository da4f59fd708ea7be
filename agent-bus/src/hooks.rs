//! Telling a program of the changes that it makes to mail.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Envelope, Result, storage::Mail};

/// What a program is told of the changes that it makes to mail, once each is committed. It is told
/// nothing of those that other processes make.
///
/// The calls come on the bus's own thread, so they must be quick, and must not wait for the bus.
#[allow(unused_variables, reason = "the names are for readers")]
pub trait Hooks: Send + 'static {
    /// Mail has arrived, or has been put back because its receiver went away.
    fn on_deliver(&mut self, event: &Event) {}
    /// Mail has been taken.
    fn on_consume(&mut self, event: &Event) {}
    /// Mail has been set aside.
    fn on_freeze(&mut self, event: &Event) {}
    /// Frozen mail is back in the queue.
    fn on_thaw(&mut self, event: &Event) {}
}

/// The message that a [hook](Hooks) is told of.
#[derive(Debug, Clone)]
pub struct Event {
    pub(crate) step: Step,
    pub(crate) mailbox: String,
    pub(crate) mail: Mail,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    Deliver,
    Consume,
    Freeze,
    Thaw,
}

impl Event {
    /// Where it is: a qualified address, or `_reply:ID` for a reply that somebody waits for.
    pub fn mailbox(&self) -> &str {
        &self.mailbox
    }

    /// Its correlation id.
    pub fn correlation_id(&self) -> &str {
        &self.mail.id
    }

    /// Who or what froze it, if it is frozen.
    pub fn frozen_by(&self) -> Option<&str> {
        self.mail.frozen_by.as_deref()
    }

    /// The whole message, parsed anew. It fails only if the storage has damaged it.
    pub fn envelope(&self) -> Result<Envelope> {
        Envelope::of(&self.mail)
    }

    /// A hook's panic must cost no caller its answer, and no other event its turn.
    pub(crate) fn dispatch(&self, hooks: &mut dyn Hooks) {
        let _ = catch_unwind(AssertUnwindSafe(|| match self.step {
            Step::Deliver => hooks.on_deliver(self),
            Step::Consume => hooks.on_consume(self),
            Step::Freeze => hooks.on_freeze(self),
            Step::Thaw => hooks.on_thaw(self),
        }));
    }
}

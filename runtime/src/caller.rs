//! Who makes a call, and what they may use.

use tooljig_argparse::{Code, Problem};

/// The front that a call has come by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Via {
    /// `call`, and so the shell and aliases.
    Call,
    /// `serve`.
    Gateway,
    Proxy,
    Chat,
    /// A script on the daemon's socket.
    Socket,
}

#[derive(Clone)]
pub struct Caller {
    pub via: Via,
    /// The name of its token. The user who runs the program has none.
    pub name: Option<String>,
    pub grant: Grant,
}

/// What a caller may use, of all that is served. The default is everything.
#[derive(Clone, Default)]
pub struct Grant {
    pub read_only: bool,
    /// `None` is all of them.
    pub servers: Option<Vec<String>>,
}

impl Via {
    /// Its name in the history.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Gateway => "gateway",
            Self::Proxy => "proxy",
            Self::Chat => "chat",
            Self::Socket => "socket",
        }
    }

    /// Whether a model reads the errors, and so has no command line to follow their hints with.
    pub(crate) fn is_for_a_model(self) -> bool {
        matches!(self, Self::Gateway | Self::Chat)
    }
}

impl Caller {
    /// The user who runs the program, and may use everything.
    pub fn owner(via: Via) -> Self {
        Self { via, name: None, grant: Grant::default() }
    }
}

impl Grant {
    pub fn includes(&self, server: &str) -> bool {
        self.servers.as_ref().is_none_or(|servers| servers.iter().any(|name| name == server))
    }

    /// Whether it allows a tool that does or does not say that it only reads.
    pub fn allows(&self, only_reads: bool) -> bool {
        only_reads || !self.read_only
    }

    pub(crate) fn require(&self, tool: &str, only_reads: bool) -> Result<(), Problem> {
        self.allows(only_reads).then_some(()).ok_or_else(|| {
            Problem::new(Code::NotFound, format!("the tool `{tool}` is not served"))
                .because("this gateway is read-only, and the tool does not say that it only reads")
                .with_hint("tell the user, if no other tool will do")
        })
    }
}
